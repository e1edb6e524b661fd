//! `FlashStorage` over as little driver as there can be. It is weighed, and never run.

use core::marker::PhantomData;

use edsmith_runtime::storage::FlashStorage;
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

use crate::Hardware;

const PAGE: usize = 2048;

pub type Driver<H> = FlashStorage<Flash<H>>;

pub struct Flash<H>(PhantomData<H>);

pub fn driver<H: Hardware>() -> Driver<H> {
    FlashStorage::new(Flash(PhantomData), 0..2 * PAGE as u32)
}

/// Lets the hardware refuse, so that the handling of errors is linked.
fn select<H: Hardware>(offset: u32) -> Result<(), NorFlashErrorKind> {
    H::set_stored_len(offset);
    match H::stored_len() {
        0 => Err(NorFlashErrorKind::Other),
        _ => Ok(()),
    }
}

impl<H> ErrorType for Flash<H> {
    type Error = NorFlashErrorKind;
}

impl<H: Hardware> ReadNorFlash for Flash<H> {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        for (offset, byte) in (offset..).zip(bytes) {
            *byte = H::read_byte(offset);
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        2 * PAGE
    }
}

impl<H: Hardware> NorFlash for Flash<H> {
    const WRITE_SIZE: usize = 8;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, _: u32) -> Result<(), Self::Error> {
        select::<H>(from)
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        select::<H>(offset)?;
        bytes.iter().copied().for_each(H::append_byte);
        Ok(())
    }
}
