//! Block transfer (CiA 301, 7.2.4.3.8 to 7.2.4.3.16). It needs no block buffer: a download takes
//! segments as they come in order, and an upload reads again what it must repeat.

use super::Objects;
use super::server::{Phase, Server, timeout};
use crate::Abort;
use crate::crc::{crc16, crc16_of_segment};
use crate::services::{Busy, Transmitter};
use crate::tables::{Layout, Row, Slot};
use crate::wire::sdo::{BlockStep, LARGEST_BLOCK, Packet, SEGMENT};
use crate::zero::state;

/// A leftover segment is known by its number even if two before it were lost.
const LONGEST_STEP: u8 = 3;
/// A frame that CAN repeats comes within this many microseconds, and a client's retry later.
const REPEAT: u32 = 50_000;

state! {
    #[repr(C)]
pub struct Block {
        /// The last segment sent, or taken in order.
        sequence: u8,
        /// In a download: the last segment of this block that came, in order or not.
        heard: u8,
        has_gap: bool,
        /// In an upload: the segments in this block.
        size: u8,
        has_crc: bool,
        crc: u16,
        /// In an upload: the offset at which this block starts, and how much the CRC covers.
        start: u32,
        summed: u32,
        /// The last segment of a download, whose length only the end request tells.
        held: Packet,
    }
}

fn ends_block(segment: &Packet) -> bool {
    segment.is_last_block_segment() || segment.sequence() == LARGEST_BLOCK
}

impl Block {
    fn begin(&mut self, request: &Packet) {
        (self.sequence, self.heard, self.crc, self.start, self.summed) = (0, 0, 0, 0, 0);
        (self.has_gap, self.has_crc) = (false, request.offers_crc());
    }

    fn resize(&mut self, size: u8) -> Result<(), Abort> {
        self.size = size;
        matches!(size, 1..=LARGEST_BLOCK)
            .then_some(())
            .ok_or(Abort::BLOCK_SIZE)
    }

    /// Whether a frame is a segment of a block that has broken off.
    ///
    /// A segment has its number where a request has its command, so number 2Bh looks like a write.
    /// Only a request that begins a transfer, and does not continue the numbers, is taken for one.
    /// `pause` is the time since the frame before.
    pub fn is_leftover(&mut self, frame: &Packet, pause: u32) -> bool {
        let step = frame.sequence().wrapping_sub(self.heard);
        let continues = step <= LONGEST_STEP && (step != 0 || pause < REPEAT);
        let is_leftover = continues || !frame.begins_transfer();
        if is_leftover && !frame.is_abort() {
            self.heard = if ends_block(frame) {
                0
            } else {
                frame.sequence()
            };
        }
        is_leftover
    }
}

impl<L: Layout> Server<L> {
    pub(super) fn begin_block_download(
        &mut self,
        objects: &mut impl Objects,
        request: &Packet,
        row: &Row,
    ) -> Result<(), Abort> {
        (self.transfer).open_download(objects, row, request.block_transfer_size())?;
        self.block.begin(request);
        self.enter(objects, Phase::BlockDownloading);
        self.reply(Packet::accept_blocks(self.transfer.address, LARGEST_BLOCK));
        Ok(())
    }

    pub(super) fn end_block_download(
        &mut self,
        objects: &mut impl Objects,
        request: &Packet,
    ) -> Result<(), Abort> {
        if self.phase != Phase::BlockDownloadEnding {
            return Err(Abort::UNKNOWN_COMMAND);
        }
        let data = self.block.held.segment_data();
        let data = data.get(..request.last_segment_len()).unwrap_or(data);
        if self.block.has_crc && crc16(self.block.crc, data) != request.crc() {
            return Err(Abort::CRC);
        }
        self.transfer.finish_download(objects, data)?;
        self.phase = Phase::Idle;
        self.reply(Packet::confirm_end_of_blocks());
        Ok(())
    }

    /// Segments after a gap are dropped. The answer waits for the end of the block all the same.
    pub(super) fn take_block_segment(
        &mut self,
        objects: &mut impl Objects,
        segment: &Packet,
    ) -> Result<(), Abort> {
        let sequence = segment.sequence();
        if sequence == 0 {
            return Err(Abort::SEQUENCE);
        }
        (self.block.heard, self.block.has_gap) = (sequence, false);
        if sequence != self.block.sequence + 1 {
            self.block.has_gap = sequence > self.block.sequence;
            objects.context().clock_mut().wake_now();
        } else if segment.is_last_block_segment() {
            (self.block.sequence, self.block.held) = (sequence, *segment);
            self.phase = Phase::BlockDownloadEnding;
        } else {
            self.block.sequence = sequence;
            self.block.crc = crc16_of_segment(self.block.crc, segment.0);
            self.transfer.take_bytes(objects, segment.segment_data())?;
        }
        if ends_block(segment) {
            self.block.heard = 0;
            self.acknowledge();
        }
        Ok(())
    }

