use std::fmt;

use super::{Class, DataType};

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
        self.exceeds_on(other, None)
    }

    /// The same on one node, if that is known.
    pub fn exceeds_on(&self, other: &Self, node_id: Option<u8>) -> bool {
        match (self, other) {
            (Self::Real(a), Self::Real(b)) => a > b,
            _ => node_id.map_or([1, 127], |node| [node; 2]).into_iter().any(|node| {
                matches!((self.integer(node), other.integer(node)), (Some(a), Some(b)) if a > b)
            }),
        }
    }

    /// The value as the given node sends it.
    pub fn bytes(&self, data_type: DataType, node_id: u8) -> Vec<u8> {
        match self {
            Self::Integer(_) | Self::NodeRelative(_) => {
                let size = data_type.bits().map_or(4, |bits| bits.div_ceil(8));
                self.integer(node_id).unwrap_or(0).to_le_bytes()[..size.into()].to_vec()
            }
            Self::Real(real) if data_type == DataType::REAL32 => {
                (*real as f32).to_le_bytes().into()
            }
            Self::Real(real) => real.to_le_bytes().into(),
            Self::Text(text) if data_type.class() == Class::Unicode => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            Self::Text(text) => text.as_bytes().to_vec(),
            Self::Octets(bytes) => bytes.clone(),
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
