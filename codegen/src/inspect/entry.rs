use std::fmt;

use crate::diagnostic::Located;
use crate::model;

/// What has one index: a variable, or an array or record of entries.
#[derive(Clone, Copy, Debug)]
pub struct Object<'a>(pub(super) &'a model::Object);

impl<'a> Object<'a> {
    /// The index.
    pub fn index(self) -> u16 {
        self.0.index
    }

    /// The name, which is empty if the file gives none.
    pub fn name(self) -> &'a str {
        &self.0.name
    }

    /// The object code of CiA 301: 7 for a variable, 8 for an array, 9 for a record.
    pub fn object_type(self) -> u8 {
        self.0.kind.code()
    }

    /// The entries, in order of sub-index.
    pub fn entries(self) -> impl Iterator<Item = Entry<'a>> {
        self.0.entries.iter().map(Entry)
    }
}

/// What has one index and sub-index.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a>(pub(super) &'a model::Entry);

impl<'a> Entry<'a> {
    /// The index of its object.
    pub fn index(self) -> u16 {
        self.0.address.index()
    }

    /// The sub-index.
    pub fn subindex(self) -> u8 {
        self.0.address.subindex()
    }

    /// The name, which is empty if the file gives none.
    pub fn name(self) -> &'a str {
        &self.0.name
    }

    /// The index of its data type in CiA 301, such as 7 for UNSIGNED32.
    pub fn data_type(self) -> u16 {
        self.0.data_type.0
    }

    /// The name of its data type, such as `UNSIGNED32`, if that is a basic one.
    pub fn data_type_name(self) -> Option<&'static str> {
        self.0.data_type.name()
    }

    /// What the bus may do with it.
    pub fn access(self) -> Access {
        Access(self.0.access)
    }

    /// Whether a PDO can carry it.
    pub fn is_pdo_mappable(self) -> bool {
        self.0.pdo_mappable
    }

    /// The value at delivery.
    pub fn default_value(self) -> Option<Value<'a>> {
        Value::of(&self.0.default)
    }

    /// The value that a DCF or XDC gives it.
    pub fn configured_value(self) -> Option<Value<'a>> {
        Value::of(&self.0.value)
    }

    /// The low limit, as the file gives it.
    pub fn low_limit(self) -> Option<Value<'a>> {
        Value::of(&self.0.low)
    }

    /// The high limit, as the file gives it.
    pub fn high_limit(self) -> Option<Value<'a>> {
        Value::of(&self.0.high)
    }
}

/// What the bus may do with an entry. It prints as in an EDS: `const`, `ro`, `wo`, `rw`, `rwr` or `rww`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access(model::Access);

impl Access {
    /// Whether an SDO can read the entry.
    pub fn is_readable(self) -> bool {
        self.0.is_readable()
    }

    /// Whether an SDO can write the entry.
    pub fn is_writable(self) -> bool {
        self.0.is_writable()
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0.name())
    }
}

/// A value that fits its entry's type. It prints as in an EDS.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Value<'a>(&'a model::Value);

impl<'a> Value<'a> {
    fn of(located: &'a Option<Located<model::Value>>) -> Option<Self> {
        located.as_ref().map(|it| Self(&it.value))
    }

    /// An integer, a boolean or the 48 bits of a time, unless it depends on the node-ID.
    pub fn integer(self) -> Option<i128> {
        match *self.0 {
            model::Value::Integer(value) => Some(value),
            _ => None,
        }
    }

    /// The same on one node, where a sum such as `$NODEID+0x180` has a value too.
    pub fn integer_on(self, node_id: u8) -> Option<i128> {
        self.0.integer(node_id)
    }

    /// A REAL32 or REAL64.
    pub fn real(self) -> Option<f64> {
        match *self.0 {
            model::Value::Real(value) => Some(value),
            _ => None,
        }
    }

    /// A visible or Unicode string.
    pub fn text(self) -> Option<&'a str> {
        match self.0 {
            model::Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// An octet string or a domain.
    pub fn bytes(self) -> Option<&'a [u8]> {
        match self.0 {
            model::Value::Octets(octets) => Some(octets),
            _ => None,
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.to_string())
    }
}
