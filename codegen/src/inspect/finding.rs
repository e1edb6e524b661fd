use std::fmt;

use crate::diagnostic::{Diagnostic, Severity, Source, printable};

/// A flaw, with its place. It prints as `file:line:column: severity[rule]: message`.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    diagnostic: Diagnostic,
    path: String,
    position: (usize, usize),
}

impl Finding {
    pub(super) fn new(source: &Source, diagnostic: &Diagnostic) -> Self {
        Self {
            diagnostic: diagnostic.clone(),
            path: source.path.clone(),
            position: source.position(diagnostic.span.start),
        }
    }

    /// The rule's name, such as `mapping-length`. Later releases keep it.
    pub fn rule(&self) -> &str {
        self.diagnostic.rule.name
    }

    /// How grave it is.
    pub fn severity(&self) -> Severity {
        self.diagnostic.rule.severity
    }

    /// What is wrong, for people. The wording may change.
    pub fn message(&self) -> &str {
        &self.diagnostic.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.diagnostic.help.as_deref()
    }

    /// The file that has the flaw: the one that was opened, or the one that a behaviour file names.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.position.0
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.position.1
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, (line, column)) = (printable(&self.path), self.position);
        write!(
            f,
            "{path}:{line}:{column}: {}[{}]: {}",
            self.severity().name(),
            self.rule(),
            self.message()
        )
    }
}
