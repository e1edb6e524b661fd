//! Objects and their entries.

use std::sync::Arc;

use super::{Address, DataType, Meaning, Value};
use crate::diagnostic::{Located, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    Domain,
    DefType,
    DefStruct,
    Var,
    Array,
    Record,
}

impl ObjectKind {
    pub const ALL: [Self; 6] = [
        Self::Domain,
        Self::DefType,
        Self::DefStruct,
        Self::Var,
        Self::Array,
        Self::Record,
    ];

    /// The object code of CiA 301, 7.4.3.
    pub fn code(self) -> u8 {
        match self {
            Self::Domain => 2,
            Self::DefType => 5,
            Self::DefStruct => 6,
            Self::Var => 7,
            Self::Array => 8,
            Self::Record => 9,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Domain => "DOMAIN",
            Self::DefType => "DEFTYPE",
            Self::DefStruct => "DEFSTRUCT",
            Self::Var => "VAR",
            Self::Array => "ARRAY",
            Self::Record => "RECORD",
        }
    }

    pub fn has_subindices(self) -> bool {
        matches!(self, Self::Array | Self::Record | Self::DefStruct)
    }
}

#[derive(Clone, Debug)]
pub struct Object {
    pub index: u16,
    pub name: String,
    pub kind: ObjectKind,
    /// In order of sub-index. A variable or domain has one, at sub-index 0.
    pub entries: Vec<Entry>,
    pub span: Span,
    pub kind_place: Place,
    /// How many sub-objects the file says that it has.
    pub sub_number: Option<Located<u16>>,
    /// The file counts the PDO that this record belongs to, but does not describe it.
    pub is_implicit: bool,
}

impl Object {
    pub fn new(index: u16, name: &str, kind: ObjectKind, span: Span) -> Self {
        Self {
            index,
            name: name.to_owned(),
            kind,
            entries: Vec::new(),
            span,
            kind_place: span.into(),
            sub_number: None,
            is_implicit: false,
        }
    }

    pub fn with(self, entries: impl IntoIterator<Item = Entry>) -> Self {
        Self {
            entries: entries.into_iter().collect(),
            ..self
        }
    }

    /// What `SubNumber` counts: all but the structure at sub-index FFh.
    pub fn sub_objects(&self) -> usize {
        self.entries.len() - usize::from(self.entry(0xFF).is_some())
    }

    pub fn entry_mut(&mut self, subindex: u8) -> Option<&mut Entry> {
        self.entries
            .iter_mut()
            .find(|entry| entry.address.subindex() == subindex)
    }

    pub fn entry(&self, subindex: u8) -> Option<&Entry> {
        let key = |entry: &Entry| entry.address.subindex();
        let position = self.entries.binary_search_by_key(&subindex, key).ok()?;
        self.entries.get(position)
    }

    pub fn has_subindices(&self) -> bool {
        self.kind.has_subindices()
    }
}

/// Each value here fits `data_type`: the reader reports and drops one that does not.
#[derive(Clone, Debug)]
pub struct Entry {
    pub address: Address,
    pub name: String,
    pub data_type: DataType,
    pub access: Access,
    pub pdo_mappable: bool,
    /// Its own and its object's.
    pub flags: ObjFlags,
    pub default: Option<Located<Value>>,
    pub low: Option<Located<Value>>,
    pub high: Option<Located<Value>>,
    /// A DCF's configured value.
    pub value: Option<Located<Value>>,
    /// The file in which a DCF keeps a domain's value (CiA 306, 5.3.1).
    pub download_file: Option<String>,
    /// How many bytes a string should have room for, if the file says.
    pub capacity: Option<u16>,
    pub meaning: Option<Arc<Meaning>>,
    /// The header of the section, or the name of the element, that describes the entry.
    pub span: Span,
    pub places: Places,
}

impl Entry {
    /// An entry without values, all of whose properties are given at `span`.
    pub fn new(
        address: Address,
        name: &str,
        data_type: DataType,
        access: Access,
        span: Span,
    ) -> Self {
        Self {
            address,
            name: name.to_owned(),
            data_type,
            access,
            pdo_mappable: false,
            flags: ObjFlags::default(),
            default: None,
            low: None,
            high: None,
            value: None,
            download_file: None,
            capacity: None,
            meaning: None,
            span,
            places: span.into(),
        }
    }

