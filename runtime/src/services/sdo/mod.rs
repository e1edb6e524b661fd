//! The SDO servers (CiA 301, 7.2.4). A download takes effect only when it is complete, and an upload
//! of a variable sends a snapshot, so neither ever shows half a value.

mod block;
mod segmented;
mod server;
mod transfer;

use self::server::Server;
use super::{Busy, Context, Transmitter, Work};
use crate::tables::{Layout, Pool, Row, Tables, Traits};
use crate::values::Untyped;
use crate::wire::cob_id;
use crate::wire::sdo::Packet;
use crate::zero::state;
use crate::{Abort, Address, Application, Dictionary, Download, Frame};

/// The device behind the servers.
pub trait Objects {
    type Od: Dictionary;

    fn context(&mut self) -> &mut Context<Self::Od>;

    /// The application, which has the data of domains.
    fn application(&mut self) -> &mut impl Application<Self::Od>;

    /// Passes on a step in the download of a domain.
    fn write_domain(&mut self, address: Address, step: Download<'_>) -> Result<(), Abort>;

    /// Lets the services and the application prepare or refuse a read. Gives the value's offset.
    fn prepare_read(&mut self, row: &Row, traits: &Traits) -> Result<u16, Abort>;

    /// Checks a write and carries it out. A number comes with exactly its size.
    fn write(&mut self, row: &Row, bytes: &[u8]) -> Result<(), Abort>;

    /// The same for a number of up to four bytes, which is the common case.
    fn write_word(&mut self, row: &Row, traits: &Traits, word: u32) -> Result<(), Abort>;
}

state! {
    pub struct Servers<L: Layout> {
        /// What the default server listens to.
        default_key: u32,
        servers: Pool<L::Servers, Server<L>>,
    }
}

impl<L: Layout> Servers<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.servers.reserve(tables);
        for server in self.servers.iter_mut() {
            server.reserve(tables);
        }
    }

    /// Follows the node-ID and the NMT state.
    pub fn configure(&mut self, objects: &mut impl Objects) {
        let cx = objects.context();
        if cx.communicates() {
            self.default_key = u32::from(cob_id::SDO_REQUEST) + u32::from(cx.node_id());
            return;
        }
        self.default_key = Frame::NO_KEY;
        self.servers.each(|server| server.stop(objects));
    }

    /// The number of the server that a frame is a request to, and the key of its replies.
    pub fn addressed_by(
        &self,
        cx: &Context<impl Dictionary>,
        frame: &Frame,
    ) -> Option<(usize, u32)> {
        if frame.key == self.default_key {
            let distance = cob_id::SDO_REQUEST - cob_id::SDO_REPLY;
            return Some((0, frame.key.wrapping_sub(distance.into())));
        }
        for (number, channel) in (1..).zip(cx.tables().sdo_channels) {
            let request = cx.od().look_up(channel.request);
            if frame.key == cx.key(request) && cob_id::is_valid(request) && cx.communicates() {
                let reply = cx.od().look_up(channel.reply);
                return cob_id::is_valid(reply).then(|| (number, cx.key(reply)));
            }
        }
        None
    }

    pub fn serve(
        &mut self,
        objects: &mut impl Objects,
        (number, reply_key): (usize, u32),
        request: &Packet,
    ) {
        if let Some(server) = self.servers.get_mut(number) {
            server.serve(objects, reply_key, request);
        }
    }

    pub fn tick(&mut self, objects: &mut impl Objects) {
        self.servers.each(|server| server.tick(objects));
    }

    /// The work stays requested while a block is still to be sent.
    pub fn send_replies(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        let mut has_blocks = false;
        self.servers.try_each(|server| {
            has_blocks |= cx.tables().sdo.block_transfer && server.is_sending_block();
            server.send_reply(out)
        })?;
        if !has_blocks {
            cx.finish(Work::Sdo);
        }
        Ok(())
    }

    pub fn send_blocks(
        &mut self,
        objects: &mut impl Objects,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        self.servers
            .try_each(|server| server.send_block(objects, out))?;
        objects.context().finish(Work::Sdo);
        Ok(())
    }
}
