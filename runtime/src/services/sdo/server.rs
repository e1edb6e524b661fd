//! One server: where it stands in a transfer, and which protocol a request belongs to.

use super::Objects;
use super::block::Block;
use super::transfer::Transfer;
use crate::services::clock::millis;
use crate::services::{Busy, Transmitter, Work};
use crate::tables::{Layout, READ, Slot, Tables, WRITE};
use crate::wire::sdo::{self, BlockStep, Packet, request};
use crate::zero::{state, zeros};
use crate::{Abort, Instant};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum Phase {
    Idle,
    Uploading,
    Downloading,
    BlockUploadReady,
    BlockUploadSending,
    BlockUploadSent,
    BlockUploadEnded,
    BlockDownloadEnding,
    /// A block download has broken off, and the rest of its block may still be under way.
    /// From this phase on, a frame may be a segment that has a number in place of a command.
    Draining,
    BlockDownloading,
}

zeros!(Phase = Self::Idle, Packet = Self([0; 8]));

state! {
    /// The protocols in the neighbouring files are its methods too. Bytes come first, where a
    /// Cortex-M reaches them with short instructions.
    #[repr(C)]
    pub struct Server<L: Layout> {
        pub(super) phase: Phase,
        /// The toggle bit of the next segment.
        pub(super) toggle: bool,
        pub(super) is_replying: bool,
        pub(super) block: Block,
reply: Packet,
 reply_key: u32,
 pub(super) heard_at: Instant,
        pub(super) transfer: Transfer<L>,
    }
}

pub fn timeout(objects: &mut impl Objects) -> u32 {
    millis(objects.context().tables().sdo.timeout_ms.into())
}

fn has_blocks(objects: &mut impl Objects) -> bool {
    objects.context().tables().sdo.block_transfer
}

