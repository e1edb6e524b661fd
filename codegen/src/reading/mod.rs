//! What the readers of all formats share. They are tolerant: a flaw costs the value or entry that
//! has it, and a diagnostic.

mod code_page;
pub(crate) mod commissioning;
pub(crate) mod decode;
pub(crate) mod entry;
pub(crate) mod field;
pub(crate) mod number;
pub(crate) mod refusal;
pub(crate) mod value;

use std::path::Path;

pub use refusal::{FOREIGN_NEIGHBOUR, MAX_FILE_BYTES};

use crate::diagnostic::{Diagnostic, Source};
use crate::eds::{self, ini::Ini};
use crate::model::Description;
use crate::xdd;

/// The endings of descriptions, in any letter case.
pub const ENDINGS: [&str; 4] = ["eds", "dcf", "xdd", "xdc"];

/// Starts a comment, at the top of a file, that names rules which `check` is not to report for it.
pub const ALLOW_COMMENT: &str = "edsmith allow:";

/// A file, and what was read from it.
#[derive(Clone, Debug)]
pub struct Document {
    pub source: Source,
    /// None if the file is not a CANopen description or is past a limit. The only diagnostic says so.
    pub description: Option<Description>,
    /// The reader's findings, in order of place.
    pub diagnostics: Vec<Diagnostic>,
    /// An EDS or DCF as it is written, for the rules about spelling.
    pub(crate) ini: Option<Ini>,
}

/// Reads a file's bytes. Their content tells the format; `path` labels the diagnostics, and its
/// ending tells a configuration from a data sheet.
pub fn read(path: &str, bytes: &[u8]) -> Document {
    let mut diagnostics = Vec::new();
    let mut text = String::new();
    let read = refusal::of_bytes(bytes).and_then(|()| {
        text = decode::decode(bytes, &mut diagnostics);
        let role = Role::of(path);
        match xdd::is_profile(&text) {
            true => xdd::read(&text, role, &mut diagnostics).map(|read| (read, None)),
            false => eds::read(&text, role, &mut diagnostics).map(|(read, ini)| (read, Some(ini))),
        }
    });
    let (description, ini) = match read {
        Ok((description, ini)) => (Some(description), ini),
        Err(reason) => {
            if reason.is_about_whole_file() {
                text.clear();
            }
            diagnostics = vec![reason];
            (None, None)
        }
    };
    diagnostics.sort_by_key(|finding| finding.span.start);
    Document {
        source: Source::new(path, text),
        description,
        diagnostics,
        ini,
    }
}

/// What a file's ending says that it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    DataSheet,
    Configuration,
    Unknown,
}

impl Role {
    pub fn of(path: &str) -> Self {
        // A firmware crate keeps the file that its behaviour file builds on as `base.eds.in`.
        match ending(Path::new(path.strip_suffix(".in").unwrap_or(path))) {
            Some("eds" | "xdd") => Self::DataSheet,
            Some(_) => Self::Configuration,
            None => Self::Unknown,
        }
    }

    pub fn is_configuration(self, has_commissioning: bool) -> bool {
        self == Self::Configuration || (self == Self::Unknown && has_commissioning)
    }
}

/// The one of [`ENDINGS`] that a path has.
pub fn ending(path: &Path) -> Option<&'static str> {
    let own = path.extension()?;
    ENDINGS
        .into_iter()
        .find(|known| own.eq_ignore_ascii_case(known))
}

/// Whether an [`ALLOW_COMMENT`] names the rule. In XML, it follows the declaration.
pub fn is_allowed_in(text: &str, rule: &str) -> bool {
    let mut lines = text.lines().skip_while(|line| line.starts_with("<?xml"));
    let comment = lines
        .next()
        .and_then(|line| line.strip_prefix("; ").or(line.strip_prefix("<!-- ")));
    let names = comment.and_then(|comment| comment.strip_prefix(ALLOW_COMMENT));
    names.is_some_and(|names| names.split([',', ' ']).any(|name| name == rule))
}
