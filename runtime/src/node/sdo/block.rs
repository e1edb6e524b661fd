//! Block transfer. It needs no block buffer: a download takes segments as they come in order, and
//! an upload reads again what it must repeat.

use super::{ABORT, Phase, Request, SEGMENT, Session, Step};
use crate::crc::crc16;
use crate::node::output::{Busy, Transmitter, due};
use crate::storage::Storage;
use crate::zero::{Zero, state};
use crate::{Abort, Application, Dictionary};

const DOWNLOAD_REPLY: u8 = 0xA0;
const UPLOAD_REPLY: u8 = 0xC0;

const INITIATE: u8 = 0;
const END: u8 = 1;
const ACKNOWLEDGE: u8 = 2;
const START: u8 = 3;

const SIZED: u8 = 0x02;
const WITH_CRC: u8 = 0x04;
const LAST: u8 = 0x80;
const LARGEST_BLOCK: u8 = 127;

state! {
    /// What a block transfer needs beyond its server.
    pub struct Block {
        /// The last segment of a download, whose length only the end request tells.
        held: [u8; 8],
        /// The offset at which the current block of an upload starts.
        start: u32,
        /// How much of an upload the CRC covers.
        summed: u32,
        crc: u16,
        with_crc: bool,
        size: u8,
        /// The last segment sent, or taken in order.
        sequence: u8,
        /// After a gap: the last segment that came of the broken block.
        skipped: u8,
    }
}

impl Block {
    fn sum(&mut self, data: u64, count: u32) {
        let bytes = data.to_le_bytes();
        self.crc = crc16(self.crc, bytes.get(..count as usize).unwrap_or_default());
    }

