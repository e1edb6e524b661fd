//! The SDO servers. A download takes effect only when it is complete, and an upload of a variable
//! sends a snapshot, so neither ever shows half a value.

mod block;
mod segmented;
mod servers;
mod transfer;

pub use block::Block;
pub(super) use servers::Servers;

use super::cob_id;
use super::core::Core;
use super::output::{Busy, Transmitter, due};
use crate::storage::Storage;
use crate::tables::Entry;
use crate::values::Slots;
use crate::zero::{Zero, state};
use crate::{Abort, Address, Application, Dictionary, Instant};

/// Client command specifiers.
const DOWNLOAD_SEGMENT: u8 = 0;
const INITIATE_DOWNLOAD: u8 = 1;
const INITIATE_UPLOAD: u8 = 2;
const UPLOAD_SEGMENT: u8 = 3;
const ABORT: u8 = 4;
const BLOCK_UPLOAD: u8 = 5;
const BLOCK_DOWNLOAD: u8 = 6;

const SEGMENT: u32 = 7;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    Uploading,
    Downloading,
    BlockUploadReady,
    BlockUploadSending,
    BlockUploadSent,
    BlockUploadEnded,
    BlockDownloading,
    BlockDownloadEnding,
}

impl Zero for Phase {
    const ZERO: Self = Self::Idle;
}

state! {
    /// One SDO server.
    #[repr(C)]
    pub struct Server {
        phase: Phase,
        /// A lone server leaves this to the node's `due`.
        replying: bool,
        toggle: u8,
        size_is_known: bool,
        /// The command with the multiplexer, and the data.
        reply: [u32; 2],
        /// The multiplexer of the transfer, placed as in a reply.
        multiplexer: u32,
        entry: Option<&'static Entry>,
        offset: u32,
        size: u32,
        heard_at: Instant,
        /// The application has the data.
        is_streamed: bool,
    }
}

/// What is left to do for a request. Several kinds end alike, and so share that code.
enum Step {
    Done,
    /// Reply with the next bytes of the upload.
    Upload,
    /// Write a number, and if that succeeds reply with this first half.
    Write {
        entry: &'static Entry,
        raw: u64,
        reply: u32,
    },
}

/// A request's command byte, multiplexer and data.
#[derive(Clone, Copy)]
struct Request(u64);

impl Request {
    #[inline(always)]
    fn command(self) -> u8 {
        self.0 as u8
    }

    #[inline(always)]
    fn multiplexer(self) -> u32 {
        self.0 as u32 & !0xFF
    }

    #[inline(always)]
    fn address(self) -> Address {
        Address::new((self.0 >> 8) as u16, (self.0 >> 24) as u8)
    }

    #[inline(always)]
    fn data(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

/// One server at work on a node.
struct Session<'a, D: Dictionary, S, A> {
    core: &'a mut Core<D, S, A>,
    server: &'a mut Server,
    buffer: &'a mut [u8],
    block: Option<&'a mut Block>,
}

/// The frame keys of a server's requests and replies, if it is switched on.
#[inline(always)]
fn channel<D: Dictionary, S, A>(core: &Core<D, S, A>, unit: usize) -> Option<(u32, u32)> {
    let Some(further) = unit.checked_sub(1) else {
        return Some((
            core.sdo_request,
            core.sdo_request
                .wrapping_sub(cob_id::SDO_REQUEST - cob_id::SDO_REPLY),
        ));
    };
    let channel = core.od.__tables().sdo_channels.get(further)?;
    let (request, reply) = (core.od.word(channel.request), core.od.word(channel.reply));
    (cob_id::is_valid(request) && cob_id::is_valid(reply))
        .then(|| (cob_id::key(request), cob_id::key(reply)))
}

impl<D: Dictionary, S: Storage, A: Application<D>> Session<'_, D, S, A> {
    #[inline(always)]
    fn serve(&mut self, request: Request) {
        if let Err(abort) = self.decode(request).and_then(|step| self.take(step)) {
            self.abort(abort);
        }
    }

    #[inline(always)]
    fn decode(&mut self, request: Request) -> Result<Step, Abort> {
        let (specifier, blocks) = (request.command() >> 5, self.block.is_some());
        let in_block = blocks && self.is_block_segment(request);
        if let (INITIATE_UPLOAD | INITIATE_DOWNLOAD, false) = (specifier, in_block) {
            return self.initiate(request, specifier == INITIATE_UPLOAD);
        }
        let is_segment = matches!(specifier, UPLOAD_SEGMENT | DOWNLOAD_SEGMENT);
        if self.server.phase == Phase::Idle {
            // What an abort will name. A stray segment has data in that place.
            self.server.multiplexer = if is_segment { 0 } else { request.multiplexer() };
        }
        self.keep_waiting();
        match specifier {
            _ if in_block => self.take_block_segment(request).map(|()| Step::Done),
            _ if is_segment => self.exchange_segment(request, specifier == UPLOAD_SEGMENT),
            BLOCK_UPLOAD if blocks => self.block_upload(request),
            BLOCK_DOWNLOAD if blocks => self.block_download(request),
            ABORT => {
                self.set_replying(false);
                self.cancel();
                Ok(Step::Done)
            }
            _ => Err(Abort::UNKNOWN_COMMAND),
        }
    }

    #[inline(always)]
    fn take(&mut self, step: Step) -> Result<(), Abort> {
        match step {
            Step::Done => {}
            Step::Upload => self.upload_next()?,
            Step::Write { entry, raw, reply } => {
                self.core.write_inline(entry, raw)?;
                self.server.phase = Phase::Idle;
                self.reply(reply, 0);
            }
        }
        Ok(())
    }

    /// Starts the timeout again.
    #[inline(always)]
    fn keep_waiting(&mut self) {
        self.server.heard_at = self.core.clock.now;
        self.core.clock.wake_now();
    }

    /// A reply that repeats the multiplexer.
    #[inline(always)]
    fn answer(&mut self, command: u8, data: u32) {
        self.reply(self.server.multiplexer | u32::from(command), data);
    }

    #[inline(always)]
    fn reply(&mut self, head: u32, data: u32) {
        self.server.reply = [head, data];
        self.set_replying(true);
    }

    #[inline(always)]
    fn reply_segment(&mut self, command: u8, data: u64) {
        self.reply((data << 8) as u32 | u32::from(command), (data >> 24) as u32);
    }

    #[inline(always)]
    fn abort(&mut self, abort: Abort) {
        self.cancel();
        let mut code = abort.code();
        for substitute in self.core.tables().substitutes {
            if substitute.code == abort.code() {
                code = substitute.with;
            }
        }
        self.answer(ABORT << 5, code);
    }

    #[inline(always)]
    fn is_lone(&self) -> bool {
        self.block.is_none() && self.core.tables().sdo_channels.is_empty()
    }

    #[inline(always)]
    fn set_replying(&mut self, replying: bool) {
        if replying {
            self.core.due |= due::SDO;
        } else if self.is_lone() {
            self.core.due &= !due::SDO;
        }
        if !self.is_lone() {
            self.server.replying = replying;
        }
    }

    #[inline(always)]
    fn send_reply(&mut self, unit: usize, out: &mut impl Transmitter) -> Result<(), Busy> {
        if (self.is_lone() || self.server.replying)
            && let Some((_, id)) = channel(self.core, unit)
        {
            out.offer(id, 8, super::output::join(self.server.reply))?;
        }
        self.set_replying(false);
        Ok(())
    }
}
