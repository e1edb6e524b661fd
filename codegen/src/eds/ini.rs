//! The file as sections of keys, each with its place.

use super::name::Name;
use crate::diagnostic::{Diagnostic, Rule, Span, nearest, quoted};
use crate::reading::field::Field;
use crate::reading::number;

macro_rules! keys {
    ($($key:ident)*) => {
        /// The keys of an object's section.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Key {
            $($key,)*
            Other,
        }

        impl Key {
            pub const NAMES: &[&str] = &[$(stringify!($key)),*];

            pub(super) fn of(name: &str) -> Self {
                match name {
                    $(stringify!($key) => Self::$key,)*
                    $(_ if name.eq_ignore_ascii_case(stringify!($key)) => Self::$key,)*
                    _ => Self::Other,
                }
            }
        }
    };
}

keys! {
    ParameterName ObjectType DataType AccessType PDOMapping DefaultValue LowLimit HighLimit
    ObjFlags ParameterValue SubNumber Denotation CompactSubObj UploadFile DownloadFile ParamRefd
    Count ObjExtend
}

#[derive(Clone, Copy, Debug)]
pub(super) struct RawField {
    pub key: Key,
    pub name: Span,
    pub value: Span,
}

#[derive(Clone, Debug)]
pub(super) struct RawSection {
    pub name: Name,
    pub header: Span,
    pub title: Span,
    /// The keys of objects come first, so that looking one up never walks through the others.
    pub fields: Vec<RawField>,
}

/// Without repeats: the first section or key of a name is the one that counts.
#[derive(Clone, Debug, Default)]
pub struct Ini {
    pub(super) sections: Vec<RawSection>,
    /// Positions in `sections`, in order of name.
    pub(super) by_name: Vec<usize>,
}

impl Ini {
    pub fn over<'a>(&'a self, text: &'a str) -> Sections<'a> {
        Sections { ini: self, text }
    }
}

#[derive(Clone, Copy)]
pub struct Sections<'a> {
    ini: &'a Ini,
    text: &'a str,
}

impl<'a> Sections<'a> {
    fn nth(self, position: usize) -> Section<'a> {
        Section {
            raw: &self.ini.sections[position],
            text: self.text,
        }
    }

    pub fn in_file_order(self) -> impl Iterator<Item = Section<'a>> {
        (0..self.ini.sections.len()).map(move |position| self.nth(position))
    }

    /// In order of name, starting at `first`.
    pub fn starting_at(self, first: Name) -> impl Iterator<Item = Section<'a>> {
        let Ini { sections, by_name } = self.ini;
        let start = by_name.partition_point(|&position| sections[position].name < first);
        by_name[start..]
            .iter()
            .map(move |&position| self.nth(position))
    }

    pub fn get(self, name: Name) -> Option<Section<'a>> {
        self.starting_at(name)
            .next()
            .filter(|section| section.name() == name)
    }

    pub fn header(self, name: &'static str) -> Option<Section<'a>> {
        self.get(Name::Header(name))
    }

    /// The sections of an object's sub-objects, in order of sub-index.
    pub fn children(self, module: u16, index: u16) -> impl Iterator<Item = (u8, Section<'a>)> {
        let first = Name::Object {
            module,
            index,
            subindex: Some(0),
        };
        self.starting_at(first)
            .map_while(move |section| match section.name() {
                Name::Object {
                    module: m,
                    index: i,
                    subindex,
                } if (m, i) == (module, index) => Some((subindex?, section)),
                _ => None,
            })
    }

    /// The section that a place lies in.
    pub fn around(self, span: Span) -> Option<Section<'a>> {
        let after = self
            .ini
            .sections
            .partition_point(|raw| raw.header.start <= span.start);
        Some(self.nth(after.checked_sub(1)?))
    }
}

#[derive(Clone, Copy)]
pub struct Section<'a> {
    raw: &'a RawSection,
    text: &'a str,
}

impl<'a> Section<'a> {
    pub fn name(self) -> Name {
        self.raw.name
    }

    /// The place of the header.
    pub fn span(self) -> Span {
        self.raw.header
    }

    /// What stands between the brackets.
    pub fn title(self) -> &'a str {
        &self.text[self.raw.title.range()]
    }

    /// The header, as a message quotes it.
    pub fn label(self) -> String {
        quoted(&format!("[{}]", self.title()))
    }

    fn field(self, raw: &RawField) -> Field<'a> {
        Field {
            name: &self.text[raw.name.range()],
            name_span: raw.name,
            text: &self.text[raw.value.range()],
            span: raw.value,
        }
    }

    pub fn fields(self) -> impl Iterator<Item = Field<'a>> {
        self.raw.fields.iter().map(move |raw| self.field(raw))
    }

    /// The fields that are none of an object's keys.
    pub fn other_fields(self) -> impl Iterator<Item = Field<'a>> {
        let others = self.raw.fields.iter().filter(|raw| raw.key == Key::Other);
        others.map(move |raw| self.field(raw))
    }

    /// An object's key, even if it is left blank.
    pub fn written(self, key: Key) -> Option<Field<'a>> {
        let mut fields = self.raw.fields.as_slice();
        while let [raw, rest @ ..] = fields
            && !matches!(raw.key, Key::Other)
        {
            if raw.key as u8 == key as u8 {
                return Some(self.field(raw));
            }
            fields = rest;
        }
        None
    }

    /// An object's key that holds a number or a keyword. A blank one is absent.
    pub fn get(self, key: Key) -> Option<Field<'a>> {
        self.written(key)?.token()
    }

    /// Any key, even if it is left blank.
    pub fn find(self, name: &str) -> Option<Field<'a>> {
        let text = self.text.as_bytes();
        let is_named =
            |raw: &&RawField| text[raw.name.range()].eq_ignore_ascii_case(name.as_bytes());
        self.raw
            .fields
            .iter()
            .find(is_named)
            .map(|raw| self.field(raw))
    }

    /// The keys that are numbers, as in `1=0x1000`.
    pub fn numbered(self) -> impl Iterator<Item = (i128, Field<'a>)> {
        self.fields()
            .filter_map(|field| Some((position(field.name)?, field)))
    }

    /// Reports that a key is absent: at its blank or misspelt line if there is one.
    pub fn lacks(self, rule: &'static Rule, name: &str, consequence: &str) -> Diagnostic {
        let label = self.label();
        let message = format!("{label} has no `{name}`{consequence}");
        if let Some(blank) = self.find(name) {
            let message = format!("`{name}` is blank in {label}{consequence}");
            return rule.at(blank.name_span, message).help("give it a value");
        }
        let is_misspelt = |field: &Field| {
            nearest(field.name, [name]).is_some()
                && !crate::eds::header::is_known_key(self.name(), field.name)
        };
        match self.other_fields().find(is_misspelt) {
            Some(field) => {
                let help = format!("write `{name}` instead of {}", quoted(field.name));
                rule.at(field.name_span, message).help(help)
            }
            None => rule
                .at(self.span(), message)
                .help(format!("add a line `{name}=...`")),
        }
    }
}

/// A key as a position in a list, which is decimal unless it has `0x`.
fn position(key: &str) -> Option<i128> {
    let is_number = key.starts_with(|c: char| c.is_ascii_digit());
    is_number.then(|| {
        key.parse()
            .ok()
            .or_else(|| Some(number::integer(key)?.value))
    })?
}
