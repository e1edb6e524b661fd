//! The tolerant reader of EDS and DCF files (CiA 306). A flaw costs the value or entry that has
//! it, and a diagnostic.

pub(crate) mod annex;
mod code_page;
pub(crate) mod compact;
pub(crate) mod decode;
pub(crate) mod entry;
pub(crate) mod header;
mod implicit;
pub(crate) mod ini;
pub(crate) mod modules;
pub(crate) mod name;
pub(crate) mod number;
pub(crate) mod objects;
pub(crate) mod refusal;
pub(crate) mod syntax;
pub(crate) mod value;

use crate::diagnostic::{Diagnostic, Source};
use crate::model::Description;
use ini::{Ini, Sections};
pub use objects::kind_name;
use refusal::Budget;
pub use refusal::MAX_FILE_BYTES;

/// A file, and what was read from it.
#[derive(Clone, Debug)]
pub struct Document {
    pub source: Source,
    /// None if the file is not a CANopen description or is past a limit. The only diagnostic says so.
    pub description: Option<Description>,
    /// The reader's findings, in order of place.
    pub diagnostics: Vec<Diagnostic>,
    pub(crate) modules: Vec<modules::Module>,
    ini: Ini,
}

impl Document {
    pub(crate) fn sections(&self) -> Sections<'_> {
        self.ini.over(&self.source.text)
    }

    /// A key of `[DeviceInfo]`, as it is written.
    pub fn info_text(&self, key: &str) -> Option<&str> {
        Some(self.sections().header("DeviceInfo")?.find(key)?.text())
    }

    pub fn info_number(&self, key: &str) -> Option<i128> {
        self.sections().header("DeviceInfo")?.find(key)?.integer()
    }

    fn refused(source: Source, reason: Diagnostic) -> Self {
        Self {
            source,
            description: None,
            diagnostics: vec![reason],
            modules: Vec::new(),
            ini: Ini::default(),
        }
    }
}

/// Starts a first line that names rules which `check` is not to report for this file.
pub const ALLOW_COMMENT: &str = "; edsmith allow:";

pub fn is_allowed_in(text: &str, rule: &str) -> bool {
    let names = text
        .strip_prefix(ALLOW_COMMENT)
        .and_then(|rest| rest.lines().next());
    names.is_some_and(|names| names.split([',', ' ']).any(|name| name == rule))
}

struct Reader<'a> {
    sections: Sections<'a>,
    findings: Vec<Diagnostic>,
    budget: Budget,
}

/// Reads a file's bytes. `path` only labels the diagnostics.
pub fn read(path: &str, bytes: &[u8]) -> Document {
    let without_text = |reason| Document::refused(Source::new(path, String::new()), reason);
    if let Some(reason) = refusal::of_bytes(bytes) {
        return without_text(reason);
    }
    let mut findings = Vec::new();
    let text = decode::decode(bytes, &mut findings);
    let ini = syntax::parse(&text, &mut findings);
    if let Some(reason) = refusal::of_text(&text, ini.over(&text), findings.len()) {
        return without_text(reason);
    }

    let source = Source::new(path, text);
    let mut reader = Reader {
        sections: ini.over(&source.text),
        findings,
        budget: Budget::default(),
    };
    let mut description = reader.header();
    description.objects = reader.objects(name::DEVICE);
    reader.add_implicit_pdos(&mut description);
    let modules = reader.modules();
    reader.connect(&modules, &mut description.objects);

    reader.read_annexes(&mut description);

    let mut diagnostics = reader.findings;
    if let Some(reason) = reader.budget.overdrawn() {
        return Document::refused(source, reason);
    }
    diagnostics.sort_by_key(|finding| finding.span.start);
    Document {
        source,
        description: Some(description),
        diagnostics,
        modules,
        ini,
    }
}
