//! From lines to sections and keys.

use std::collections::HashMap;

use super::ini::{Ini, Key, RawField, RawSection};
use super::name::Name;
use super::refusal::MAX_SYNTAX_FLAWS;
use crate::diagnostic::{Diagnostic, Span, quoted, rules};

rules! {
    MALFORMED_SECTION: Error "malformed-section" "A section header has broken brackets"
    "A header is a name between `[` and `]`, alone on its line. The section is read as if the \
     brackets were right, but other tools add its keys to the section above or refuse the file.";
    MALFORMED_LINE: Error "malformed-line" "A line is no section, key or comment"
    "Each line is `[Section]`, `Key=value`, a comment that starts with `;`, or blank. Any other \
     line is skipped. Often an `=` was lost, or an editor wrapped a long value.";
    LEADING_TEXT: Warning "leading-text" "There is text above the first section"
    "A title or key above the first section belongs to nothing and is skipped. Strict INI readers \
     refuse the file. Start each such line with `;`.";
    DUPLICATE_SECTION: Error "duplicate-section" "A section appears twice"
    "Tools disagree on whether the first or the last section counts, and some refuse the file. The \
     first one is read. Remove one, or correct its index.";
    DUPLICATE_KEY: Error "duplicate-key" "A key appears twice in one section"
    "Tools disagree on whether the first or the last key counts, and some refuse the file. The \
     first one is read. Remove one, or look for a lost section header between the two.";
    SECTION_SPELLING: Warning "section-spelling" "A section name has `0x`, blanks or a padded sub-index"
    "Tools that look sections up by name search for `[1018sub1]`, and do not find `[0x1018sub1]`, \
     `[1018 sub1]` or `[1018sub01]`. All of these are read as the same section.";
    HASH_COMMENT: Note "hash-comment" "A comment starts with `#` or `//`"
    "CiA 306 knows only comments that start with `;`. The line is read as a comment.";
    LONG_LINE: Warning "long-line" "A line has more than 255 characters"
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
    // Plain indexing, because the macro runs this unoptimised.
    let (bytes, length) = (text.as_bytes(), text.len());
    let mut start = 0;
    while start < length && parser.findings.len() <= MAX_SYNTAX_FLAWS {
        let (mut end, mut equals) = (start, length);
        while end < length && bytes[end] != b'\n' {
            if bytes[end] == b'=' && equals == length {
                equals = end;
            }
            end += 1;
        }
        parser.line(trim(text, start, end), (equals < length).then_some(equals));
        start = end + 1;
    }
    parser.finish()
}

/// The place of `text[start..end]` without the blanks around it.
pub(super) fn trim(text: &str, mut start: usize, mut end: usize) -> Span {
    let bytes = text.as_bytes();
    if start < end && !matches!((bytes[start], bytes[end - 1]), (b'!'..=b'~', b'!'..=b'~')) {
        let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\x1A');
        end = start + text[start..end].trim_end_matches(is_blank).len();
        start = end - text[start..end].trim_start_matches(is_blank).len();
    }
    Span {
        start: start as u32,
        end: end as u32,
    }
}

struct Parser<'a> {
    text: &'a str,
    findings: &'a mut Vec<Diagnostic>,
    sections: Vec<RawSection>,
    /// A bit for each [`Key`] that the open section has.
    object_keys: u32,
    other_keys: HashMap<String, Span>,
    has_leading_text: bool,
}

impl Parser<'_> {
    fn line(&mut self, span: Span, equals: Option<usize>) {
        let line = &self.text[span.range()];
        if line.len() > LONGEST_LINE && line.chars().count() > LONGEST_LINE {
            let message = format!("this line has {} characters", line.chars().count());
            let help = format!("shorten it to {LONGEST_LINE}");
            self.findings.push(LONG_LINE.at(span, message).help(help));
        }
        match (line.as_bytes(), equals) {
            ([] | [b';', ..], _) => {}
            ([b'#', ..] | [b'/', b'/', ..], _) => {
                let finding = HASH_COMMENT.at(span, "this comment does not start with `;`");
                self.findings.push(finding.help("start it with `;`"));
            }
            ([b'[', ..], _) => self.header(span),
            ([.., b']'], None) if Name::parse(line.trim_end_matches(']')).0 != Name::Unknown => {
                self.header(span);
            }
            _ if self.sections.is_empty() => {
                if !std::mem::replace(&mut self.has_leading_text, true) {
                    let finding = LEADING_TEXT.at(span, "text above the first section is skipped");
                    self.findings.push(finding.help("start the line with `;`"));
                }
            }
            (_, Some(equals)) if equals > span.start as usize => self.field(span, equals),
            _ => {
                let message = format!("{} is no section, key or comment", quoted(line));
                let help = "write `Key=value`, or start the line with `;`";
                self.findings
                    .push(MALFORMED_LINE.at(span, message).help(help));
            }
        }
    }

    fn header(&mut self, span: Span) {
        let line = &self.text[span.range()];
        let opening = line.bytes().take_while(|&byte| byte == b'[').count();
        let (inside, after) = match line[opening..].split_once(']') {
            Some((inside, after)) => (inside, Some(after.trim_start())),
            None => (line[opening..].trim_end_matches(['[', '}', ')']), None),
        };
        let start = span.start as usize + opening;
        let title = trim(self.text, start, start + inside.len());
        let has_blanks = inside.contains(char::is_whitespace);
        let joined = has_blanks.then(|| inside.split_whitespace().collect::<String>());
        let bare = joined.as_deref().unwrap_or(inside);
        let (name, has_odd_number) = Name::parse(bare);

        let is_comment = |text: &str| text.is_empty() || text.starts_with([';', '#', '/']);
        let help = || {
            let spelling = name.spelling().unwrap_or_else(|| bare.to_owned());
            format!("write {}", quoted(&format!("[{spelling}]")))
        };
        if opening != 1 || !after.is_some_and(is_comment) || bare.is_empty() {
            let message = format!("{} is not a well-formed section header", quoted(line));
            self.findings
                .push(MALFORMED_SECTION.at(span, message).help(help()));
        } else if name != Name::Unknown && (has_blanks || has_odd_number) {
            let flaw = if has_blanks {
                "blanks"
            } else {
                "`0x` or leading zeros"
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

    fn field(&mut self, line: Span, equals: usize) {
        let Some(section) = self.sections.last_mut() else {
            return;
        };
        let name = trim(self.text, line.start as usize, equals);
        let value = trim(self.text, equals + 1, line.end as usize);
        let text = &self.text[name.range()];
        let key = Key::of(text);
        let first = if let Key::Other = key {
            Some(
                *self
                    .other_keys
                    .entry(text.to_ascii_lowercase())
                    .or_insert(name),
            )
            .filter(|&first| first != name)
        } else if self.object_keys & (1 << key as u32) != 0 {
            section
                .fields
                .iter()
                .find(|field| field.key == key)
                .map(|field| field.name)
        } else {
            None
        };
        match first {
            None if key == Key::Other => section.fields.push(RawField { key, name, value }),
            None => {
                section.fields.insert(
                    self.object_keys.count_ones() as usize,
                    RawField { key, name, value },
                );
                self.object_keys |= 1 << key as u32;
            }
            // A vendor's own section may have rules of its own.
            Some(_) if section.name == Name::Unknown => {}
            Some(first) => self.findings.push(
                DUPLICATE_KEY
                    .at(
                        name,
                        format!("{} appears twice in this section", quoted(text)),
                    )
                    .related(first, "this one is read")
                    .help("remove one of the two"),
            ),
        }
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
                    .help("remove one of the two");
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
