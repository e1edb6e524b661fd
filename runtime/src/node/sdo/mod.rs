//! The SDO servers. A download takes effect only when it is complete, and an upload of a variable
//! sends a snapshot, so neither ever shows half a value.

mod block;
mod segmented;
mod transfer;

pub use block::Block;

use super::clock::millis;
use super::cob_id;
use super::core::Core;
use super::output::{Busy, Transmitter, due};
use crate::storage::Storage;
use crate::tables::{Layout, Pool, PoolLengths};
use crate::values::Slots;
use crate::{Abort, Address, Application, Dictionary, Frame, Instant};

/// Client command specifiers.
const DOWNLOAD_SEGMENT: u8 = 0;
const INITIATE_DOWNLOAD: u8 = 1;
const INITIATE_UPLOAD: u8 = 2;
const UPLOAD_SEGMENT: u8 = 3;
const ABORT: u8 = 4;
const BLOCK_UPLOAD: u8 = 5;
const BLOCK_DOWNLOAD: u8 = 6;

const SEGMENT: u32 = 7;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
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

/// Where the data of a transfer is.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Place {
    #[default]
    Buffer,
    Constant,
    Application,
}

/// One SDO server.
#[derive(Clone, Copy, Default)]
pub struct Server {
    /// The command with the multiplexer, and the data.
    reply: [u32; 2],
    heard_at: Instant,
    offset: u32,
    size: u32,
    /// The position of the entry in transfer.
    position: u16,
    phase: Phase,
    place: Place,
    size_is_known: bool,
    toggle: u8,
    replying: bool,
}

/// A request's command byte, multiplexer and data.
#[derive(Clone, Copy)]
struct Request(u64);

impl Request {
    fn command(self) -> u8 {
        self.0 as u8
    }

    fn address(self) -> Address {
        Address::new((self.0 >> 8) as u16, (self.0 >> 24) as u8)
    }

    fn data(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// The first half of a reply that repeats the multiplexer.
    fn answer(self, command: u8) -> u32 {
        (self.0 as u32 & !0xFF) | u32::from(command)
    }
}

pub(super) struct Servers<L: Layout> {
    servers: L::Servers,
    buffers: L::Buffers,
    blocks: L::Blocks,
}

/// One server at work on a node.
struct Session<'a, D: Dictionary, S, A> {
    core: &'a mut Core<D, S, A>,
    server: &'a mut Server,
    buffer: &'a mut [u8],
    block: Option<&'a mut Block>,
}

impl<L: Layout> Servers<L> {
    #[inline(always)]
    pub fn new(lengths: &PoolLengths) -> Self {
        Self {
            servers: Pool::with_len(lengths.servers),
            buffers: Pool::with_len(lengths.buffers),
            blocks: Pool::with_len(lengths.blocks),
        }
    }

    #[inline(always)]
    fn session<'a, D: Dictionary, S, A>(
        &'a mut self,
        core: &'a mut Core<D, S, A>,
        unit: usize,
    ) -> Option<Session<'a, D, S, A>> {
        let len = usize::from(core.od.__tables().sdo.buffer);
        Some(Session {
            server: self.servers.as_mut().get_mut(unit)?,
            buffer: self
                .buffers
                .as_mut()
                .get_mut(unit * len..(unit + 1) * len)?,
            block: self.blocks.as_mut().get_mut(unit),
            core,
        })
    }

    #[inline(always)]
    fn each<D: Dictionary, S, A>(
        &mut self,
        core: &mut Core<D, S, A>,
        mut act: impl FnMut(usize, Session<'_, D, S, A>) -> Result<(), Busy>,
    ) -> Result<(), Busy> {
        for unit in 0..self.servers.as_ref().len() {
            if let Some(session) = self.session(core, unit) {
                act(unit, session)?;
            }
        }
        Ok(())
    }

    /// Returns whether the frame was a request.
    #[inline(always)]
    pub fn receive<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        core: &mut Core<D, S, A>,
        frame: &Frame,
    ) -> bool {
        let mut units = 0..self.servers.as_ref().len();
        let unit = units.find(|&unit| channel(core, unit).is_some_and(|ids| ids.0 == frame.key));
        if let (Some(unit), 8) = (unit, frame.len) {
            self.serve(core, unit, Request(u64::from_le_bytes(frame.bytes)));
        }
        unit.is_some()
    }

    #[inline(never)]
    fn serve<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        core: &mut Core<D, S, A>,
        unit: usize,
        request: Request,
    ) {
        if let Some(mut session) = self.session(core, unit) {
            session.serve(request);
        }
    }

    pub fn time<D: Dictionary, S: Storage, A: Application<D>>(&mut self, core: &mut Core<D, S, A>) {
        let timeout = millis(core.tables().sdo.timeout_ms.into());
        let _ = self.each(core, |_, mut session| {
            let Server {
                phase, heard_at, ..
            } = *session.server;
            if phase != Phase::Idle && session.core.clock.has_passed(heard_at, timeout) {
                session.abort(0, Abort::TIMEOUT);
            }
            Ok(())
        });
    }

    pub fn cancel<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        core: &mut Core<D, S, A>,
    ) {
        let _ = self.each(core, |_, mut session| {
            session.cancel();
            session.server.replying = false;
            Ok(())
        });
    }

    #[inline(always)]
    pub fn send_replies<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        core: &mut Core<D, S, A>,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        self.each(core, |unit, mut session| session.send_reply(unit, out))?;
        core.due &= !due::SDO;
        Ok(())
    }

    #[inline(always)]
    pub fn send_segments<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        core: &mut Core<D, S, A>,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        if core.tables().sdo.block_transfer {
            self.each(core, |unit, mut session| session.send_block(unit, out))?;
            core.due &= !due::SEGMENTS;
        }
        Ok(())
    }
}