    fn resize(&mut self, size: u8) -> Result<(), Abort> {
        self.size = size;
        match size {
            1..=LARGEST_BLOCK => Ok(()),
            _ => Err(Abort::BLOCK_SIZE),
        }
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Session<'_, D, S, A> {
    fn block(&mut self) -> Result<&mut Block, Abort> {
        self.block.as_deref_mut().ok_or(Abort::UNKNOWN_COMMAND)
    }

    fn begin_block(&mut self, request: Request) -> Result<&mut Block, Abort> {
        let block = self.block()?;
        *block = Block {
            with_crc: request.command() & WITH_CRC != 0,
            ..Block::ZERO
        };
        Ok(block)
    }

    /// Segments have no command specifier. The abort command would be the invalid segment 0.
    pub(super) fn is_block_segment(&self, request: Request) -> bool {
        self.server.phase == Phase::BlockDownloading && request.command() != ABORT << 5
    }

    pub(super) fn block_download(&mut self, request: Request) -> Result<Step, Abort> {
        let command = request.command();
        if command & END == 0 {
            let entry = self.select(request, false)?;
            self.open_download(entry, (command & SIZED != 0).then_some(request.data()))?;
            self.begin_block(request)?;
            self.server.phase = Phase::BlockDownloading;
            self.answer(DOWNLOAD_REPLY | WITH_CRC, LARGEST_BLOCK.into());
            return Ok(Step::Done);
        }
        if self.server.phase != Phase::BlockDownloadEnding {
            return Err(Abort::UNKNOWN_COMMAND);
        }
        let block = self.block()?;
        let (data, count) = (
            u64::from_le_bytes(block.held),
            SEGMENT - u32::from(command >> 2 & 7),
        );
        block.sum(data, count);
        if block.with_crc && block.crc != (request.0 >> 8) as u16 {
            return Err(Abort::CRC);
        }
        self.take_bytes(data, count)?;
        self.finish_download((DOWNLOAD_REPLY | END).into())
    }

    pub(super) fn take_block_segment(&mut self, request: Request) -> Result<(), Abort> {
        let (sequence, data) = (request.command() & !LAST, request.0 >> 8);
        let block = self.block()?;
        if sequence == 0 {
            return Err(Abort::SEQUENCE);
        }
        if sequence == block.sequence {
            return Ok(());
        }
        if sequence != block.sequence + 1 {
            // The rest of a broken block is under way already, and gets no second answer.
            let known = block.skipped != 0 && sequence >= block.skipped;
            block.skipped = sequence;
            return if known { Ok(()) } else { self.acknowledge() };
        }
        (block.sequence, block.skipped) = (sequence, 0);
        if request.command() & LAST != 0 {
            block.held = data.to_le_bytes();
            self.server.phase = Phase::BlockDownloadEnding;
            return self.acknowledge();
        }
        block.sum(data, SEGMENT);
        self.take_bytes(data, SEGMENT)?;
        if sequence == LARGEST_BLOCK {
            self.acknowledge()?;
        }
        Ok(())
    }

    fn acknowledge(&mut self) -> Result<(), Abort> {
        let taken = core::mem::take(&mut self.block()?.sequence);
        let data = u16::from_le_bytes([taken, LARGEST_BLOCK]);
        self.reply_segment(DOWNLOAD_REPLY | ACKNOWLEDGE, data.into());
        Ok(())
    }

    pub(super) fn block_upload(&mut self, request: Request) -> Result<Step, Abort> {
        let [command, taken, next_size, _, first_size, threshold, ..] = request.0.to_le_bytes();
        match (command & 3, self.server.phase) {
            (INITIATE, _) => {
                let entry = self.select(request, true)?;
                self.begin_block(request)?.resize(first_size)?;
                let size = self.open_upload(entry)?;
                if threshold != 0 && size <= threshold.into() {
                    return Ok(self.answer_upload());
                }
                self.server.phase = Phase::BlockUploadReady;
                self.answer(UPLOAD_REPLY | WITH_CRC | SIZED, size);
            }
            (START, Phase::BlockUploadReady) => self.start_sending(),
            (ACKNOWLEDGE, Phase::BlockUploadSending | Phase::BlockUploadSent) => {
                self.follow_acknowledgement(taken, next_size)?;
            }
            (END, Phase::BlockUploadEnded) => self.server.phase = Phase::Idle,
            _ => return Err(Abort::UNKNOWN_COMMAND),
        }
        Ok(Step::Done)
    }

    fn start_sending(&mut self) {
        (self.server.phase, self.server.replying) = (Phase::BlockUploadSending, false);
        self.core.due |= due::SEGMENTS;
    }

    fn follow_acknowledgement(&mut self, taken: u8, next_size: u8) -> Result<(), Abort> {
        let (size, unsent) = (self.server.size, self.server.replying);
        let block = self.block()?;
        if taken > core::mem::take(&mut block.sequence).saturating_sub(unsent.into()) {
            return Err(Abort::SEQUENCE);
        }
        block.start = block.start.saturating_add(u32::from(taken) * SEGMENT);
        if taken != 0 && block.start >= size {
            let (unused, crc) = ((block.start - size) as u8, block.crc);
            self.server.phase = Phase::BlockUploadEnded;
            self.reply_segment(UPLOAD_REPLY | unused << 2 | END, crc.into());
        } else {
            block.resize(next_size)?;
            self.server.offset = block.start;
            self.start_sending();
        }
        Ok(())
    }

    pub(super) fn send_block(
        &mut self,
        unit: usize,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        while self.server.phase == Phase::BlockUploadSending || self.server.replying {
            if !self.server.replying
                && let Err(abort) = self.prepare_segment()
            {
                self.abort(abort);
            }
            self.send_reply(unit, out)?;
            self.server.heard_at = self.core.clock.now;
        }
        Ok(())
    }

    fn prepare_segment(&mut self) -> Result<(), Abort> {
        let offset = self.server.offset;
        let (data, count) = self.next_bytes()?;
        let last = self.server.offset == self.server.size;
        let block = self.block()?;
        if offset == block.summed {
            block.sum(data, count);
            block.summed += count;
        }
        block.sequence += 1;
        let sequence = block.sequence;
        if last || sequence == block.size {
            self.server.phase = Phase::BlockUploadSent;
        }
        self.reply_segment(sequence | if last { LAST } else { 0 }, data);
        Ok(())
    }
}
