//! An image in two banks of NOR flash, which survives a power cut at any step of a save.
//!
//! A save erases the spare bank, writes the image, then its header, and last marks the old bank as
//! retired. The valid bank with the higher sequence number counts. If that one is retired, its
//! successor was complete and has been damaged since. `docs/storage.md` has the layout.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;

use super::{Storage, StorageError};
use crate::crc::crc32;
use crate::values::{copy, load, store};

/// Flash is read and written in aligned chunks, each written once, as flash with ECC demands.
const CHUNK: u32 = 32;
type Chunk = [u8; CHUNK as usize];
const BLANK: Chunk = [0xFF; CHUNK as usize];
const RETIRED: Chunk = [0; CHUNK as usize];

const RETIRED_MARK: u32 = 0;
const HEADER: u32 = CHUNK;
const IMAGE: u32 = 2 * CHUNK;

/// "eds" and the version of the bank format.
const MAGIC: u32 = u32::from_le_bytes(*b"eds\x01");

/// Some drivers take only buffers that are aligned as words.
#[derive(Clone, Copy)]
#[repr(align(4))]
struct Buffer(Chunk);

#[derive(Clone, Copy)]
struct Bank {
    start: u32,
    sequence: u32,
    len: u32,
}

/// [`Storage`] on NOR flash whose read and write sizes divide 32.
pub struct FlashStorage<F> {
    flash: F,
    start: u32,
    bank_size: u32,
    /// The bank that the next save leaves alone.
    current: Bank,
    written: u32,
    crc: u32,
    unwritten: Buffer,
}

impl<F: NorFlash> FlashStorage<F> {
    /// Uses `range` of the flash as two banks. It must be an even number of erase pages, and
    /// must not move in a firmware update. Each bank holds its size less 64 bytes.
    pub fn new(flash: F, range: Range<u32>) -> Self {
        const {
            let chunk = CHUNK as usize;
            assert!(chunk.is_multiple_of(F::READ_SIZE) && chunk.is_multiple_of(F::WRITE_SIZE));
        }
        Self {
            flash,
            start: range.start,
            bank_size: range.end.saturating_sub(range.start) / 2,
            current: Bank {
                start: range.start,
                sequence: 0,
                len: 0,
            },
            written: 0,
            crc: 0,
            unwritten: Buffer(BLANK),
        }
    }

    /// The flash, for other data outside the range.
    pub fn flash_mut(&mut self) -> &mut F {
        &mut self.flash
    }

    fn other_bank(&self, start: u32) -> u32 {
        if start == self.start {
            start + self.bank_size
        } else {
            self.start
        }
    }

    fn read_chunk(&mut self, address: u32) -> Result<Buffer, StorageError> {
        let mut chunk = Buffer(BLANK);
        let result = self.flash.read(address, &mut chunk.0);
        result.map(|()| chunk).map_err(|_| StorageError::Medium)
    }

    fn write_chunk(&mut self, address: u32, chunk: &Buffer) -> Result<(), StorageError> {
        (self.flash.write(address, &chunk.0)).map_err(|_| StorageError::Medium)
    }

    fn is_retired(&mut self, bank: u32) -> bool {
        let mark = self.read_chunk(bank + RETIRED_MARK);
        !mark.is_ok_and(|mark| mark.0.iter().all(|&byte| byte == 0xFF))
    }

    /// Whether a save has retired this bank. Another program's bytes may have zeros in the place
    /// of the mark, but they do not go on with our header, nor leave the bank's end blank.
    fn was_retired_by_a_save(&mut self, bank: u32) -> Result<bool, StorageError> {
        let last = (bank + self.bank_size).saturating_sub(CHUNK);
        Ok(self.read_chunk(bank + RETIRED_MARK)?.0 == RETIRED
            && (load(&self.read_chunk(bank + HEADER)?.0, 0) == Some(MAGIC)
                || self.read_chunk(last)?.0 == BLANK))
    }

    fn erase(&mut self, bank: u32) -> Result<(), StorageError> {
        (self.flash.erase(bank, bank + self.bank_size)).map_err(|_| StorageError::Medium)
    }

