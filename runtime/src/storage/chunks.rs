//! NOR flash in aligned chunks, each of which is written once, as flash with ECC demands.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;

use super::StorageError;
use crate::values::{load, store};

pub const CHUNK: u32 = 32;
/// A word of erased flash.
pub const BLANK: u32 = u32::MAX;

/// Some drivers take only buffers that are aligned as words.
#[repr(align(4))]
pub struct Chunk(pub [u8; CHUNK as usize]);

impl Chunk {
    const WORDS: Range<u16> = 0..CHUNK as u16 / 4;

    pub const fn new() -> Self {
        Self([0; CHUNK as usize])
    }

    pub fn word(&self, index: u16) -> u32 {
        load(&self.0, 4 * index).unwrap_or(0)
    }

    pub fn set_word(&mut self, index: u16, word: u32) {
        store(&mut self.0, 4 * index, word);
    }

    pub fn set_all(&mut self, word: u32) {
        Self::WORDS.for_each(|index| self.set_word(index, word));
    }

    pub fn is_all(&self, word: u32) -> bool {
        Self::WORDS
            .into_iter()
            .all(|index| self.word(index) == word)
    }

    pub fn equals(&self, other: &Self) -> bool {
        (Self::WORDS.into_iter()).all(|index| self.word(index) == other.word(index))
    }
}

pub struct Chunks<F> {
    pub flash: F,
    buffer: Chunk,
    /// A write has gone wrong since the last erase, so what reads as blank may not be.
    pub is_suspect: bool,
}

impl<F: NorFlash> Chunks<F> {
    pub fn new(flash: F) -> Self {
        const {
            let chunk = CHUNK as usize;
            assert!(chunk.is_multiple_of(F::READ_SIZE) && chunk.is_multiple_of(F::WRITE_SIZE));
        }
        Self {
            flash,
            buffer: Chunk::new(),
            is_suspect: false,
        }
    }

    // Inlined, so that the result need not pass through memory.
    #[inline(always)]
    pub fn read(&mut self, address: u32) -> Result<&Chunk, StorageError> {
        (self.fill_buffer(address).then_some(&self.buffer)).ok_or(StorageError::Medium)
    }

    fn fill_buffer(&mut self, address: u32) -> bool {
        self.flash.read(address, &mut self.buffer.0).is_ok()
    }

    pub fn is_blank(&mut self, address: u32) -> bool {
        self.fill_buffer(address) && self.buffer.is_all(BLANK)
    }

    /// How many bytes at the start of the range can be written without an erase.
    pub fn room_in(&mut self, range: Range<u32>) -> u32 {
        let mut address = range.start;
        while !self.is_suspect && address < range.end && self.is_blank(address) {
            address += CHUNK;
        }
        address - range.start
    }

    /// Erases the range, unless it is blank.
    pub fn clear(&mut self, Range { start, end }: Range<u32>) -> Result<(), StorageError> {
        if start + self.room_in(start..end) < end {
            self.is_suspect = self.flash.erase(start, end).is_err();
        }
        self.outcome()
    }

    /// Writes the chunk that `fill` makes.
    pub fn write(
        &mut self,
        address: u32,
        fill: impl FnOnce(&mut Chunk),
    ) -> Result<(), StorageError> {
        fill(&mut self.buffer);
        self.write_buffer(address)
    }

    pub fn copy(&mut self, from: u32, to: u32) -> Result<(), StorageError> {
        self.read(from)?;
        self.write_buffer(to)
    }

    fn write_buffer(&mut self, address: u32) -> Result<(), StorageError> {
        // With ECC, a chunk that was written as FFh would pass for erased, and refuse the next write.
        if !self.buffer.is_all(BLANK) {
            self.is_suspect |= self.flash.write(address, &self.buffer.0).is_err();
        }
        self.outcome()
    }

    fn outcome(&self) -> Result<(), StorageError> {
        match self.is_suspect {
            true => Err(StorageError::Medium),
            false => Ok(()),
        }
    }
}
