use std::fmt;
use std::ops::RangeInclusive;

use super::Value;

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
    ($($name:ident = $code:literal, $class:ident, $bits:expr, $short:literal;)*) => {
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

            /// The name in a behaviour file, which is Rust's where Rust has the type.
            pub fn short_name(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some($short),)*
                    _ => None,
                }
            }

            pub fn from_short_name(name: &str) -> Option<Self> {
                match name {
                    $($short => Some(Self::$name),)*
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
    BOOLEAN = 0x01, Boolean, Some(1), "bool";
    INTEGER8 = 0x02, Signed, Some(8), "i8";
    INTEGER16 = 0x03, Signed, Some(16), "i16";
    INTEGER32 = 0x04, Signed, Some(32), "i32";
    UNSIGNED8 = 0x05, Unsigned, Some(8), "u8";
    UNSIGNED16 = 0x06, Unsigned, Some(16), "u16";
    UNSIGNED32 = 0x07, Unsigned, Some(32), "u32";
    REAL32 = 0x08, Real, Some(32), "f32";
    VISIBLE_STRING = 0x09, Text, None, "string";
    OCTET_STRING = 0x0A, Octets, None, "bytes";
    UNICODE_STRING = 0x0B, Unicode, None, "unicode";
    TIME_OF_DAY = 0x0C, Time, Some(48), "time-of-day";
    TIME_DIFFERENCE = 0x0D, Time, Some(48), "time-difference";
    DOMAIN = 0x0F, Domain, None, "domain";
    INTEGER24 = 0x10, Signed, Some(24), "i24";
    REAL64 = 0x11, Real, Some(64), "f64";
    INTEGER40 = 0x12, Signed, Some(40), "i40";
    INTEGER48 = 0x13, Signed, Some(48), "i48";
    INTEGER56 = 0x14, Signed, Some(56), "i56";
    INTEGER64 = 0x15, Signed, Some(64), "i64";
    UNSIGNED24 = 0x16, Unsigned, Some(24), "u24";
    UNSIGNED40 = 0x18, Unsigned, Some(40), "u40";
    UNSIGNED48 = 0x19, Unsigned, Some(48), "u48";
    UNSIGNED56 = 0x1A, Unsigned, Some(56), "u56";
    UNSIGNED64 = 0x1B, Unsigned, Some(64), "u64";
}

impl DataType {
    pub fn is_integer(self) -> bool {
        matches!(self.class(), Class::Signed | Class::Unsigned)
    }

    /// Whether an RPDO can map the type's own index, to skip that many bits (CiA 301, 7.4.7.1).
    pub fn can_be_dummy(self) -> bool {
        self == Self::BOOLEAN || self.is_integer()
    }

    /// Whether a value is of this type, on every node.
    pub fn holds(self, value: &Value) -> bool {
        match (value, self.class()) {
            (Value::Real(number), class) => class == Class::Real && self.holds_real(*number),
            (Value::Text(_), class) => matches!(class, Class::Text | Class::Unicode),
            (Value::Octets(_), class) => matches!(class, Class::Octets | Class::Domain),
            _ => [1, 127].into_iter().all(|node| {
                self.range()
                    .zip(value.integer(node))
                    .is_some_and(|(range, it)| range.contains(&it))
            }),
        }
    }

    /// Whether a number is finite in this real type.
    pub fn holds_real(self, number: f64) -> bool {
        number.is_finite() && (self != Self::REAL32 || (number as f32).is_finite())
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
