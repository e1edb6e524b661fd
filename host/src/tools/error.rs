use std::{fmt, io};

use edsmith_runtime::client::{self, sdo};
use edsmith_runtime::{Abort, Address};

#[derive(Debug)]
pub enum Error {
    /// The bus was lost.
    Bus(io::Error),
    /// A transfer failed.
    Sdo {
        node_id: u8,
        address: Address,
        error: sdo::Error,
    },
    /// A device or a file is not as it must be.
    Failed(String),
    /// The arguments cannot work.
    Usage(String),
}

impl Error {
    pub(super) fn of_client(node_id: u8, error: client::Error<io::Error>) -> Self {
        match error {
            client::Error::Link(error) => Self::Bus(error),
            client::Error::Sdo(address, error) => Self::Sdo {
                node_id,
                address,
                error,
            },
            error => Self::Failed(error.to_string()),
        }
    }

    pub fn abort(&self) -> Option<Abort> {
        match self {
            Self::Sdo {
                error: sdo::Error::Aborted(abort),
                ..
            } => Some(*abort),
            _ => None,
        }
    }

    pub(super) fn is_timeout(&self) -> bool {
        matches!(
            self,
            Self::Sdo {
                error: sdo::Error::Timeout,
                ..
            }
        )
    }

    /// Sets aside what is wrong with one entry. A silent node or a lost bus stays an error.
    pub(super) fn into_reason(self) -> Result<String, Self> {
        match self {
            Self::Sdo { error, .. } if error != sdo::Error::Timeout => Ok(error.to_string()),
            Self::Failed(reason) => Ok(reason),
            fatal => Err(fatal),
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Bus(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bus(error) => error.fmt(f),
            Self::Sdo {
                node_id,
                address,
                error: sdo::Error::Timeout,
            } => write!(
                f,
                "node {node_id} does not answer a request for {address}; check the node-ID and \
                 the bit rate, and that the node is not stopped"
            ),
            Self::Sdo {
                node_id,
                address,
                error,
            } => write!(f, "node {node_id}, entry {address}: {error}"),
            Self::Failed(message) | Self::Usage(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}
