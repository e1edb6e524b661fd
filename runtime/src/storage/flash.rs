//! An image in two banks of NOR flash, which survives a power cut at any step of a save.
//!
//! A save writes a snapshot behind the current one, or in the other bank if there is no room, and
//! then retires the current one. The valid snapshot with the highest sequence number counts. If
//! that one is retired, its successor was complete and has been damaged since.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;

use super::chunks::{CHUNK, Chunk, Chunks};
use super::snapshot::{IMAGE, Snapshot, padded, starts_with_mark};
use super::{Storage, StorageError};
use crate::crc::crc32;
use crate::values::{copy, store};

/// [`Storage`] on NOR flash whose read and write sizes divide 32.
pub struct FlashStorage<F> {
    /// The first bank ends at `middle`, and the second at `end`.
    start: u32,
    middle: u32,
    end: u32,
    /// Whether a snapshot counts. If not, `current` is an empty one at the second bank's start.
    has_current: bool,
    current: Snapshot,
    /// The snapshot that is being made. As long as its image is the same as the current one, it
    /// has that one's place and no room, and nothing is written.
    draft: Snapshot,
    /// The blank bytes from the draft's start.
    room: u32,
    unwritten: Chunk,
    flash: Chunks<F>,
}

impl<F: NorFlash> FlashStorage<F> {
    /// Uses `range` of the flash as two banks. It must be an even number of erase pages. Each bank
    /// holds an image of its size less 64 bytes, and is erased the less often the more it holds.
    ///
    /// Stored values outlast a firmware update whose range contains the old one.
    pub fn new(flash: F, range: Range<u32>) -> Self {
        let bank_size = range.end.saturating_sub(range.start) / 2;
        Self {
            start: range.start,
            middle: range.start + bank_size,
            end: range.start + 2 * bank_size,
            has_current: false,
            current: Snapshot::default(),
            draft: Snapshot::default(),
            room: 0,
            unwritten: Chunk::new(),
            flash: Chunks::new(flash),
        }
    }

    /// The flash, for other data outside the range.
    pub fn flash_mut(&mut self) -> &mut F {
        &mut self.flash.flash
    }

    #[inline(always)]
    fn own_bank(&self) -> Range<u32> {
        match self.current.start < self.middle {
            true => self.start..self.middle,
            false => self.middle..self.end,
        }
    }

    /// That happens only when the range has grown, and so its middle has moved.
    #[inline(always)]
    fn is_in_both_banks(&self) -> bool {
        self.current.start < self.middle && self.middle < self.current.end()
    }

    /// What can be erased without harm to the current snapshot.
    fn spare(&self) -> Range<u32> {
        let (mut before, mut after) = (self.start..self.middle, self.middle..self.end);
        if !self.is_in_both_banks() {
            return if self.current.start < self.middle {
                after
            } else {
                before
            };
        }
        let page = (F::ERASE_SIZE as u32).max(CHUNK);
        before.end = self.current.start / page * page;
        after.start = self.current.end().div_ceil(page) * page;
        if before.len() < after.len() {
            after
        } else {
            before
        }
    }

    fn room_behind_current(&mut self) -> u32 {
        self.flash.room_in(self.current.end()..self.own_bank().end)
    }

    /// Gives the draft a place for an image of `size` bytes, and takes along the first `kept`.
    fn make_room(&mut self, kept: u32, size: u32) -> Result<(), StorageError> {
        if IMAGE + size <= self.room {
            return Ok(());
        }
        let (mut place, mut room) = (self.current.end(), self.room_behind_current());
        let mut step = 1;
        if !self.has_current || IMAGE + size > room {
            let spare = self.spare();
            (place, room) = (spare.start, spare.len() as u32);
            if IMAGE + size > room {
                return Err(StorageError::Full);
            }
            self.flash.clear(spare)?;
            // The next number may be in a half-written header, which could read as valid one day.
            step = 2;
        }
        let mut offset = IMAGE;
        while offset < IMAGE + kept {
            self.flash.copy(self.draft.start + offset, place + offset)?;
            offset += CHUNK;
        }
        (self.draft.start, self.room) = (place, room);
        self.draft.sequence = self.current.sequence.saturating_add(step);
        Ok(())
    }