impl<L: Layout> Server<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.transfer.reserve(tables);
    }

    pub fn serve(&mut self, objects: &mut impl Objects, reply_key: u32, frame: &Packet) {
        self.reply_key = reply_key;
        let may_be_segment = has_blocks(objects) && self.phase >= Phase::Draining;
        if !(may_be_segment && self.serve_segment(objects, frame)) {
            self.serve_request(objects, frame);
        }
    }

    /// Returns whether the frame was a segment of a block, be that one that has broken off.
    #[inline(never)]
    fn serve_segment(&mut self, objects: &mut impl Objects, frame: &Packet) -> bool {
        let now = objects.context().now();
        let pause = now.micros_since(core::mem::replace(&mut self.heard_at, now));
        if self.phase == Phase::Draining {
            // Two timeouts, as the server's own may be what broke the block off.
            if pause / 2 < timeout(objects) && self.block.is_leftover(frame, pause) {
                return true;
            }
            self.phase = Phase::Idle;
            return false;
        }
        if frame.is_abort() {
            return false;
        }
        if let Err(abort) = self.take_block_segment(objects, frame) {
            self.abort(objects, abort);
        }
        if self.is_replying {
            objects.context().request(Work::Sdo);
        }
        true
    }

    #[inline(never)]
    fn serve_request(&mut self, objects: &mut impl Objects, request: &Packet) {
        self.heard_at = objects.context().now();
        if let Err(abort) = self.take(objects, request) {
            self.abort(objects, abort);
        }
        if self.is_replying || (has_blocks(objects) && self.is_sending_block()) {
            objects.context().request(Work::Sdo);
        }
    }

    pub fn is_sending_block(&self) -> bool {
        self.phase == Phase::BlockUploadSending
    }

    fn take(&mut self, objects: &mut impl Objects, request: &Packet) -> Result<(), Abort> {
        let has_blocks = has_blocks(objects);
        let specifier = request.specifier();
        let in_blocks = match specifier {
            request::INITIATE_UPLOAD | request::INITIATE_DOWNLOAD => false,
            request::UPLOAD_SEGMENT | request::DOWNLOAD_SEGMENT => {
                return self.exchange_segment(objects, request);
            }
            request::BLOCK_UPLOAD | request::BLOCK_DOWNLOAD
                if has_blocks && request.block_step() == BlockStep::Initiate =>
            {
                true
            }
            _ => return self.take_other(objects, request),
        };
        self.initiate(objects, request, in_blocks)
    }

    /// Takes an abort, or a step of a block transfer.
    fn take_other(&mut self, objects: &mut impl Objects, request: &Packet) -> Result<(), Abort> {
        let has_blocks = has_blocks(objects);
        if self.phase == Phase::Idle {
            self.transfer.address = request.address();
        }
        match request.specifier() {
            request::BLOCK_UPLOAD if has_blocks => self.continue_block_upload(request),
            request::BLOCK_DOWNLOAD if has_blocks => self.end_block_download(objects, request),
            sdo::ABORT => {
                self.stop(objects);
                Ok(())
            }
            _ => Err(Abort::UNKNOWN_COMMAND),
        }
    }

    /// Drops any transfer under way, and begins one of the entry that `request` names.
    fn initiate(
        &mut self,
        objects: &mut impl Objects,
        request: &Packet,
        in_blocks: bool,
    ) -> Result<(), Abort> {
        if self.phase != Phase::Idle {
            self.transfer.cancel(objects);
        }
        let (address, tables) = (request.address(), objects.context().tables());
        (self.phase, self.transfer.address) = (Phase::Idle, address);
        // The hidden entries are no object for the bus.
        if address.index() == 0 {
            return Err(Abort::NO_OBJECT);
        }
        let row = tables
            .find(address)
            .ok_or_else(|| tables.absence(address))?;
        let traits = tables.traits_of(row);
        if let request::INITIATE_UPLOAD | request::BLOCK_UPLOAD = request.specifier() {
            if !traits.has(READ) {
                return Err(Abort::WRITE_ONLY);
            }
            let slot = Slot::new(objects.prepare_read(row, traits)?, traits.kind);
            match in_blocks {
                true => self.begin_block_upload(objects, request, slot),
                false => self.begin_upload(objects, slot),
            }
        } else if !traits.has(WRITE) {
            Err(Abort::READ_ONLY)
        } else if in_blocks {
            self.begin_block_download(objects, request, row)
        } else {
            self.begin_download(objects, request, row, traits)
        }
    }

    /// Goes on to a phase in which the client must answer in time.
    #[inline(always)]
    pub(super) fn enter(&mut self, objects: &mut impl Objects, phase: Phase) {
        (self.phase, self.toggle) = (phase, false);
        let timeout = timeout(objects);
        objects.context().clock_mut().wake_in(timeout);
    }

    pub(super) fn reply(&mut self, reply: Packet) {
        (self.reply, self.is_replying) = (reply, true);
    }

    /// Ends the transfer without a word to the client.
    pub fn stop(&mut self, objects: &mut impl Objects) {
        self.transfer.cancel(objects);
        self.is_replying = false;
        self.phase = match self.phase {
            Phase::BlockDownloading | Phase::Draining if has_blocks(objects) => Phase::Draining,
            _ => Phase::Idle,
        };
    }

    pub(super) fn abort(&mut self, objects: &mut impl Objects, mut abort: Abort) {
        self.stop(objects);
        let substitutes = objects.context().tables().substitutes;
        if let Some(substitute) = substitutes.iter().find(|it| it.code == abort.code()) {
            abort = Abort::new(substitute.with);
        }
        self.reply(Packet::abort(self.transfer.address, abort));
    }

    pub fn tick(&mut self, objects: &mut impl Objects) {
        if matches!(self.phase, Phase::Idle | Phase::Draining) {
            return;
        }
        let timeout = timeout(objects);
        if objects
            .context()
            .clock_mut()
            .has_passed(self.heard_at, timeout)
        {
            self.abort(objects, Abort::TIMEOUT);
        } else if has_blocks(objects) {
            self.tick_block(objects);
        }
        if self.is_replying {
            objects.context().request(Work::Sdo);
        }
    }

    #[inline(always)]
    pub fn send_reply(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        if self.is_replying {
            out.offer(self.reply_key, 8, u64::from_le_bytes(self.reply.0))?;
            self.is_replying = false;
        }
        Ok(())
    }
}
