//! Where a node keeps its parameters while the power is off.

mod chunks;
mod flash;
mod snapshot;

use core::fmt;

pub use flash::FlashStorage;

/// Holds one image of bytes, and replaces it as a whole. [`FlashStorage`] is the usual one.
pub trait Storage {
    /// Whether anything can be stored.
    #[doc(hidden)]
    const PRESENT: bool = true;

    /// Does slow work that would otherwise hold up a save. `Node::start` calls it, before the
    /// node is on the bus.
    fn prepare(&mut self) {}

    /// Finds and verifies the image. Gives its length, which is 0 if nothing has been stored.
    fn open(&mut self) -> Result<u32, StorageError>;

    /// Reads from the opened image, also while its successor is being written.
    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), StorageError>;

    /// Starts a new image. `open` has been called just before, and may have failed.
    fn begin(&mut self) -> Result<(), StorageError>;

    /// Adds bytes to the new image.
    fn append(&mut self, bytes: &[u8]) -> Result<(), StorageError>;

    /// Makes the new image the one that `open` finds. Until then that must be the old one.
    fn commit(&mut self) -> Result<(), StorageError>;

    /// What updates the firmware, which shares the flash.
    #[doc(hidden)]
    #[inline(always)]
    fn program(&mut self) -> Option<&mut dyn crate::update::Program> {
        None
    }
}

/// Why storage cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StorageError {
    /// The image is not what was saved, or is of an unknown version.
    Damaged,
    /// The image does not fit.
    Full,
    /// The medium has failed, or there is none.
    Medium,
}

impl fmt::Display for StorageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Damaged => "the stored values are damaged",
            Self::Full => "the values do not fit the storage",
            Self::Medium => "the storage medium has failed",
        })
    }
}

impl core::error::Error for StorageError {}

/// No storage: the device starts with its defaults, and refuses to save.
impl Storage for () {
    const PRESENT: bool = false;

    fn open(&mut self) -> Result<u32, StorageError> {
        Ok(0)
    }

    fn read(&mut self, _: u32, _: &mut [u8]) -> Result<(), StorageError> {
        Err(StorageError::Medium)
    }

    fn begin(&mut self) -> Result<(), StorageError> {
        Err(StorageError::Medium)
    }

    fn append(&mut self, _: &[u8]) -> Result<(), StorageError> {
        Err(StorageError::Medium)
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        Err(StorageError::Medium)
    }
}
