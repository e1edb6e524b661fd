//! A range of a flash, as `embassy-boot` wants one.

use core::cell::RefCell;
use core::ops::Range;

use edsmith_runtime::update::CHUNK;
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

pub struct Partition<'a, F> {
    flash: &'a RefCell<F>,
    range: Range<u32>,
    erase_mark: Option<u32>,
}

type Outcome = Result<(), NorFlashErrorKind>;

impl<'a, F: NorFlash> Partition<'a, F> {
    pub fn new(flash: &'a RefCell<F>, range: Range<u32>) -> Self {
        Self {
            flash,
            range,
            erase_mark: None,
        }
    }

    /// The same, but it writes zeros at this address of the flash before it erases anything.
    pub fn marking_erase_at(mut self, address: u32) -> Self {
        self.erase_mark = Some(address);
        self
    }

    fn access(
        &self,
        offset: u32,
        len: usize,
        action: impl FnOnce(&mut F, u32) -> Result<(), F::Error>,
    ) -> Outcome {
        if (offset as usize).saturating_add(len) > self.capacity() {
            return Err(NorFlashErrorKind::OutOfBounds);
        }
        let flash = self.flash.try_borrow_mut().ok();
        let done = flash.and_then(|mut it| action(&mut it, self.range.start + offset).ok());
        done.ok_or(NorFlashErrorKind::Other)
    }
}

impl<F> ErrorType for Partition<'_, F> {
    type Error = NorFlashErrorKind;
}

impl<F: NorFlash> ReadNorFlash for Partition<'_, F> {
    const READ_SIZE: usize = F::READ_SIZE;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Outcome {
        self.access(offset, bytes.len(), |flash, at| flash.read(at, bytes))
    }

    fn capacity(&self) -> usize {
        self.range.len()
    }
}

impl<F: NorFlash> NorFlash for Partition<'_, F> {
    const WRITE_SIZE: usize = CHUNK;
    const ERASE_SIZE: usize = F::ERASE_SIZE;

    fn erase(&mut self, from: u32, to: u32) -> Outcome {
        let len = to.wrapping_sub(from);
        self.access(from, len as usize, |flash, at| {
            if let Some(mark) = self.erase_mark {
                flash.write(mark, &[0; CHUNK])?;
            }
            flash.erase(at, at + len)
        })
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Outcome {
        // Erased flash holds that already.
        if bytes.iter().all(|&byte| byte == 0xFF) {
            return Ok(());
        }
        self.access(offset, bytes.len(), |flash, at| flash.write(at, bytes))
    }
}
