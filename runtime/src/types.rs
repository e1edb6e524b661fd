//! The CANopen data types that Rust lacks, and the traits that tie a type to its bytes.

use core::fmt;

mod sealed {
    pub trait Sealed {}
}

/// A type of at most 64 bits, which is little-endian on the wire.
pub trait Scalar: Copy + sealed::Sealed {
    /// The length in a PDO.
    const BITS: u8;
    /// The length in an SDO.
    const BYTES: usize = Self::BITS.div_ceil(8) as usize;

    /// The value in the low bits of `raw`; the others are ignored.
    fn from_raw(raw: u64) -> Self;

    /// The value's bits, filled up with zeros.
    fn to_raw(self) -> u64;
}

macro_rules! scalar {
    ($($type:ty: $bits:literal, |$raw:ident| $from:expr, |$value:ident| $to:expr;)*) => {$(
        impl sealed::Sealed for $type {}
        impl Scalar for $type {
            const BITS: u8 = $bits;

            #[inline(always)]
            fn from_raw($raw: u64) -> Self {
                $from
            }

            #[inline(always)]
            fn to_raw(self) -> u64 {
                let $value = self;
                $to
            }
        }
    )*};
}

scalar! {
    bool: 1, |raw| raw & 1 != 0, |value| value.into();
    u8: 8, |raw| raw as u8, |value| value.into();
    u16: 16, |raw| raw as u16, |value| value.into();
    u32: 32, |raw| raw as u32, |value| value.into();
    u64: 64, |raw| raw, |value| value;
    i8: 8, |raw| raw as i8, |value| (value as u8).into();
    i16: 16, |raw| raw as i16, |value| (value as u16).into();
    i32: 32, |raw| raw as i32, |value| (value as u32).into();
    i64: 64, |raw| raw as i64, |value| value as u64;
    f32: 32, |raw| f32::from_bits(raw as u32), |value| value.to_bits().into();
    f64: 64, |raw| f64::from_bits(raw), |value| value.to_bits();
    TimeOfDay: 48,
        |raw| Self { millis: raw as u32 & MILLIS, days: (raw >> 32) as u16 },
        |time| u64::from(time.millis & MILLIS) | u64::from(time.days) << 32;
    TimeDifference: 48,
        |raw| Self { millis: raw as u32 & MILLIS, days: (raw >> 32) as u16 },
        |time| u64::from(time.millis & MILLIS) | u64::from(time.days) << 32;
}

macro_rules! odd_width {
    ($($name:ident($inner:ty): $bits:literal;)*) => {$(
        #[doc = concat!("A `", stringify!($inner), "` that fits ", $bits, " bits.")]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name($inner);

        impl $name {
            const SPARE: u32 = <$inner>::BITS - $bits;
            /// The least value.
            pub const MIN: Self = Self(<$inner>::MIN >> Self::SPARE);
            /// The greatest value.
            pub const MAX: Self = Self(<$inner>::MAX >> Self::SPARE);

            /// `value`, if it fits.
            pub const fn new(value: $inner) -> Option<Self> {
                if Self::saturating(value).0 == value { Some(Self(value)) } else { None }
            }

            /// The nearest value that fits.
            pub const fn saturating(value: $inner) -> Self {
                if value < Self::MIN.0 {
                    Self::MIN
                } else if value > Self::MAX.0 {
                    Self::MAX
                } else {
                    Self(value)
                }
            }

            /// The value as a plain integer.
            pub const fn get(self) -> $inner {
                self.0
            }
        }

        impl From<$name> for $inner {
            fn from(value: $name) -> Self {
                value.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        scalar! {
            $name: $bits,
                |raw| Self((raw as $inner) << Self::SPARE >> Self::SPARE),
                |value| value.0 as u64 & (u64::MAX >> (64 - $bits));
        }
    )*};
}

odd_width! {
    U24(u32): 24;
    U40(u64): 40;
    U48(u64): 48;
    U56(u64): 56;
    I24(i32): 24;
    I40(i64): 40;
    I48(i64): 48;
    I56(i64): 56;
}

const MILLIS: u32 = 0x0FFF_FFFF;

/// TIME_OF_DAY.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TimeOfDay {
    /// Days since 1 January 1984.
    pub days: u16,
    /// Milliseconds after midnight.
    pub millis: u32,
}

/// TIME_DIFFERENCE.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TimeDifference {
    /// Whole days.
    pub days: u16,
    /// Milliseconds beyond those days.
    pub millis: u32,
}

/// A type of varying length, which is read as a view of its bytes.
pub trait Bytes: sealed::Sealed {
    /// The borrowed form.
    type View<'a>;

    /// Looks at bytes from the wire.
    fn view(bytes: &[u8]) -> Self::View<'_>;

    /// The bytes for the wire.
    fn bytes<'a>(view: Self::View<'a>) -> &'a [u8];
}

macro_rules! bytes {
    ($($(#[$doc:meta])* $name:ident: $view:ty, |$bytes:ident| $from:expr, |$value:ident| $to:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub enum $name {}

        impl sealed::Sealed for $name {}
        impl Bytes for $name {
            type View<'a> = $view;

            fn view($bytes: &[u8]) -> Self::View<'_> {
                $from
            }

            fn bytes<'a>($value: Self::View<'a>) -> &'a [u8] {
                $to
            }
        }
    )*};
}

bytes! {
    /// VISIBLE_STRING, seen as a `&str` that ends at the first NUL or byte that is not UTF-8.
    VisibleString: &'a str, |bytes| leading_text(bytes), |text| text.as_bytes();
    /// OCTET_STRING, seen as `&[u8]`.
    OctetString: &'a [u8], |bytes| bytes, |bytes| bytes;
    /// UNICODE_STRING, seen as [`Utf16`].
    UnicodeString: Utf16<'a>, |bytes| Utf16(bytes), |text| text.0;
    /// DOMAIN. A device streams it through its application; a client sees `&[u8]`.
    Domain: &'a [u8], |bytes| bytes, |bytes| bytes;
}

fn leading_text(bytes: &[u8]) -> &str {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    text.utf8_chunks().next().map_or("", |chunk| chunk.valid())
}

/// Text as little-endian UTF-16 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Utf16<'a>(pub &'a [u8]);

impl<'a> Utf16<'a> {
    /// The characters, with U+FFFD for a lone surrogate.
    pub fn chars(self) -> impl Iterator<Item = char> + 'a {
        let (pairs, _) = self.0.as_chunks();
        char::decode_utf16(pairs.iter().map(|&pair| u16::from_le_bytes(pair)))
            .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
    }
}

impl fmt::Display for Utf16<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.chars().try_for_each(|c| fmt::Write::write_char(f, c))
    }
}

/// A string does not fit its entry's capacity. The entry keeps its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLong;

impl fmt::Display for TooLong {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the string is longer than the entry's capacity")
    }
}

impl core::error::Error for TooLong {}
