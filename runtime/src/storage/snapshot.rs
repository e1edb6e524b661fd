//! What one save leaves in flash: a place for the retired mark, a header, and the image.
//!
//! Format 1 differs only in having one snapshot in each bank. `docs/storage.md` has the layout.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;

use super::StorageError;
use super::chunks::{BLANK, CHUNK, Chunk, Chunks};
use crate::crc::crc32;

const HEADER: u32 = CHUNK;
pub const IMAGE: u32 = 2 * CHUNK;
const RETIRED: u32 = 0;

/// "eds" and the version of the format.
const FORMAT_1: u32 = u32::from_le_bytes(*b"eds\x01");
const FORMAT_2: u32 = u32::from_le_bytes(*b"eds\x02");
const ANY_VERSION: u32 = u32::from_le_bytes([0, 0, 0, 0xFF]);

#[derive(Clone, Copy, Default)]
pub struct Snapshot {
    pub start: u32,
    pub sequence: u32,
    /// The length of the image, and its CRC.
    pub len: u32,
    pub crc: u32,
}

/// The length of the chunks that hold so many bytes.
pub fn padded(len: u32) -> u32 {
    (len + CHUNK - 1) & !(CHUNK - 1)
}

impl Snapshot {
    pub fn end(&self) -> u32 {
        self.start + IMAGE + padded(self.len)
    }

    /// Reads the snapshot at `start`. Returns whether it ends by `end`, and its checksum holds.
    pub fn load(&mut self, flash: &mut Chunks<impl NorFlash>, end: u32) -> bool {
        let Some(capacity) = end.checked_sub(self.start + IMAGE) else {
            return false;
        };
        let Ok(header) = flash.read(self.start + HEADER) else {
            return false;
        };
        let (format, checksum) = (header.word(0), header.word(3));
        (self.sequence, self.len, self.crc) = (header.word(1), header.word(2), 0);
        if !matches!(format, FORMAT_1 | FORMAT_2) || self.len > capacity {
            return false;
        }
        let mut offset = 0;
        while offset < self.len {
            let Ok(Chunk(bytes)) = flash.read(self.start + IMAGE + offset) else {
                return false;
            };
            let left = (self.len - offset) as usize;
            self.crc = crc32(self.crc, bytes.get(..left).unwrap_or(bytes));
            offset += CHUNK;
        }
        self.checksum(format) == checksum
    }

    /// The valid snapshot with the highest sequence number, which is 0 if there is none.
    ///
    /// Every chunk is tried, so neither a damaged snapshot nor a range that has grown hides one.
    pub fn newest(flash: &mut Chunks<impl NorFlash>, range: Range<u32>) -> Self {
        let (mut newest, mut candidate) = (Self::default(), Self::default());
        candidate.start = range.start;
        while candidate.start < range.end {
            if !candidate.load(flash, range.end) {
                candidate.start += CHUNK;
                continue;
            }
            if candidate.sequence > newest.sequence {
                newest = candidate;
            }
            // A stored string may hold anything, so nothing in an image is taken for a header.
            candidate.start = candidate.end();
        }
        newest
    }

    fn checksum(&self, format: u32) -> u32 {
        let add = |crc, word: u32| crc32(crc, &word.to_le_bytes());
        add(add(add(self.crc, format), self.sequence), self.len)
    }

    /// Makes the snapshot valid, once its image is written.
    pub fn write_header(&self, flash: &mut Chunks<impl NorFlash>) -> Result<(), StorageError> {
        let checksum = self.checksum(FORMAT_2);
        flash.write(self.start + HEADER, |header| {
            header.set_all(BLANK);
            header.set_word(0, FORMAT_2);
            header.set_word(1, self.sequence);
            header.set_word(2, self.len);
            header.set_word(3, checksum);
        })
    }

    #[inline(always)]
    pub fn is_retired(&self, flash: &mut Chunks<impl NorFlash>) -> bool {
        !flash.is_blank(self.start)
    }

    /// Notes that a later snapshot has been complete.
    pub fn retire(&self, flash: &mut Chunks<impl NorFlash>) -> Result<(), StorageError> {
        flash.write(self.start, |mark| mark.set_all(RETIRED))
    }
}

/// Whether a bank starts with a retired mark. Another program's bytes may have zeros there too,
/// but they do not go on with our header, nor leave the bank's end blank.
pub fn starts_with_mark(
    flash: &mut Chunks<impl NorFlash>,
    bank: Range<u32>,
) -> Result<bool, StorageError> {
    Ok(flash.read(bank.start)?.is_all(RETIRED)
        && (flash.read(bank.start + HEADER)?.word(0) | ANY_VERSION == FORMAT_2 | ANY_VERSION
            || flash.is_blank(bank.end.saturating_sub(CHUNK))))
}