    pub fn with_default(self, value: Value) -> Self {
        let span = self.span;
        Self {
            default: Some(Located { value, span }),
            ..self
        }
    }

    /// Whether a behaviour file has added the entry, or changed one of its properties.
    pub fn has_place_in_behaviour(&self) -> bool {
        let values = [&self.default, &self.low, &self.high]
            .into_iter()
            .flatten()
            .map(|it| it.span);
        let mut spans = values.chain([
            self.span,
            self.places.access.span,
            self.places.pdo_mappable.span,
        ]);
        spans.any(|span| span.of_behaviour().is_some())
    }

    pub fn meaning_mut(&mut self) -> &mut Meaning {
        Arc::make_mut(self.meaning.get_or_insert_default())
    }

    /// The configured value, else the default, with its place.
    pub fn start(&self) -> Option<&Located<Value>> {
        self.value.as_ref().or(self.default.as_ref())
    }

    /// The start value, if it is a whole number on every node.
    pub fn start_number(&self) -> Option<Located<i128>> {
        match *self.start()? {
            Located {
                value: Value::Integer(value),
                span,
            } => Some(Located { value, span }),
            _ => None,
        }
    }

    /// The value that the device starts with: the configured one, else the default.
    pub fn start_value(&self) -> Option<&Value> {
        self.start().map(|located| &located.value)
    }

    /// One of the entry's values for people: in hex where the profile makes it a bit field.
    pub fn display(&self, value: &Value) -> String {
        let is_bit_field = self.data_type == DataType::UNSIGNED32
            && (0x1000..0x2000).contains(&self.address.index())
            && !matches!(self.address.index(), 0x1006 | 0x1007);
        match value {
            Value::Integer(value) if is_bit_field => format!("0x{value:08X}"),
            _ => value.to_string(),
        }
    }

    /// The same, followed by what the value means.
    pub fn display_in_words(&self, value: &Value) -> String {
        match self.meaning.as_ref().and_then(|it| it.in_words(value)) {
            Some(words) => format!("{} ({words})", self.display(value)),
            None => self.display(value),
        }
    }

    /// The low and high limit that a device should enforce. Limits that would lock the entry, both
    /// zero or the low one above the high one, count as none.
    pub fn limits(&self) -> (Option<&Value>, Option<&Value>) {
        let low = self.low.as_ref().map(|low| &low.value);
        let high = self.high.as_ref().map(|high| &high.value);
        match (low, high) {
            (Some(low), Some(high)) if low.exceeds(high) || (low.is_zero() && high.is_zero()) => {
                (None, None)
            }
            limits => limits,
        }
    }
}

/// What a file asks of configuration tools, by CiA 306, 4.6.3.3.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ObjFlags(pub u32);

impl ObjFlags {
    /// A tool that writes a DCF to the device must leave the entry out.
    pub fn refuses_download(self) -> bool {
        self.0 & 1 != 0
    }

    /// A tool that reads the whole device must leave the entry out.
    pub fn refuses_scan(self) -> bool {
        self.0 & 2 != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Const,
    Ro,
    Wo,
    Rw,
    /// Read and write; mapped to TPDOs.
    Rwr,
    /// Read and write; mapped to RPDOs.
    Rww,
}

impl Access {
    pub const ALL: [Self; 6] = [
        Self::Const,
        Self::Ro,
        Self::Wo,
        Self::Rw,
        Self::Rwr,
        Self::Rww,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Const => "const",
            Self::Ro => "ro",
            Self::Wo => "wo",
            Self::Rw => "rw",
            Self::Rwr => "rwr",
            Self::Rww => "rww",
        }
    }

    pub fn is_readable(self) -> bool {
        self != Self::Wo
    }

    pub fn is_writable(self) -> bool {
        !matches!(self, Self::Const | Self::Ro)
    }
}

/// Where a file gives a property, or else the object or entry that lacks it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub span: Span,
    /// The reader has reported the property, so no rule should follow from what was read.
    pub is_doubtful: bool,
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self {
            span,
            is_doubtful: false,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Places {
    pub data_type: Place,
    pub access: Place,
    pub pdo_mappable: Place,
    /// The start value was written, but could not be read.
    pub is_value_lost: bool,
}

impl From<Span> for Places {
    fn from(span: Span) -> Self {
        Self {
            data_type: span.into(),
            access: span.into(),
            pdo_mappable: span.into(),
            is_value_lost: false,
        }
    }
}
