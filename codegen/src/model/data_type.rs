use std::fmt;
use std::ops::RangeInclusive;

/// A CiA 301 data type, by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DataType(pub u16);

/// How a type's values are written and compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Boolean,
    Signed,
    Unsigned,
    Real,
    Time,
    Text,
    Unicode,
    Octets,
    /// A domain, or a type that is not a basic one.
    Domain,
}

macro_rules! basic_types {
    ($($name:ident = $code:literal, $class:ident, $bits:expr;)*) => {
        impl DataType {
            $(pub const $name: Self = Self($code);)*

            pub const BASIC: &[Self] = &[$(Self::$name),*];

            /// The standard's name, if this is a basic type.
            pub fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some(stringify!($name)),)*
                    _ => None,
                }
            }

            pub fn class(self) -> Class {
                match self.0 {
                    $($code => Class::$class,)*
                    _ => Class::Domain,
                }
            }

            /// The width, unless the length varies.
            pub fn bits(self) -> Option<u8> {
                match self.0 {
                    $($code => $bits,)*
                    _ => None,
                }
            }
        }
    };
}

basic_types! {
    BOOLEAN = 0x01, Boolean, Some(1);
    INTEGER8 = 0x02, Signed, Some(8);
    INTEGER16 = 0x03, Signed, Some(16);
    INTEGER32 = 0x04, Signed, Some(32);
    UNSIGNED8 = 0x05, Unsigned, Some(8);
    UNSIGNED16 = 0x06, Unsigned, Some(16);
    UNSIGNED32 = 0x07, Unsigned, Some(32);
    REAL32 = 0x08, Real, Some(32);
    VISIBLE_STRING = 0x09, Text, None;
    OCTET_STRING = 0x0A, Octets, None;
    UNICODE_STRING = 0x0B, Unicode, None;
    TIME_OF_DAY = 0x0C, Time, Some(48);
    TIME_DIFFERENCE = 0x0D, Time, Some(48);
    DOMAIN = 0x0F, Domain, None;
    INTEGER24 = 0x10, Signed, Some(24);
    REAL64 = 0x11, Real, Some(64);
    INTEGER40 = 0x12, Signed, Some(40);
    INTEGER48 = 0x13, Signed, Some(48);
    INTEGER56 = 0x14, Signed, Some(56);
    INTEGER64 = 0x15, Signed, Some(64);
    UNSIGNED24 = 0x16, Unsigned, Some(24);
    UNSIGNED40 = 0x18, Unsigned, Some(40);
    UNSIGNED48 = 0x19, Unsigned, Some(48);
    UNSIGNED56 = 0x1A, Unsigned, Some(56);
    UNSIGNED64 = 0x1B, Unsigned, Some(64);
}

impl DataType {
    pub fn is_integer(self) -> bool {
        matches!(self.class(), Class::Signed | Class::Unsigned)
    }

    /// The values of a type that is held as an integer.
    pub fn range(self) -> Option<RangeInclusive<i128>> {
        let bits = self.bits()?;
        match self.class() {
            Class::Signed => Some(-(1 << (bits - 1))..=(1 << (bits - 1)) - 1),
            Class::Real => None,
            _ => Some(0..=(1 << bits) - 1),
        }
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.write_str(name),
            None => write!(f, "type {:04X}h", self.0),
        }
    }
}
