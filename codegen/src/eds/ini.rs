//! The file as sections of keys, each with its place.

use super::name::Name;
use super::number;
use crate::diagnostic::{Diagnostic, Rule, Span, nearest, quoted};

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
pub(super) struct Ini {
    pub sections: Vec<RawSection>,
    /// Positions in `sections`, in order of name.
    pub by_name: Vec<usize>,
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
            key: raw.key,
            name_span: raw.name,
            span: raw.value,
            source: self.text,
        }
    }

    pub fn fields(self) -> impl Iterator<Item = Field<'a>> {
        self.raw.fields.iter().map(move |raw| self.field(raw))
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
        self.fields()
            .find(|field| field.name().eq_ignore_ascii_case(name))
    }

    /// The keys that are numbers, as in `1=0x1000`.
    pub fn numbered(self) -> impl Iterator<Item = (i128, Field<'a>)> {
        self.fields()
            .filter_map(|field| Some((field.position()?, field)))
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
            field.key == Key::Other
                && nearest(field.name(), [name]).is_some()
                && !crate::eds::header::is_known_key(self.name(), field.name())
        };
        match self.fields().find(is_misspelt) {
            Some(field) => {
                let help = format!("write `{name}` instead of {}", quoted(field.name()));
                rule.at(field.name_span, message).help(help)
            }
            None => rule
                .at(self.span(), message)
                .help(format!("add a line `{name}=...`")),
        }
    }
}

/// A key and its value.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub key: Key,
    pub name_span: Span,
    /// The place of the value.
    pub span: Span,
    source: &'a str,
}

impl<'a> Field<'a> {
    pub fn name(self) -> &'a str {
        &self.source[self.name_span.range()]
    }

    pub fn text(self) -> &'a str {
        &self.source[self.span.range()]
    }

    /// The key as a position in a list, which is decimal unless it has `0x`.
    pub fn position(self) -> Option<i128> {
        let name = self.name();
        name.starts_with(|c: char| c.is_ascii_digit()).then(|| {
            name.parse()
                .ok()
                .or_else(|| Some(number::integer(name)?.value))
        })?
    }

    /// The value without a trailing comment, unless nothing is left.
    pub fn token(self) -> Option<Self> {
        let bytes = self.text().as_bytes();
        let mut length = 0;
        while length < bytes.len() {
            match bytes[length] {
                b';' | b'#' => break,
                b'/' if bytes.get(length + 1) == Some(&b'/') => break,
                _ => length += 1,
            }
        }
        let start = self.span.start as usize;
        let span = super::syntax::trim(self.source, start, start + length);
        (span.start < span.end).then_some(Self { span, ..self })
    }

    /// The value inside its double quotes, if it is wrapped in them.
    pub fn unquoted(self) -> Option<Self> {
        let [b'"', inner @ .., b'"'] = self.text().as_bytes() else {
            return None;
        };
        let span = Span {
            start: self.span.start + 1,
            end: self.span.end - 1,
        };
        (!inner.contains(&b'"')).then_some(Self { span, ..self })
    }

    /// The value as a whole number, for callers that do not report a malformed one.
    pub fn integer(self) -> Option<i128> {
        let token = self.token()?;
        Some(number::integer(token.unquoted().unwrap_or(token).text())?.value)
    }
}