    fn acknowledge(&mut self) {
        self.reply(Packet::acknowledge_block(
            self.block.sequence,
            LARGEST_BLOCK,
        ));
        (self.block.sequence, self.block.has_gap) = (0, false);
    }

    /// A block with a gap may have lost its end too. Then the client is asked again in time.
    pub(super) fn tick_block(&mut self, objects: &mut impl Objects) {
        let has_gap = self.phase == Phase::BlockDownloading && self.block.has_gap;
        let patience = timeout(objects) / 2;
        if has_gap
            && objects
                .context()
                .clock_mut()
                .has_passed(self.heard_at, patience)
        {
            self.acknowledge();
        }
    }

    pub(super) fn begin_block_upload(
        &mut self,
        objects: &mut impl Objects,
        request: &Packet,
        slot: Slot,
    ) -> Result<(), Abort> {
        self.block.begin(request);
        self.block.resize(request.first_block_size())?;
        self.transfer.open_upload(objects, slot)?;
        let (size, threshold) = (self.transfer.size(), request.switch_threshold());
        if threshold != 0 && size <= threshold.into() {
            return self.answer_upload(objects);
        }
        self.enter(objects, Phase::BlockUploadReady);
        self.reply(Packet::offer_blocks(self.transfer.address, size));
        Ok(())
    }

    pub(super) fn continue_block_upload(&mut self, request: &Packet) -> Result<(), Abort> {
        match (request.block_step(), self.phase) {
            (BlockStep::Start, Phase::BlockUploadReady) => self.start_block(),
            (BlockStep::Acknowledge, Phase::BlockUploadSending | Phase::BlockUploadSent) => {
                self.follow_acknowledgement(request)?;
            }
            (BlockStep::End, Phase::BlockUploadEnded) => self.phase = Phase::Idle,
            _ => return Err(Abort::UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn start_block(&mut self) {
        (self.phase, self.is_replying) = (Phase::BlockUploadSending, false);
        self.transfer.rewind(self.block.start);
    }

    fn follow_acknowledgement(&mut self, request: &Packet) -> Result<(), Abort> {
        let ((taken, next_size), block) = (request.acknowledgement(), &mut self.block);
        let sent = core::mem::take(&mut block.sequence).saturating_sub(self.is_replying.into());
        if taken > sent {
            return Err(Abort::SEQUENCE);
        }
        block.start = block
            .start
            .saturating_add(u32::from(taken) * SEGMENT as u32);
        match block.start.checked_sub(self.transfer.size()) {
            Some(unused) if taken != 0 => {
                let crc = if block.has_crc { block.crc } else { 0 };
                self.phase = Phase::BlockUploadEnded;
                self.reply(Packet::end_blocks(unused as u8, crc));
            }
            _ => {
                block.resize(next_size)?;
                self.start_block();
            }
        }
        Ok(())
    }

    pub(super) fn send_block(
        &mut self,
        objects: &mut impl Objects,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        while self.is_sending_block() || self.is_replying {
            if !self.is_replying
                && let Err(abort) = self.prepare_segment(objects)
            {
                self.abort(objects, abort);
            }
            self.send_reply(out)?;
            self.heard_at = objects.context().now();
        }
        Ok(())
    }

    fn prepare_segment(&mut self, objects: &mut impl Objects) -> Result<(), Abort> {
        let is_new = self.transfer.offset() == self.block.summed;
        let mut bytes = [0; 8];
        let len = self.transfer.next_bytes(objects, &mut bytes)?;
        let (is_last, block) = (self.transfer.is_complete(), &mut self.block);
        if is_new {
            block.crc = crc16(block.crc, bytes.get(..len).unwrap_or_default());
            block.summed = self.transfer.offset();
        }
        block.sequence += 1;
        if is_last || block.sequence == block.size {
            self.phase = Phase::BlockUploadSent;
        }
        self.reply(Packet::block_segment(
            self.block.sequence,
            u64::from_le_bytes(bytes),
            is_last,
        ));
        Ok(())
    }
}
