//! Files that are not read at all: other formats, and those past a limit.

use crate::diagnostic::{Diagnostic, Span, rules};
use crate::model::{Entry, Value};

rules! {
    NOT_CANOPEN: Error "not-canopen" []
    "The file is not a CANopen description"
    "EtherNet/IP and DeviceNet use the `.eds` ending for another format, POWERLINK and maxon use \
     `.xdd`, and Xilinx uses `.xdc`. Nothing is read from these, nor from an empty or binary file. \
     Ask the vendor for the CANopen EDS.";
    FOREIGN_NEIGHBOUR: Note "foreign-neighbour" []
    "A folder has a Xilinx constraints file"
    "It shares the `.xdc` ending by chance, so it does not fail the check of its folder.";
    TOO_LARGE: Error "too-large" []
    "The file is past one of the reader's limits"
    "A file may have 16 MiB, 100,000 syntax flaws and 200,000 entries, whose names and values may \
     take 64 MiB. Entries are counted with compact objects, implicit PDOs and modules spelled out. \
     XML may have 1,000,000 elements, 64 deep, with 64 attributes each, and an XDD's parameter or \
     type 1,024 parts. Nothing is read from a file past a limit. Look for a `CompactSubObj` or `Count` that is larger than was meant.";
}

pub const MAX_FILE_BYTES: usize = 16 << 20;
pub const MAX_SYNTAX_FLAWS: usize = 100_000;
const MAX_ENTRIES: usize = 200_000;
const MAX_ENTRY_BYTES: usize = 64 << 20;

pub fn foreign(what: &str) -> Diagnostic {
    NOT_CANOPEN.at(
        Span::default(),
        format!("this is {what}, not a CANopen description"),
    )
}

pub fn of_bytes(bytes: &[u8]) -> Result<(), Diagnostic> {
    if bytes.len() > MAX_FILE_BYTES {
        let message = format!(
            "the file is larger than the limit of {} MiB",
            MAX_FILE_BYTES >> 20
        );
        return Err(TOO_LARGE.at(Span::default(), message));
    }
    match bytes.starts_with(b"PK\x03\x04") {
        true => Err(foreign("a binary file (a ZIP archive)").help("unpack it first")),
        false => Ok(()),
    }
}

pub fn of_flaws(findings: &[Diagnostic]) -> Result<(), Diagnostic> {
    if findings.len() <= MAX_SYNTAX_FLAWS {
        return Ok(());
    }
    let message = format!("the file has more syntax flaws than the limit of {MAX_SYNTAX_FLAWS}");
    Err(TOO_LARGE.at(Span::default(), message))
}

/// Counts the entries as they are spelled out, so that a small file cannot grow without bound.
#[derive(Default)]
pub struct Budget {
    entries: usize,
    bytes: usize,
    overdrawn_at: Option<Span>,
}

impl Budget {
    /// Pays for `count` entries like this one, if they fit.
    pub fn admits(&mut self, entry: &Entry, count: usize) -> bool {
        let mut bytes = entry.name.len();
        for value in [&entry.default, &entry.value] {
            bytes += match value.as_ref().map(|value| &value.value) {
                Some(Value::Text(text)) => text.len(),
                Some(Value::Octets(octets)) => octets.len(),
                _ => 0,
            };
        }
        self.entries += count;
        self.admits_bytes(bytes.saturating_mul(count), entry.span)
    }

    /// Pays for a text that many entries may each get a copy of.
    pub fn admits_text(&mut self, text: Option<&str>, span: Span) -> bool {
        self.admits_bytes(
            text.map_or(0, |text| size_of::<String>() + text.len()),
            span,
        )
    }

    fn admits_bytes(&mut self, bytes: usize, span: Span) -> bool {
        self.bytes = self.bytes.saturating_add(bytes);
        if self.entries > MAX_ENTRIES || self.bytes > MAX_ENTRY_BYTES {
            self.overdrawn_at.get_or_insert(span);
        }
        !self.is_overdrawn()
    }

    pub fn is_overdrawn(&self) -> bool {
        self.overdrawn_at.is_some()
    }

    pub fn settle(&self) -> Result<(), Diagnostic> {
        let Some(span) = self.overdrawn_at else {
            return Ok(());
        };
        let message = format!(
            "here the dictionary grows past the limit of {MAX_ENTRIES} entries or {} MiB",
            MAX_ENTRY_BYTES >> 20
        );
        Err(TOO_LARGE.at(span, message))
    }
}
