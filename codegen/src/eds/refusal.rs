//! Files that are not read at all: other formats, and those past a limit.

use super::ini::{Key, Sections};
use super::name::Name;
use crate::diagnostic::{Diagnostic, Span, rules};
use crate::model::{Entry, Value};

rules! {
    NOT_CANOPEN: Error "not-canopen" "The file is not a CANopen EDS or DCF"
    "EtherNet/IP and DeviceNet use the `.eds` ending for another format, and XDD files hold a \
     CANopen description as XML. Nothing is read from these, nor from an empty or binary file. Ask \
     the vendor for the CANopen EDS, or export one from the tool that wrote the XDD.";
    TOO_LARGE: Error "too-large" "The file is past one of the reader's limits"
    "A file may have 16 MiB, 100,000 syntax flaws and 200,000 entries, whose names and values may \
     take 64 MiB. Entries are counted with compact objects, implicit PDOs and modules spelled out. \
     Nothing is read from a file past a limit. Look for a `CompactSubObj` or `Count` that is larger \
     than was meant.";
}

pub const MAX_FILE_BYTES: usize = 16 << 20;
pub(super) const MAX_SYNTAX_FLAWS: usize = 100_000;
const MAX_ENTRIES: usize = 200_000;
const MAX_ENTRY_BYTES: usize = 64 << 20;

fn foreign(what: &str) -> Diagnostic {
    NOT_CANOPEN.at(
        Span::default(),
        format!("this is {what}, not a CANopen EDS or DCF"),
    )
}

pub(super) fn of_bytes(bytes: &[u8]) -> Option<Diagnostic> {
    if bytes.len() > MAX_FILE_BYTES {
        let message = format!(
            "the file is larger than the limit of {} MiB",
            MAX_FILE_BYTES >> 20
        );
        return Some(TOO_LARGE.at(Span::default(), message));
    }
    let is_zip = bytes.starts_with(b"PK\x03\x04");
    is_zip.then(|| foreign("a binary file (a ZIP archive)").help("unpack it first"))
}

pub(super) fn of_text(text: &str, sections: Sections, flaws: usize) -> Option<Diagnostic> {
    let is_canopen = sections
        .in_file_order()
        .any(|section| match section.name() {
            Name::Header(name) => !matches!(name, "Comments" | "Tools"),
            Name::Object { .. } => section.fields().any(|field| field.key != Key::Other),
            _ => false,
        });
    if !is_canopen {
        return Some(identify(text, sections));
    }
    let message = || format!("the file has more syntax flaws than the limit of {MAX_SYNTAX_FLAWS}");
    (flaws > MAX_SYNTAX_FLAWS).then(|| TOO_LARGE.at(Span::default(), message()))
}

fn identify(text: &str, sections: Sections) -> Diagnostic {
    let has = |title: &str| {
        sections
            .in_file_order()
            .any(|s| s.title().eq_ignore_ascii_case(title))
    };
    let text = text.trim_start();
    let is_control = |byte: u8| byte < b' ' && !byte.is_ascii_whitespace();
    if text.is_empty() {
        foreign("an empty file")
    } else if text.bytes().any(is_control) {
        foreign("a binary file")
    } else if text.starts_with('<') && text.contains("ISO15745") {
        foreign("an XDD or XDC file (the XML format of CiA 311)")
            .help("export it as an EDS from the tool that wrote it")
    } else if text.starts_with('<') {
        foreign("an XML or HTML file")
    } else if has("File") && has("Device") {
        foreign("an EtherNet/IP or DeviceNet (CIP) data sheet")
            .help("ask the vendor for the device's CANopen EDS")
    } else if text.starts_with("version https://git-lfs") {
        foreign("a Git LFS pointer").help("run `git lfs pull`")
    } else {
        foreign("text without `[FileInfo]`, `[DeviceInfo]` or any object")
    }
}

/// Counts the entries as they are spelled out, so that a small file cannot grow without bound.
#[derive(Default)]
pub(super) struct Budget {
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
        self.bytes = self.bytes.saturating_add(bytes.saturating_mul(count));
        if self.entries > MAX_ENTRIES || self.bytes > MAX_ENTRY_BYTES {
            self.overdrawn_at.get_or_insert(entry.span);
        }
        !self.is_overdrawn()
    }

    pub fn is_overdrawn(&self) -> bool {
        self.overdrawn_at.is_some()
    }

    pub fn overdrawn(&self) -> Option<Diagnostic> {
        let span = self.overdrawn_at?;
        let message = format!(
            "here the dictionary grows past the limit of {MAX_ENTRIES} entries or {} MiB",
            MAX_ENTRY_BYTES >> 20
        );
        Some(TOO_LARGE.at(span, message))
    }
}