    /// Puts a byte at this offset of the draft's image.
    fn put(&mut self, offset: u32, byte: u8) -> Result<(), StorageError> {
        store(&mut self.unwritten.0, (offset % CHUNK) as u16, byte);
        if !(offset + 1).is_multiple_of(CHUNK) {
            return Ok(());
        }
        let offset = offset + 1 - CHUNK;
        if self.room == 0 && offset < self.current.len {
            let stored = self.flash.read(self.current.start + IMAGE + offset)?;
            if stored.equals(&self.unwritten) {
                return Ok(());
            }
        }
        self.make_room(offset, offset + CHUNK)?;
        let address = self.draft.start + IMAGE + offset;
        self.flash
            .write(address, |chunk| copy(&mut chunk.0, &self.unwritten.0))
    }

    /// Makes the draft the current snapshot.
    fn complete_draft(&mut self) -> Result<(), StorageError> {
        let size = padded(self.draft.len);
        self.make_room(size, size)?;
        self.draft.write_header(&mut self.flash)?;
        // Worn cells must fail the save now, while the old image still counts.
        if !self.draft.load(&mut self.flash, self.end) {
            self.flash.is_suspect = true;
            return Err(StorageError::Medium);
        }
        // The new image counts without the mark, which only tells later damage from a power cut.
        if self.has_current || self.flash.clear(self.middle..self.end).is_ok() {
            let _ = self.current.retire(&mut self.flash);
        }
        (self.current, self.has_current) = (self.draft, true);
        Ok(())
    }
}

impl<F: NorFlash> Storage for FlashStorage<F> {
    fn prepare(&mut self) {
        if self.open().is_err() {
            return;
        }
        // A failure shows when a save needs the room.
        let bank = self.own_bank();
        if !self.has_current {
            let _ = self.flash.clear(bank);
        } else if self.room_behind_current() >= bank.len() as u32 / 2 {
            return;
        } else if self.current.start == bank.start {
            // The spare has the only retired mark, without which damage would pass for blank flash.
            return;
        }
        let _ = self.flash.clear(self.spare());
    }

    fn open(&mut self) -> Result<u32, StorageError> {
        let (flash, current) = (&mut self.flash, &mut self.current);
        // To search takes milliseconds, which a running device should not spend at each save.
        let is_known = self.has_current && !flash.is_suspect && !current.is_retired(flash);
        if !(is_known && current.load(flash, self.end)) {
            *current = Snapshot::newest(flash, self.start..self.end);
        }
        self.has_current = current.sequence != 0 && !current.is_retired(flash);
        if self.has_current {
            return Ok(current.len);
        }
        (current.start, current.len) = (self.middle, 0);
        let is_damaged = current.sequence != 0
            || starts_with_mark(flash, self.start..self.middle)?
            || starts_with_mark(flash, self.middle..self.end)?;
        if is_damaged {
            Err(StorageError::Damaged)
        } else {
            Ok(0)
        }
    }

    fn read(&mut self, offset: u32, mut bytes: &mut [u8]) -> Result<(), StorageError> {
        let mut address = (self.current.start + IMAGE).wrapping_add(offset);
        while !bytes.is_empty() {
            let chunk = self.flash.read(address - address % CHUNK)?;
            let wanted = chunk
                .0
                .get((address % CHUNK) as usize..)
                .unwrap_or_default();
            copy(bytes, wanted);
            address = address.wrapping_add(wanted.len() as u32);
            bytes = bytes.get_mut(wanted.len()..).unwrap_or_default();
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<(), StorageError> {
        (self.draft, self.room) = (self.current, 0);
        if self.is_in_both_banks() {
            // It is moved aside as it is, so that the new image has a whole bank.
            self.complete_draft()?;
        }
        (self.draft.len, self.draft.crc, self.room) = (0, 0, 0);
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), StorageError> {
        self.draft.crc = crc32(self.draft.crc, bytes);
        for &byte in bytes {
            self.put(self.draft.len, byte)?;
            self.draft.len += 1;
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        for offset in self.draft.len..padded(self.draft.len) {
            self.put(offset, 0xFF)?;
        }
        let is_unchanged = self.has_current && self.room == 0 && self.draft.len == self.current.len;
        if is_unchanged {
            Ok(())
        } else {
            self.complete_draft()
        }
    }
}
