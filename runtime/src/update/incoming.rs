//! An image on its way from the bus to the spare slot.

use super::{CHUNK, Header, Label, Slots, Status};
use crate::crc::crc32;
use crate::values::copy;
use crate::wire::sdo::{LARGEST_BLOCK, SEGMENT};

/// A whole block of an SDO transfer, behind the bytes that did not fill a chunk.
const BUFFER: usize = (LARGEST_BLOCK as usize * SEGMENT + CHUNK - 1).next_multiple_of(CHUNK);

pub struct Incoming {
    /// Of the program. Both are 0 until the header has come.
    pub len: u32,
    pub identification: u32,
    written: u32,
    /// Of what the slot holds, so that it also tells of flash that has failed.
    crc: u32,
    waiting: usize,
    buffer: [u8; BUFFER],
}

impl Incoming {
    pub const fn new() -> Self {
        Self {
            len: 0,
            identification: 0,
            written: 0,
            crc: 0,
            waiting: 0,
            buffer: [0; BUFFER],
        }
    }

    pub fn begin(&mut self) {
        (self.len, self.written, self.crc, self.waiting) = (0, 0, 0, 0);
    }

    pub fn take(&mut self, slots: &mut impl Slots, bytes: &[u8]) -> Result<(), Status> {
        for &byte in bytes {
            if self.waiting == BUFFER {
                self.flush(slots)?;
            }
            let place = self.buffer.get_mut(self.waiting);
            *place.ok_or(Status::UNSPECIFIED)? = byte;
            self.waiting += 1;
            if self.len == 0 && self.waiting == Header::LEN {
                self.take_header(slots)?;
            } else if self.len != 0 && self.received() > self.len {
                return Err(Status::DAMAGED);
            }
        }
        Ok(())
    }

    fn received(&self) -> u32 {
        self.written.saturating_add(self.waiting as u32)
    }

    fn take_header(&mut self, slots: &mut impl Slots) -> Result<(), Status> {
        let header = Header::read(&self.buffer)?;
        if header.program_len() < Label::LEN as u32 {
            return Err(Status::DAMAGED);
        }
        slots.accept(&header)?;
        (self.len, self.identification) = (header.program_len(), header.identification());
        self.waiting = 0;
        Ok(())
    }

    /// Writes the whole chunks that wait, and the program's last one.
    pub fn flush(&mut self, slots: &mut impl Slots) -> Result<(), Status> {
        if self.len == 0 {
            return Ok(());
        }
        let is_complete = self.received() == self.len;
        let (waiting, mut chunk) = (self.buffer.get(..self.waiting), [0; CHUNK]);
        for part in waiting.unwrap_or_default().chunks(CHUNK) {
            chunk = [0xFF; CHUNK];
            copy(&mut chunk, part);
            if part.len() == CHUNK || is_complete {
                (slots.write_spare(self.written, &mut chunk, part.len()))
                    .ok_or(Status::WRITE_FAILED)?;
                self.crc = crc32(self.crc, chunk.get(..part.len()).unwrap_or_default());
                self.written += part.len() as u32;
                self.waiting -= part.len();
            }
        }
        copy(&mut self.buffer, &chunk);
        Ok(())
    }

    pub fn finish(&mut self, slots: &mut impl Slots) -> Result<(), Status> {
        if self.len == 0 {
            let start = self.buffer.get(..self.waiting).unwrap_or_default();
            return Header::read(start).and(Err(Status::DAMAGED));
        }
        self.flush(slots)?;
        let is_intact = self.written == self.len && self.crc == self.identification;
        is_intact.then_some(()).ok_or(Status::DAMAGED)
    }
}
