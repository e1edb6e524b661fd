use core::fmt;

use crate::client::{lss, sdo};
use crate::{Abort, Address};

/// Why a call to a [`Client`](super::Client) failed. `E` is its link's error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error<E> {
    /// The bus failed.
    Link(E),
    /// A read or write of this entry failed.
    Sdo(Address, sdo::Error),
    /// The device's entry has another size than its type in the description.
    WrongSize {
        /// The entry.
        address: Address,
        /// The bytes of the type.
        expected: usize,
        /// The bytes that came.
        received: usize,
    },
    /// An LSS service failed.
    Lss(lss::Error),
    /// What was waited for did not come.
    Timeout,
    /// A PDO is shorter than its default mapping.
    PdoTooShort,
    /// A mapping has more than 64 bits or entries.
    MappingTooLong,
    /// A PDO's number is not from 1 to 512.
    NoSuchPdo,
    /// The PDO that is waited for is switched off by its COB-ID.
    PdoNotValid,
}

impl<E> Error<E> {
    /// The code with which the device refused, if it did.
    pub const fn abort(&self) -> Option<Abort> {
        match self {
            Self::Sdo(_, sdo::Error::Aborted(abort)) => Some(*abort),
            _ => None,
        }
    }
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Link(error) => error.fmt(f),
            Self::Sdo(address, error) => write!(f, "{address}: {error}"),
            Self::WrongSize {
                address,
                expected,
                received,
            } => write!(f, "{address}: {received} bytes came, not {expected}"),
            Self::Lss(error) => write!(f, "LSS: {error}"),
            Self::Timeout => f.write_str("the device sent nothing in time"),
            Self::PdoTooShort => f.write_str("the PDO is shorter than its default mapping"),
            Self::MappingTooLong => f.write_str("a PDO holds at most 64 bits"),
            Self::NoSuchPdo => f.write_str("PDOs are numbered from 1 to 512"),
            Self::PdoNotValid => f.write_str("the PDO is switched off by its COB-ID"),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> core::error::Error for Error<E> {}
