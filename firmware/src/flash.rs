//! Storage in a chip's own flash, which is mapped into its memory.

use core::ops::Range;
use core::sync::atomic::{AtomicBool, Ordering};

use edsmith_runtime::storage::FlashStorage;
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

use crate::registers::Registers;

const WORD: usize = 4;
const CHUNK: usize = 32;

static IS_READING: AtomicBool = AtomicBool::new(false);

/// Whether a [`MappedFlash`] is being read.
///
/// A power cut can leave a word whose ECC is wrong. The storage's checksum rejects that word, so
/// a handler of ECC faults should let the program go on while this holds.
pub fn is_being_read() -> bool {
    IS_READING.load(Ordering::SeqCst)
}

/// Erases and programs a chip's flash. Each method gives whether it has succeeded.
pub trait Programmer {
    /// The bytes that are erased at once.
    const PAGE_SIZE: u32;

    /// Erases the page that starts at this address.
    fn erase_page(&mut self, address: u32) -> bool;

    /// Programs erased flash, at an address that is a multiple of 32.
    fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool;

    /// Programs chunks one after another, for a chip that has no quicker way.
    #[inline(always)]
    fn program_all(&mut self, address: u32, chunks: &[[u8; 32]]) -> bool {
        for (index, chunk) in chunks.iter().enumerate() {
            if !self.program(address + (CHUNK * index) as u32, chunk) {
                return false;
            }
        }
        true
    }
}

/// A region of the chip's flash as [`NorFlash`], whose offsets are addresses.
pub struct MappedFlash<P> {
    programmer: P,
    memory: Registers,
    region: Range<u32>,
}

impl<P: Programmer> MappedFlash<P> {
    /// Takes the flash at the addresses of `region`, which is whole pages.
    ///
    /// # Safety
    ///
    /// The region must be mapped flash. No part of the running program may be erased or written.
    #[allow(unsafe_code)]
    pub const unsafe fn new(programmer: P, region: Range<u32>) -> Self {
        Self {
            programmer,
            // SAFETY: `check` keeps each read aligned, and in the region that the caller vouches for.
            memory: unsafe { Registers::at(0) },
            region,
        }
    }

    /// Storage for a node, on the whole region.
    pub fn into_storage(self) -> FlashStorage<Self> {
        let region = self.region.clone();
        FlashStorage::new(self, region)
    }

    fn check(&self, address: u32, len: usize, unit: usize) -> Result<(), NorFlashErrorKind> {
        if !(address as usize).is_multiple_of(unit) || !len.is_multiple_of(unit) {
            Err(NorFlashErrorKind::NotAligned)
        } else if !self.region.contains(&address) || len > (self.region.end - address) as usize {
            Err(NorFlashErrorKind::OutOfBounds)
        } else {
            Ok(())
        }
    }
}

fn outcome(has_succeeded: bool) -> Result<(), NorFlashErrorKind> {
    has_succeeded.then_some(()).ok_or(NorFlashErrorKind::Other)
}

impl<P> ErrorType for MappedFlash<P> {
    type Error = NorFlashErrorKind;
}

impl<P: Programmer> ReadNorFlash for MappedFlash<P> {
    const READ_SIZE: usize = WORD;

    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.check(address, bytes.len(), WORD)?;
        IS_READING.store(true, Ordering::SeqCst);
        for (index, word) in bytes.as_chunks_mut().0.iter_mut().enumerate() {
            *word = (self.memory.read(address as usize + WORD * index)).to_ne_bytes();
        }
        IS_READING.store(false, Ordering::SeqCst);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.region.end as usize
    }
}

impl<P: Programmer> NorFlash for MappedFlash<P> {
    const WRITE_SIZE: usize = CHUNK;
    const ERASE_SIZE: usize = P::PAGE_SIZE as usize;

    fn erase(&mut self, mut from: u32, to: u32) -> Result<(), Self::Error> {
        self.check(from, to.wrapping_sub(from) as usize, Self::ERASE_SIZE)?;
        while from < to {
            outcome(self.programmer.erase_page(from))?;
            from += P::PAGE_SIZE;
        }
        Ok(())
    }

    fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        self.check(address, bytes.len(), CHUNK)?;
        outcome(self.programmer.program_all(address, bytes.as_chunks().0))
    }
}
