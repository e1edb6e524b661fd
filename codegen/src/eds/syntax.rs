//! From lines to sections and keys.

use std::collections::HashMap;

use super::grammar::{self, Line};
use super::header;
use super::ini::{Ini, Key, RawField, RawSection};
use super::name::Name;
use crate::diagnostic::{Diagnostic, Span, quoted, rules};
use crate::reading::field::trim;
use crate::reading::refusal::MAX_SYNTAX_FLAWS;

rules! {
    MALFORMED_SECTION: Error "malformed-section" ["CiA 306, 4.2"]
    "A section header has broken brackets"
    "A header is a name between `[` and `]`, alone on its line. The section is read as if the \
     brackets were right, but other tools add its keys to the section above or refuse the file.";
    MALFORMED_LINE: Error "malformed-line" ["CiA 306, 4.2"]
    "A line is no section, key or comment"
    "Each line is `[Section]`, `Key=value`, a comment that starts with `;`, or blank. Any other \
     line is skipped. Often an `=` was lost, or an editor wrapped a long value.";
    LEADING_TEXT: Warning "leading-text" ["CiA 306, 4.2"]
    "There is text above the first section"
    "A title or key above the first section belongs to nothing and is skipped. Strict INI readers \
     refuse the file. Start each such line with `;`.";
    DUPLICATE_SECTION: Error "duplicate-section" []
    "A section appears twice"
    "Tools disagree on whether the first or the last section counts, and some refuse the file. The \
     first one is read. If they describe different objects, correct an index.";
    DUPLICATE_KEY: Error "duplicate-key" []
    "A key appears twice in one section"
    "Tools disagree on whether the first or the last key counts, and some refuse the file. The \
     first one is read, and in a list of objects both. Number such a list again; elsewhere, look \
     for a lost section header between the two.";
    SECTION_SPELLING: Warning "section-spelling" ["CiA 306, 4.2, 4.6.3.2, 5.3.3.3 and 6.3"]
    "A section name is not spelt as tools look it up"
    "Tools search for `[1018sub1]`, and do not find `[0x1018sub1]`, `[1018 sub1]` or `[1018sub01]`. \
     Nor do they find `[M01ModuleInfo]`, or `[DeviceCommissioning]`, which the standard spells with \
     one m. All of these are read as the section that is meant.";
    HASH_COMMENT: Note "hash-comment" ["CiA 306, 4.2"]
    "A comment starts with `#` or `//`"
    "CiA 306 knows only comments that start with `;`. The line is read as a comment.";
    LONG_LINE: Warning "long-line" ["CiA 306, 4.2"]
    "A line has more than 255 characters"
    "CiA 306 limits a line to 255 characters, and tools with a fixed buffer cut off the rest. The \
     whole line is read. Shorten it; a DCF can keep long data in a file named by `DownloadFile`.";
}

const LONGEST_LINE: usize = 255;

pub(super) fn parse(text: &str, findings: &mut Vec<Diagnostic>) -> Ini {
    let mut parser = Parser {
        text,
        findings,
        sections: Vec::new(),
        object_keys: 0,
        other_keys: HashMap::new(),
        has_leading_text: false,
    };
    for (line, content) in grammar::lines(text) {
        if parser.findings.len() > MAX_SYNTAX_FLAWS {
            break;
        }
        parser.line(line, content);
    }
    parser.finish()
}

struct Parser<'a> {
    text: &'a str,
    findings: &'a mut Vec<Diagnostic>,
    sections: Vec<RawSection>,
    /// A bit for each [`Key`] that the open section has.
    object_keys: u32,
    other_keys: HashMap<String, RawField>,
    has_leading_text: bool,
}

