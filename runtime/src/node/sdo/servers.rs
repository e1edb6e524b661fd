//! All the SDO servers of a node, and the way from a frame to one of them.

use super::{Phase, Request, Server, Session, channel};
use crate::node::clock::millis;
use crate::node::core::Core;
use crate::node::output::{Busy, Transmitter, due};
use crate::storage::Storage;
use crate::tables::{Layout, Pool, PoolLengths};
use crate::{Abort, Application, Dictionary, Frame};

#[repr(C)]
pub(in crate::node) struct Servers<L: Layout> {
    servers: L::Servers,
    blocks: L::Blocks,
    buffers: L::Buffers,
}

impl<L: Layout> Servers<L> {
    pub const EMPTY: Self = Self {
        servers: Pool::EMPTY,
        blocks: Pool::EMPTY,
        buffers: Pool::EMPTY,
    };

    #[inline(always)]
    pub fn reserve(&mut self, lengths: &PoolLengths) {
        self.servers.reserve(lengths.servers);
        self.blocks.reserve(lengths.blocks);
        self.buffers.reserve(lengths.buffers);
    }

    #[inline(always)]
    fn session<'a, D: Dictionary, S, A>(
        &'a mut self,
        core: &'a mut Core<D, S, A>,
        unit: usize,
    ) -> Option<Session<'a, D, S, A>> {
        let len = usize::from(core.od.__tables().sdo.buffer);
        Some(Session {
            server: self.servers.items_mut().get_mut(unit)?,
            buffer: self
                .buffers
                .items_mut()
                .get_mut(unit * len..(unit + 1) * len)?,
            block: self.blocks.items_mut().get_mut(unit),
            core,
        })
    }

    #[inline(always)]
    fn each<D: Dictionary, S, A>(
        &mut self,
        core: &mut Core<D, S, A>,
        mut act: impl FnMut(usize, Session<'_, D, S, A>) -> Result<(), Busy>,
    ) -> Result<(), Busy> {
        for unit in 0..self.servers.items().len() {
            if let Some(session) = self.session(core, unit) {
                act(unit, session)?;
            }
        }
        Ok(())
    }

    /// The server that a frame is a request to.
    #[inline(always)]
    pub fn addressed_by<D: Dictionary, S: Storage, A: Application<D>>(
        &self,
        core: &Core<D, S, A>,
        frame: &Frame,
    ) -> Option<usize> {
        if frame.key == core.sdo_request {
            return Some(0);
        }
        let further = 1..self.servers.items().len();
        if further.is_empty() || !core.communicates() {
            return None;
        }
        { further }.find(|&unit| channel(core, unit).is_some_and(|ids| ids.0 == frame.key))
    }

    #[inline(always)]
    pub fn serve<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        core: &mut Core<D, S, A>,
        unit: usize,
        request: u64,
    ) {
        if let Some(mut session) = self.session(core, unit) {
            session.serve(Request(request));
        }
    }

    #[inline(always)]
    pub fn time<D: Dictionary, S: Storage, A: Application<D>>(&mut self, core: &mut Core<D, S, A>) {
        let timeout = millis(core.tables().sdo.timeout_ms.into());
        let _ = self.each(core, |_, mut session| {
            let Server {
                phase, heard_at, ..
            } = *session.server;
            if phase != Phase::Idle && session.core.clock.has_passed(heard_at, timeout) {
                session.abort(Abort::TIMEOUT);
            }
            Ok(())
        });
    }

    #[inline(always)]
    pub fn cancel<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        core: &mut Core<D, S, A>,
    ) {
        let _ = self.each(core, |_, mut session| {
            session.cancel();
            session.set_replying(false);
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
