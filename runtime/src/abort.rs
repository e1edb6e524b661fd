use core::fmt;
use core::num::NonZeroU32;

/// An SDO abort code. It prints as the code and its meaning.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Abort(NonZeroU32);

macro_rules! abort_codes {
    ($($name:ident = $code:literal, $meaning:literal;)*) => {
        impl Abort {
            $(
                #[doc = concat!("`", stringify!($code), "`: ", $meaning, ".")]
                pub const $name: Self = Self::new($code);
            )*

            /// What the code means, if CiA 301 defines it.
            pub const fn meaning(self) -> Option<&'static str> {
                match self.code() {
                    $($code => Some($meaning),)*
                    _ => None,
                }
            }
        }
    };
}

abort_codes! {
    TOGGLE = 0x0503_0000, "the toggle bit did not alternate";
    TIMEOUT = 0x0504_0000, "the transfer timed out";
    UNKNOWN_COMMAND = 0x0504_0001, "the command is unknown or out of place";
    BLOCK_SIZE = 0x0504_0002, "the block size is invalid";
    SEQUENCE = 0x0504_0003, "the sequence number is invalid";
    CRC = 0x0504_0004, "the CRC does not match";
    OUT_OF_MEMORY = 0x0504_0005, "there is no room for the data";
    UNSUPPORTED_ACCESS = 0x0601_0000, "the entry does not support this access";
    WRITE_ONLY = 0x0601_0001, "the entry is write-only";
    READ_ONLY = 0x0601_0002, "the entry is read-only";
    NO_OBJECT = 0x0602_0000, "the object does not exist";
    NOT_MAPPABLE = 0x0604_0041, "the entry cannot be mapped to this PDO";
    MAPPING_TOO_LONG = 0x0604_0042, "the mapping does not fit the PDO";
    INCOMPATIBLE_PARAMETER = 0x0604_0043, "the value conflicts with another parameter";
    INCOMPATIBLE_DEVICE = 0x0604_0047, "the device has an internal conflict";
    HARDWARE = 0x0606_0000, "the hardware failed";
    WRONG_LENGTH = 0x0607_0010, "the length does not match the entry's type";
    TOO_LONG = 0x0607_0012, "the data is too long for the entry";
    TOO_SHORT = 0x0607_0013, "the data is too short for the entry";
    NO_SUBINDEX = 0x0609_0011, "the sub-index does not exist";
    INVALID_VALUE = 0x0609_0030, "the value is not allowed";
    TOO_HIGH = 0x0609_0031, "the value is too high";
    TOO_LOW = 0x0609_0032, "the value is too low";
    MAXIMUM_BELOW_MINIMUM = 0x0609_0036, "the maximum is below the minimum";
    NO_CONNECTION = 0x060A_0023, "no SDO connection is free";
    GENERAL = 0x0800_0000, "the device gives no reason";
    REFUSED = 0x0800_0020, "the application cannot take or store the data";
    LOCAL_CONTROL = 0x0800_0021, "the device is under local control";
    WRONG_STATE = 0x0800_0022, "the device's present state does not allow this";
    NO_DICTIONARY = 0x0800_0023, "the device has no object dictionary";
    NO_DATA = 0x0800_0024, "no data is available";
}

impl Abort {
    /// The abort with this code. Zero is no abort code, and becomes [`Abort::GENERAL`].
    pub const fn new(code: u32) -> Self {
        match NonZeroU32::new(code) {
            Some(code) => Self(code),
            None => Self::new(0x0800_0000),
        }
    }

    /// The code on the wire.
    pub const fn code(self) -> u32 {
        self.0.get()
    }
}

impl fmt::Display for Abort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = self.meaning().unwrap_or("a code of the device's own");
        write!(f, "abort {:08X}h: {meaning}", self.code())
    }
}

impl fmt::Debug for Abort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Abort({:#010X})", self.code())
    }
}

impl core::error::Error for Abort {}
