use core::fmt;

use crate::Abort;

/// The value of 1F57h: bit 0 means busy, and bits 1 to 7 are a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u32);

macro_rules! codes {
    ($($name:ident = $code:literal, $meaning:literal;)*) => {
        impl Status {
            $(pub const $name: Self = Self($code << 1);)*

            fn meaning(self) -> Option<&'static str> {
                match self.code() {
                    $($code => Some($meaning),)*
                    _ => None,
                }
            }
        }
    };
}

codes! {
    FINE = 0, "no error";
    NO_PROGRAM = 1, "there is no valid program";
    UNKNOWN_FORMAT = 2, "the format of the image is unknown";
    DAMAGED = 3, "the image is damaged: its length or checksum is wrong";
    NOT_CLEARED = 4, "the program was not cleared first";
    WRITE_FAILED = 5, "the flash could not be written";
    WRONG_ADDRESS = 6, "the image does not suit the memory map";
    PROTECTED = 7, "the flash is write-protected";
    UNSPECIFIED = 63, "the device gives no reason";
    // From 64 on, each maker has its own.
    OTHER_PRODUCT = 64, "the image is for another product";
    OTHER_BOARD = 65, "the image is for another board";
    NOT_AUTHENTIC = 66, "the image is not signed with the device's key";
}

impl Status {
    pub const BUSY: Self = Self(1);

    pub fn is_busy(self) -> bool {
        self.0 & Self::BUSY.0 != 0
    }

    pub fn code(self) -> u8 {
        self.0 as u8 >> 1
    }

    pub fn is_makers_own(self) -> bool {
        self.code() >= Self::OTHER_PRODUCT.code()
    }

    /// What ends a download that has failed in this way.
    pub(super) fn abort(self) -> Abort {
        match self {
            Self::NOT_CLEARED => Abort::WRONG_STATE,
            Self::WRITE_FAILED => Abort::HARDWARE,
            _ => Abort::REFUSED,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.meaning().unwrap_or("an error of the maker's own"))
    }
}
