//! What an EDS or DCF says, typed, with compact objects, implicit PDOs and modules spelled out.

mod data_type;
pub mod pdo;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

pub use data_type::{Class, DataType};
pub use edsmith_runtime::{Address, BitRate};

use crate::diagnostic::{Located, Span};

#[derive(Clone, Debug, Default)]
pub struct Description {
    pub info: DeviceInfo,
    /// A DCF's node-ID.
    pub node_id: Option<Located<u8>>,
    /// A DCF's bit rate.
    pub bit_rate: Option<Located<BitRate>>,
    pub objects: BTreeMap<u16, Object>,
    /// The names that a DCF gives to entries for one application.
    pub denotations: BTreeMap<Address, String>,
    /// For an object, the others that a tool should show with it.
    pub links: BTreeMap<u16, Vec<Located<u16>>>,
    pub dynamic_channels: Vec<DynamicChannel>,
}

/// A range of indices in which a programmable device creates variables of one type.
#[derive(Clone, Debug)]
pub struct DynamicChannel {
    pub data_type: DataType,
    pub access: Access,
    pub indices: RangeInclusive<u16>,
}

impl Description {
    pub fn entry(&self, address: Address) -> Option<&Entry> {
        self.objects
            .get(&address.index())?
            .entry(address.subindex())
    }

    /// Every entry, in order of address.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.objects.values().flat_map(|object| &object.entries)
    }
}

#[derive(Clone, Debug, Default)]
pub struct DeviceInfo {
    pub vendor_name: Option<String>,
    pub product_name: Option<String>,
    pub bit_rates: Vec<BitRate>,
    pub lss_supported: bool,
    /// The shortest mappable length in bits; 0 means that mappings are fixed.
    pub granularity: Option<u8>,
    /// The data types that an RPDO may map as a gap.
    pub dummies: Vec<DataType>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    Domain,
    DefType,
    DefStruct,
    Var,
    Array,
    Record,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub index: u16,
    pub name: String,
    pub kind: ObjectKind,
    /// In order of sub-index. A variable or domain has one, at sub-index 0.
    pub entries: Vec<Entry>,
    /// The section header.
    pub span: Span,
}

impl Object {
    pub fn entry(&self, subindex: u8) -> Option<&Entry> {
        let key = |entry: &Entry| entry.address.subindex();
        let position = self.entries.binary_search_by_key(&subindex, key).ok()?;
        self.entries.get(position)
    }

    pub fn has_subindices(&self) -> bool {
        use ObjectKind::{Array, DefStruct, Record};
        matches!(self.kind, Array | Record | DefStruct)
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
    /// The header of the section that describes the entry.
    pub span: Span,
}

impl Entry {
    /// The value that the device starts with: the configured one, else the default.
    pub fn start_value(&self) -> Option<&Value> {
        let located = self.value.as_ref().or(self.default.as_ref());
        located.map(|located| &located.value)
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

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// An integer, a boolean, or the 48 bits of a time.
    Integer(i128),
    /// `$NODEID` plus this.
    NodeRelative(i128),
    Real(f64),
    /// A visible or Unicode string.
    Text(String),
    /// An octet string or a domain.
    Octets(Vec<u8>),
}

impl Value {
    pub fn is_zero(&self) -> bool {
        *self == Self::Integer(0) || *self == Self::Real(0.0)
    }

    /// Whether this number is above `other` on any node.
    pub fn exceeds(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Real(a), Self::Real(b)) => a > b,
            _ => [1, 127].into_iter().any(|node| {
                matches!((self.integer(node), other.integer(node)), (Some(a), Some(b)) if a > b)
            }),
        }
    }

    /// The integer that this is on the given node.
    pub fn integer(&self, node_id: u8) -> Option<i128> {
        match *self {
            Self::Integer(value) => Some(value),
            Self::NodeRelative(base) => Some(base + i128::from(node_id)),
            _ => None,
        }
    }
}

/// As an EDS writes it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => write!(f, "{value}"),
            Self::NodeRelative(0) => f.write_str("$NODEID"),
            Self::NodeRelative(base @ 1..) => write!(f, "$NODEID+0x{base:X}"),
            Self::NodeRelative(base) => write!(f, "$NODEID-0x{:X}", -base),
            Self::Real(value) => write!(f, "{value:?}"),
            Self::Text(text) => f.write_str(text),
            Self::Octets(octets) => octets.iter().try_for_each(|octet| write!(f, "{octet:02x}")),
        }
    }
}