    /// The bank at `start`, if its checksum holds.
    fn verify(&mut self, start: u32) -> Option<Bank> {
        let header = self.read_chunk(start + HEADER).ok()?.0;
        let field = |at| load::<u32>(&header, at);
        let (sequence, len) = (field(4)?, field(8)?);
        if field(0)? != MAGIC || len > self.bank_size.checked_sub(IMAGE)? {
            return None;
        }
        let (mut crc, mut offset) = (0, 0);
        while offset < len {
            let chunk = self.read_chunk(start + IMAGE + offset).ok()?.0;
            crc = crc32(crc, chunk.get(..(len - offset).min(CHUNK) as usize)?);
            offset += CHUNK;
        }
        (crc32(crc, header.get(..12)?) == field(12)?).then_some(Bank {
            start,
            sequence,
            len,
        })
    }

    /// Writes the chunk that the last appended byte is in.
    fn write_unwritten(&mut self) -> Result<(), StorageError> {
        let offset = IMAGE + self.written.saturating_sub(1) / CHUNK * CHUNK;
        if offset + CHUNK > self.bank_size {
            return Err(StorageError::Full);
        }
        let chunk = core::mem::replace(&mut self.unwritten, Buffer(BLANK));
        self.write_chunk(self.other_bank(self.current.start) + offset, &chunk)
    }
}

impl<F: NorFlash> Storage for FlashStorage<F> {
    fn open(&mut self) -> Result<u32, StorageError> {
        let second = self.start + self.bank_size;
        // With nothing stored, the first save goes to the first bank and retires the second.
        self.current = Bank {
            start: second,
            sequence: 0,
            len: 0,
        };
        for start in [self.start, second] {
            match self.verify(start) {
                Some(bank) if bank.sequence > self.current.sequence => self.current = bank,
                _ => {}
            }
        }
        let is_damaged = match self.current.sequence {
            0 => self.was_retired_by_a_save(self.start)? || self.was_retired_by_a_save(second)?,
            _ => self.is_retired(self.current.start),
        };
        if is_damaged {
            return Err(StorageError::Damaged);
        }
        Ok(self.current.len)
    }

    fn read(&mut self, offset: u32, mut bytes: &mut [u8]) -> Result<(), StorageError> {
        let mut address = (self.current.start + IMAGE).wrapping_add(offset);
        while !bytes.is_empty() {
            let chunk = self.read_chunk(address - address % CHUNK)?.0;
            let wanted = chunk.get((address % CHUNK) as usize..).unwrap_or_default();
            copy(bytes, wanted);
            address = address.wrapping_add(wanted.len() as u32);
            bytes = bytes.get_mut(wanted.len()..).unwrap_or_default();
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<(), StorageError> {
        (self.written, self.crc, self.unwritten) = (0, 0, Buffer(BLANK));
        self.erase(self.other_bank(self.current.start))
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), StorageError> {
        self.crc = crc32(self.crc, bytes);
        for &byte in bytes {
            store(&mut self.unwritten.0, (self.written % CHUNK) as u16, byte);
            self.written += 1;
            if self.written.is_multiple_of(CHUNK) {
                self.write_unwritten()?;
            }
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        if !self.written.is_multiple_of(CHUNK) {
            self.write_unwritten()?;
        }
        let (old, new) = (self.current.start, self.other_bank(self.current.start));
        let mut header = Buffer(BLANK);
        store(&mut header.0, 0, MAGIC);
        store(&mut header.0, 4, self.current.sequence.saturating_add(1));
        store(&mut header.0, 8, self.written);
        let crc = crc32(self.crc, header.0.get(..12).unwrap_or_default());
        store(&mut header.0, 12, crc);
        self.write_chunk(new + HEADER, &header)?;
        // Worn cells must fail the save now, while the old image still counts.
        self.current = self.verify(new).ok_or(StorageError::Medium)?;
        if self.current.sequence == 1 && self.is_retired(old) {
            // The bank holds no image, but something else where the mark must go.
            let _ = self.erase(old);
        }
        if !self.is_retired(old) {
            // The new image counts without the mark, which only tells later damage from a power cut.
            let _ = self.write_chunk(old + RETIRED_MARK, &Buffer(RETIRED));
        }
        Ok(())
    }
}
