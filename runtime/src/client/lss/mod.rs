//! The LSS master of CiA 305, as state machines.

mod fastscan;
mod request;

use core::fmt;

pub use fastscan::Fastscan;
pub use request::Request;

/// Why an LSS service failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// No device answered in time.
    Timeout,
    /// The device does not support this node-ID or bit rate, or cannot store at all.
    Unsupported,
    /// The device's storage failed.
    Storage,
    /// The device refused with another code.
    Refused {
        /// The error code; 255 refers to `detail`.
        code: u8,
        /// The maker's own code.
        detail: u8,
    },
    /// A device answered a fastscan at first, but did not confirm the identity that was found.
    ScanLost,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Timeout => f.write_str("no device answers"),
            Self::Unsupported => f.write_str("the device does not support this"),
            Self::Storage => f.write_str("the device's storage failed"),
            Self::Refused { code, detail } => {
                write!(f, "the device refuses with error {code}, detail {detail}")
            }
            Self::ScanLost => f.write_str("the fastscan lost its device; allow more time a step"),
        }
    }
}

impl core::error::Error for Error {}
