//! The blocking front, which runs the async one over a link that never has to be awaited.

mod adaptor;
mod link;
mod lss;
mod pdo;

use core::time::Duration;

pub(crate) use self::adaptor::{Blocking, finish};
pub use self::link::{Inspect, Link, Polled, PolledError};
pub use self::lss::Lss;
use super::sdo::{Channel, Uploaded};
use super::{AsyncClient, Error, Identity, NmtCommand};
use crate::entry::{Entry, Readable, Writable};
use crate::types::{Bytes, Scalar};
use crate::{Address, Frame};

type Outcome<T, L> = Result<T, Error<<L as Link>::Error>>;

/// Talks to one node at a time, and blocks until it has answered.
///
/// While it waits it drops the frames that are not the answer; [`Link::inspect`] shows them.
///
/// ```
/// use edsmith_runtime::client::{Client, Error, Link, NmtCommand};
/// use edsmith_runtime::entry::{Entry, ReadWrite};
///
/// // `#[canopen_device]` makes such a constant for each entry of a description.
/// const HEARTBEAT_TIME: Entry<u16, ReadWrite> = Entry::new(0x1017, 0);
///
/// fn bring_up<L: Link>(client: &mut Client<L>) -> Result<(), Error<L::Error>> {
///     if client.read(HEARTBEAT_TIME)? != 500 {
///         client.write(HEARTBEAT_TIME, 500)?;
///     }
///     client.nmt(NmtCommand::Start)
/// }
/// ```
#[derive(Debug)]
pub struct Client<L> {
    link: L,
    node_id: u8,
    channel: Channel,
}

impl<L: Link> Client<L> {
    /// A client of the node's default SDO server, which waits a second for each reply.
    pub const fn new(link: L, node_id: u8) -> Self {
        Self {
            link,
            node_id,
            channel: Channel::of_node(node_id),
        }
    }

    /// The node that this client talks to.
    pub const fn node_id(&self) -> u8 {
        self.node_id
    }

    /// Turns to another node's default SDO server.
    pub const fn set_node_id(&mut self, node_id: u8) {
        self.node_id = node_id;
        self.channel = self.channel.with_node(node_id);
    }

    /// Sets the time limit for each SDO and LSS reply.
    pub const fn set_timeout(&mut self, timeout: Duration) {
        self.channel = self.channel.with_timeout(timeout);
    }

    /// Whether to try block transfer for entries of varying length.
    pub const fn set_block_transfer(&mut self, block: bool) {
        self.channel = self.channel.with_block_transfer(block);
    }

    /// Uses another SDO server of the node, with that channel's time limit and kind of transfer.
    pub const fn set_channel(&mut self, channel: Channel) {
        self.channel = channel;
    }

    /// The bus.
    pub const fn link(&mut self) -> &mut L {
        &mut self.link
    }

    /// Gives the bus back.
    pub fn into_link(self) -> L {
        self.link
    }

    /// Reads a number.
    pub fn read<T: Scalar, A: Readable, D>(&mut self, entry: Entry<T, A, D>) -> Outcome<T, L> {
        finish(self.front().read(entry))
    }

    /// Reads a string or a domain into `buffer`.
    pub fn read_bytes<'b, T: Bytes, A: Readable, D>(
        &mut self,
        entry: Entry<T, A, D>,
        buffer: &'b mut [u8],
    ) -> Outcome<T::View<'b>, L> {
        finish(self.front().read_bytes(entry, buffer))
    }

    /// Writes a number.
    pub fn write<T: Scalar, A: Writable, D>(
        &mut self,
        entry: Entry<T, A, D>,
        value: T,
    ) -> Outcome<(), L> {
        finish(self.front().write(entry, value))
    }

    /// Writes a string or a domain.
    pub fn write_bytes<T: Bytes, A: Writable, D>(
        &mut self,
        entry: Entry<T, A, D>,
        value: T::View<'_>,
    ) -> Outcome<(), L> {
        finish(self.front().write_bytes(entry, value))
    }

    /// Reads any entry as bytes.
    pub fn upload(&mut self, address: Address, buffer: &mut [u8]) -> Outcome<Uploaded, L> {
        finish(self.front().upload(address, buffer))
    }

    /// Writes bytes to any entry. A write to 1010h or 1011h may take at least five seconds.
    pub fn download(&mut self, address: Address, data: &[u8]) -> Outcome<(), L> {
        finish(self.front().download(address, data))
    }

    /// Reads object 1018h. The parts that the device lacks are 0; only the vendor-ID is required.
    pub fn identity(&mut self) -> Outcome<Identity, L> {
        finish(self.front().identity())
    }

    /// Has the device store all its parameters.
    pub fn store(&mut self) -> Outcome<(), L> {
        finish(self.front().store())
    }

    /// Has the device go back to its defaults, which most do at their next reset.
    pub fn restore_defaults(&mut self) -> Outcome<(), L> {
        finish(self.front().restore_defaults())
    }

    /// Sends an NMT command to the node. NMT has no reply.
    pub fn nmt(&mut self, command: NmtCommand) -> Outcome<(), L> {
        finish(self.front().nmt(command))
    }

    /// Waits for the node's boot-up message on its default identifier, as after a reset.
    pub fn wait_for_boot_up(&mut self, timeout: Duration) -> Outcome<(), L> {
        finish(self.front().wait_for_boot_up(timeout))
    }

    /// Sends a SYNC without a counter on the default identifier.
    pub fn sync(&mut self) -> Outcome<(), L> {
        finish(self.front().sync())
    }

    /// Waits for the first frame that `pick` makes something of.
    pub fn wait_for<T>(
        &mut self,
        timeout: Duration,
        pick: impl FnMut(&Frame) -> Option<T>,
    ) -> Outcome<T, L> {
        finish(self.front().wait_for(timeout, pick))
    }

    /// The LSS master on this bus. It addresses devices by identity, not by node-ID.
    pub const fn lss(&mut self) -> Lss<'_, L> {
        Lss {
            link: &mut self.link,
            timeout: self.channel.timeout(),
        }
    }

    const fn front(&mut self) -> AsyncClient<Blocking<'_, L>> {
        AsyncClient {
            link: Blocking(&mut self.link),
            node_id: self.node_id,
            channel: self.channel,
        }
    }
}
