//! `FlashStorage` over as little driver as there can be. It is weighed, and never run.

use edsmith_runtime::storage::FlashStorage;
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

use crate::board::{Register, stored_byte};

const PAGE: usize = 2048;

pub type Driver = FlashStorage<Flash>;

pub struct Flash;

pub fn driver() -> Driver {
    FlashStorage::new(Flash, 0..2 * PAGE as u32)
}

/// Lets the hardware refuse, so that the handling of errors is linked.
fn select(offset: u32) -> Result<(), NorFlashErrorKind> {
    Register::StoredLen.write(offset);
    match Register::StoredLen.read() {
        0 => Err(NorFlashErrorKind::Other),
        _ => Ok(()),
    }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        for (offset, byte) in (offset..).zip(bytes) {
            *byte = stored_byte(offset);
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        2 * PAGE
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 8;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, _: u32) -> Result<(), Self::Error> {
        select(from)
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        select(offset)?;
        Register::Append.write_each(bytes);
        Ok(())
    }
}
