//! The region STORAGE of `memory.x` as NOR flash. Its offsets are addresses.

use core::sync::atomic::{AtomicBool, Ordering};

use edsmith_runtime::storage::FlashStorage;
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

use crate::flash::Flash;

unsafe extern "C" {
    static _storage_start: u8;
    static _storage_end: u8;
}

/// Tells the handler of ECC faults, on a chip that has them, that the storage is the cause.
pub static IS_READING: AtomicBool = AtomicBool::new(false);

fn region() -> core::ops::Range<u32> {
    &raw const _storage_start as u32..&raw const _storage_end as u32
}

pub type Storage = FlashStorage<Region>;

pub fn storage(flash: Flash) -> Storage {
    FlashStorage::new(Region(flash), region())
}

pub struct Region(Flash);

fn check(address: u32, len: usize) -> Result<(), NorFlashErrorKind> {
    let is_inside = region().contains(&address) && len as u32 <= region().end - address;
    outcome(is_inside)
}

fn outcome(is_ok: bool) -> Result<(), NorFlashErrorKind> {
    is_ok.then_some(()).ok_or(NorFlashErrorKind::Other)
}

impl ErrorType for Region {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Region {
    const READ_SIZE: usize = 1;

    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        check(address, bytes.len())?;
        IS_READING.store(true, Ordering::SeqCst);
        for (byte, address) in bytes.iter_mut().zip(address..) {
            // SAFETY: the address is in the region, which is mapped and which nothing else uses.
            *byte = unsafe { (address as *const u8).read_volatile() };
        }
        IS_READING.store(false, Ordering::SeqCst);
        Ok(())
    }

    fn capacity(&self) -> usize {
        region().end as usize
    }
}

impl NorFlash for Region {
    const WRITE_SIZE: usize = 32;
    const ERASE_SIZE: usize = Flash::PAGE_SIZE as usize;

    fn erase(&mut self, mut from: u32, to: u32) -> Result<(), Self::Error> {
        while from < to {
            check(from, Self::ERASE_SIZE)?;
            outcome(self.0.erase_page(from))?;
            from += Flash::PAGE_SIZE;
        }
        Ok(())
    }

    fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check(address, bytes.len())?;
        for (index, chunk) in bytes.as_chunks::<32>().0.iter().enumerate() {
            outcome(self.0.program(address + 32 * index as u32, chunk))?;
        }
        Ok(())
    }
}
