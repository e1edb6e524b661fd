use std::fmt::Display;
use std::io;
use std::process::ExitCode;

pub type Outcome = Result<(), Failure>;

/// Why a command did not succeed.
pub enum Failure {
    /// The input has errors or an expectation failed, and that has been printed.
    Reported,
    /// The input has errors, or a device refused or stayed silent.
    Input(String),
    /// A wrong call, or a file or bus that cannot be opened.
    Usage(String),
    /// Standard output cannot be written.
    Output(io::Error),
}

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self::Input(message.to_string())
    }

    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    /// For a command whose verdict stands even if a reader such as `head` has seen enough.
    pub fn unless_closed(written: io::Result<()>) -> Outcome {
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Self::Output(error)),
            _ => Ok(()),
        }
    }

    pub fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Reported => return ExitCode::from(1),
            // A reader such as `head` has seen enough.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            Self::Output(error) => (2, format!("cannot write the output: {error}")),
            Self::Input(message) => (1, message),
            Self::Usage(message) => (2, message),
        };
        eprintln!("error: {message}");
        ExitCode::from(status)
    }
}