impl Parser<'_> {
    fn line(&mut self, line: &str, content: Line) {
        let span = Span::of(line, self.text);
        if line.len() > LONGEST_LINE && line.chars().count() > LONGEST_LINE {
            let message = format!("this line has {} characters", line.chars().count());
            let help = format!("shorten it to {LONGEST_LINE}");
            self.findings.push(LONG_LINE.at(span, message).help(help));
        }
        match content {
            Line::Blank | Line::Comment { is_standard: true } => {}
            Line::Comment { is_standard: false } => {
                let finding = HASH_COMMENT.at(span, "this comment does not start with `;`");
                self.findings.push(finding.help("start it with `;`"));
            }
            Line::Header {
                title,
                is_well_formed,
            } => self.header(line, title, is_well_formed),
            _ if self.sections.is_empty() => {
                if !std::mem::replace(&mut self.has_leading_text, true) {
                    let finding = LEADING_TEXT.at(span, "text above the first section is skipped");
                    self.findings.push(finding.help("start the line with `;`"));
                }
            }
            Line::Key { name, value } => self.field(name, value),
            Line::Other => {
                let message = format!("{} is no section, key or comment", quoted(line));
                let help = "write `Key=value`, or start the line with `;`";
                self.findings
                    .push(MALFORMED_LINE.at(span, message).help(help));
            }
        }
    }

    fn header(&mut self, line: &str, inside: &str, is_well_formed: bool) {
        let (span, title) = (Span::of(line, self.text), Span::of(trim(inside), self.text));
        let has_blanks = inside.contains(char::is_whitespace);
        let joined = has_blanks.then(|| inside.split_whitespace().collect::<String>());
        let bare = joined.as_deref().unwrap_or(inside);
        let (name, is_misspelt) = Name::parse(bare);

        let help = || {
            let spelling = name.spelling().unwrap_or_else(|| bare.to_owned());
            format!("write {}", quoted(&format!("[{spelling}]")))
        };
        if !is_well_formed || bare.is_empty() {
            let message = format!("{} is not a well-formed section header", quoted(line));
            self.findings
                .push(MALFORMED_SECTION.at(span, message).help(help()));
        } else if name != Name::Unknown && (has_blanks || is_misspelt) {
            let flaw = match name {
                _ if has_blanks => "blanks",
                Name::Header(_) => "two m, and the standard's has one",
                _ => "`0x` or leading zeros",
            };
            let message = format!("this section name has {flaw}");
            self.findings
                .push(SECTION_SPELLING.at(span, message).help(help()));
        }

        self.object_keys = 0;
        if !self.other_keys.is_empty() {
            // Not `clear`, whose cost is that of the largest section so far.
            self.other_keys = HashMap::new();
        }
        self.sections.push(RawSection {
            name,
            header: span,
            title,
            fields: Vec::new(),
        });
    }

    fn field(&mut self, name: &str, value: &str) {
        let Some(section) = self.sections.last_mut() else {
            return;
        };
        let key = Key::of(name);
        let field = RawField {
            key,
            name: Span::of(name, self.text),
            value: Span::of(value, self.text),
        };
        let first = if let Key::Other = key {
            *self
                .other_keys
                .entry(name.to_ascii_lowercase())
                .or_insert(field)
        } else if self.object_keys & (1 << key as u32) == 0 {
            section
                .fields
                .insert(self.object_keys.count_ones() as usize, field);
            self.object_keys |= 1 << key as u32;
            return;
        } else {
            *section
                .fields
                .iter()
                .find(|it| it.key == key)
                .unwrap_or(&field)
        };
        if first.name == field.name {
            return section.fields.push(field);
        }
        // A vendor's own section may have rules of its own.
        if section.name == Name::Unknown {
            return;
        }
        let is_item =
            header::is_sequence(section.name) && name.starts_with(|c: char| c.is_ascii_digit());
        let (label, help) = if is_item {
            section.fields.push(field);
            (
                "the other one; both are read",
                "number the lines again, so that each has its own, and correct the count",
            )
        } else if value == &self.text[first.value.range()] {
            (
                "this one is read",
                "remove this line, unless a section header was lost above it",
            )
        } else {
            (
                "this one is read",
                "put back a section header that was lost between the two, or keep the right value",
            )
        };
        let finding = DUPLICATE_KEY.at(
            field.name,
            format!("{} appears twice in this section", quoted(name)),
        );
        self.findings
            .push(finding.related(first.name, label).help(help));
    }

    fn finish(self) -> Ini {
        let mut sections = self.sections;
        let mut by_name = in_order_of_name(&sections);
        let mut repeats = Vec::new();
        for same in by_name.chunk_by(|&a, &b| sections[a].name == sections[b].name) {
            let first = &sections[same[0]];
            for &position in same[1..].iter().filter(|_| first.name != Name::Unknown) {
                let header = sections[position].header;
                let message = format!("{} appears twice", quoted(&self.text[header.range()]));
                let finding = DUPLICATE_SECTION
                    .at(header, message)
                    .help("correct the name of one, or merge them if they describe the same thing");
                self.findings
                    .push(finding.related(first.header, "this one is read"));
                repeats.push(header);
            }
        }
        if !repeats.is_empty() {
            repeats.sort();
            sections.retain(|section| repeats.binary_search(&section.header).is_err());
            by_name = in_order_of_name(&sections);
        }
        Ini { sections, by_name }
    }
}

fn in_order_of_name(sections: &[RawSection]) -> Vec<usize> {
    let mut positions: Vec<_> = (0..sections.len()).collect();
    positions.sort_by(|&a, &b| sections[a].name.cmp(&sections[b].name));
    positions
}