/// The frame keys of a server's requests and replies, if it is switched on.
#[inline(always)]
fn channel<D: Dictionary, S, A>(core: &Core<D, S, A>, unit: usize) -> Option<(u32, u32)> {
    let Some(further) = unit.checked_sub(1) else {
        let node_id = u32::from(core.node_id);
        return Some((cob_id::SDO_REQUEST + node_id, cob_id::SDO_REPLY + node_id));
    };
    let channel = core.od.__tables().sdo_channels.get(further)?;
    let (request, reply) = (core.od.word(channel.request), core.od.word(channel.reply));
    (cob_id::is_valid(request) && cob_id::is_valid(reply))
        .then(|| (cob_id::key(request), cob_id::key(reply)))
}

impl<D: Dictionary, S: Storage, A: Application<D>> Session<'_, D, S, A> {
    #[inline(always)]
    fn serve(&mut self, request: Request) {
        let specifier = request.command() >> 5;
        let blocks = self.block.is_some();
        let result = match specifier {
            _ if blocks && self.is_block_segment(request) => self.take_block_segment(request),
            INITIATE_UPLOAD => self.initiate_upload(request),
            INITIATE_DOWNLOAD => self.initiate_download(request),
            UPLOAD_SEGMENT => self.upload_segment(request),
            DOWNLOAD_SEGMENT => self.download_segment(request),
            BLOCK_UPLOAD if blocks => self.block_upload(request),
            BLOCK_DOWNLOAD if blocks => self.block_download(request),
            ABORT => {
                self.cancel();
                self.server.replying = false;
                Ok(())
            }
            _ => Err(Abort::UNKNOWN_COMMAND),
        };
        if let Err(abort) = result {
            let is_segment = matches!(specifier, UPLOAD_SEGMENT | DOWNLOAD_SEGMENT);
            self.abort(if is_segment { 0 } else { request.answer(0) }, abort);
        } else if self.server.phase != Phase::Idle {
            self.server.heard_at = self.core.clock.now;
            (self.core.clock).wake_in(millis(self.core.tables().sdo.timeout_ms.into()));
        }
    }

    #[inline(always)]
    fn reply(&mut self, head: u32, data: u32) {
        (self.server.reply, self.server.replying) = ([head, data], true);
        self.core.due |= due::SDO;
    }

    #[inline(always)]
    fn reply_segment(&mut self, command: u8, data: u64) {
        self.reply((data << 8) as u32 | u32::from(command), (data >> 24) as u32);
    }

    /// Names the entry in transfer, or else the multiplexer in `head`.
    #[inline(always)]
    fn abort(&mut self, mut head: u32, abort: Abort) {
        if let Ok(entry) = self.entry()
            && self.server.phase != Phase::Idle
        {
            let address = entry.address();
            head = u32::from(address.index()) << 8 | u32::from(address.subindex()) << 24;
        }
        self.cancel();
        let mut substitutes = self.core.tables().substitutes.iter();
        let substitute = substitutes.find(|substitute| substitute.code == abort.code());
        let code = substitute.map_or(abort.code(), |substitute| substitute.with);
        self.reply(head | u32::from(ABORT << 5), code);
    }

    #[inline(always)]
    fn send_reply(&mut self, unit: usize, out: &mut impl Transmitter) -> Result<(), Busy> {
        if let Some((_, id)) = channel(self.core, unit).filter(|_| self.server.replying) {
            let [head, data] = self.server.reply.map(u64::from);
            out.offer(id, (head | data << 32).to_le_bytes(), 8)?;
        }
        self.server.replying = false;
        Ok(())
    }
}
