//! NOR flash as strict as one with ECC, whose power can be cut in the middle of any step.

use std::cell::RefCell;
use std::rc::Rc;

use edsmith_runtime::storage::FlashStorage;
use embedded_storage::nor_flash::{self, ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

pub const SIZE: usize = 4096;

/// What becomes of the bytes of the step that the power cut interrupts.
#[derive(Clone, Copy, Debug)]
pub enum Tear {
    Untouched,
    Prefix(usize),
    Suffix(usize),
    /// Each bit has changed or not, by a generator with this seed.
    Bits(u32),
    Complete,
}

pub fn tears() -> impl Iterator<Item = Tear> {
    let lengths = [1, 8, 15, 16, 31, 32, 33, 48, 64, 512];
    let parts = lengths
        .into_iter()
        .flat_map(|len| [Tear::Prefix(len), Tear::Suffix(len)]);
    parts
        .chain((1..4).map(Tear::Bits))
        .chain([Tear::Untouched, Tear::Complete])
}

#[derive(Clone)]
pub struct Cells {
    pub bytes: Vec<u8>,
    /// The steps until the cut, and how that one ends.
    pub cut: Option<(usize, Tear)>,
    pub is_off: bool,
    /// The address of the step that was cut.
    pub cut_at: Option<usize>,
    pub erased_pages: usize,
    /// An STM32 allows that, and the bootloader relies on it to repeat a torn mark.
    pub takes_zeros_anywhere: bool,
}

#[derive(Clone)]
pub struct Flash(pub Rc<RefCell<Cells>>);

impl Flash {
    pub fn holding(bytes: &[u8]) -> Self {
        let mut bytes = bytes.to_vec();
        bytes.resize(SIZE.max(bytes.len()), 0xFF);
        Self(Rc::new(RefCell::new(Cells {
            bytes,
            cut: None,
            is_off: false,
            cut_at: None,
            erased_pages: 0,
            takes_zeros_anywhere: false,
        })))
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.0.borrow().bytes.clone()
    }

    pub fn storage(&self) -> FlashStorage<Self> {
        FlashStorage::new(self.clone(), 0..SIZE as u32)
    }

    fn step(&mut self, start: usize, wanted: &[u8]) -> Result<(), NorFlashErrorKind> {
        let cells = &mut *self.0.borrow_mut();
        let tear = match &mut cells.cut {
            _ if cells.is_off => Tear::Untouched,
            Some((0, tear)) => {
                (cells.is_off, cells.cut_at) = (true, Some(start));
                *tear
            }
            Some((left, _)) => {
                *left -= 1;
                Tear::Complete
            }
            None => Tear::Complete,
        };
        let mut noise = if let Tear::Bits(seed) = tear { seed } else { 0 };
        for (position, (cell, wanted)) in cells.bytes[start..].iter_mut().zip(wanted).enumerate() {
            noise = noise.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let changed = match tear {
                Tear::Untouched => 0,
                Tear::Prefix(len) => u8::from(position < len) * 0xFF,
                Tear::Suffix(skipped) => u8::from(position >= skipped) * 0xFF,
                Tear::Bits(_) => (noise >> 24) as u8,
                Tear::Complete => 0xFF,
            };
            *cell = (*cell & !changed) | (wanted & changed);
        }
        if cells.is_off {
            Err(NorFlashErrorKind::Other)
        } else {
            Ok(())
        }
    }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 4;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        nor_flash::check_read(self, offset, bytes.len()).unwrap();
        bytes.copy_from_slice(&self.0.borrow().bytes[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.0.borrow().bytes.len()
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 8;
    const ERASE_SIZE: usize = 1024;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        nor_flash::check_erase(self, from, to).unwrap();
        self.0.borrow_mut().erased_pages += (to - from) as usize / Self::ERASE_SIZE;
        let mut pages = (from as usize..to as usize).step_by(Self::ERASE_SIZE);
        pages.try_for_each(|page| self.step(page, &[0xFF; Self::ERASE_SIZE]))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        nor_flash::check_write(self, offset, bytes.len()).unwrap();
        let is_blank = self.0.borrow().bytes[offset as usize..][..bytes.len()]
            .iter()
            .all(|&it| it == 0xFF);
        let is_allowed = self.0.borrow().takes_zeros_anywhere && bytes.iter().all(|&it| it == 0);
        assert!(
            is_blank || is_allowed || self.0.borrow().is_off,
            "a second write at {offset}"
        );
        self.step(offset as usize, bytes)
    }
}
