//! The async front on the state machines. The blocking one runs this code too.

mod link;
mod lss;
mod pdo;

use core::time::Duration;

pub use self::link::AsyncLink;
pub(super) use self::link::BACKLOG;
pub(crate) use self::link::run;
pub use self::lss::AsyncLss;
use super::exchange::{LONGEST_WAIT, after};
use super::sdo::{Channel, Uploaded};
use super::{Error, Identity, NmtCommand};
use crate::entry::{Entry, ReadOnly, ReadWrite, Readable, Writable};
use crate::types::{Bytes, Scalar};
use crate::wire::cob_id::{ERROR_CONTROL, SYNC};
use crate::{Address, Frame};

/// A device erases flash before it answers a store or a restore.
pub(super) const STORAGE_TIMEOUT: Duration = Duration::from_secs(5);

type Outcome<T, L> = Result<T, Error<<L as AsyncLink>::Error>>;

/// Talks to one node at a time, with the calls of [`Client`](super::Client), under any executor.
///
/// While it waits it drops the frames that are not the answer; [`AsyncLink::inspect`] shows them.
/// A call that is dropped stops where it is: a write may have happened, and a PDO that was being
/// remapped may stay invalid.
///
/// ```
/// use edsmith_runtime::client::{AsyncClient, AsyncLink, Error, NmtCommand};
/// use edsmith_runtime::entry::{Entry, ReadWrite};
///
/// const HEARTBEAT_TIME: Entry<u16, ReadWrite> = Entry::new(0x1017, 0);
///
/// async fn bring_up<L: AsyncLink>(client: &mut AsyncClient<L>) -> Result<(), Error<L::Error>> {
///     client.write(HEARTBEAT_TIME, 500).await?;
///     client.nmt(NmtCommand::Start).await
/// }
/// ```
#[derive(Debug)]
pub struct AsyncClient<L> {
    pub(super) link: L,
    pub(super) node_id: u8,
    pub(super) channel: Channel,
}

impl<L: AsyncLink> AsyncClient<L> {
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
    pub async fn read<T: Scalar, A: Readable, D>(
        &mut self,
        entry: Entry<T, A, D>,
    ) -> Outcome<T, L> {
        let (address, mut buffer) = (entry.address(), [0; 8]);
        let plain = self.channel.with_block_transfer(false);
        let uploaded = self.upload_on(plain, address, &mut buffer).await?;
        uploaded.scalar(&buffer).ok_or(Error::WrongSize {
            address,
            expected: T::BYTES,
            received: uploaded.len,
        })
    }

    /// Reads a string or a domain into `buffer`.
    pub async fn read_bytes<'b, T: Bytes, A: Readable, D>(
        &mut self,
        entry: Entry<T, A, D>,
        buffer: &'b mut [u8],
    ) -> Outcome<T::View<'b>, L> {
        let len = self.upload(entry.address(), buffer).await?.len;
        Ok(T::view(buffer.get(..len).unwrap_or_default()))
    }

    /// Writes a number.
    pub async fn write<T: Scalar, A: Writable, D>(
        &mut self,
        entry: Entry<T, A, D>,
        value: T,
    ) -> Outcome<(), L> {
        let bytes = value.to_raw().to_le_bytes();
        self.download(entry.address(), bytes.get(..T::BYTES).unwrap_or(&bytes))
            .await
    }

    /// Writes a string or a domain.
    pub async fn write_bytes<T: Bytes, A: Writable, D>(
        &mut self,
        entry: Entry<T, A, D>,
        value: T::View<'_>,
    ) -> Outcome<(), L> {
        self.download(entry.address(), T::bytes(value)).await
    }

    /// Reads any entry as bytes.
    pub async fn upload(&mut self, address: Address, buffer: &mut [u8]) -> Outcome<Uploaded, L> {
        self.upload_on(self.channel, address, buffer).await
    }

    async fn upload_on(
        &mut self,
        channel: Channel,
        address: Address,
        buffer: &mut [u8],
    ) -> Outcome<Uploaded, L> {
        let result = self.link.run(&mut channel.upload(address, buffer)).await;
        (result.map_err(Error::Link)?).map_err(|error| Error::Sdo(address, error))
    }

    /// Writes bytes to any entry. A write to 1010h or 1011h may take at least five seconds.
    pub async fn download(&mut self, address: Address, data: &[u8]) -> Outcome<(), L> {
        let mut channel = self.channel;
        if matches!(address.index(), 0x1010 | 0x1011) {
            channel = channel.with_timeout(channel.timeout().max(STORAGE_TIMEOUT));
        }
        let result = self.link.run(&mut channel.download(address, data)).await;
        (result.map_err(Error::Link)?).map_err(|error| Error::Sdo(address, error))
    }

    /// Reads object 1018h. The parts that the device lacks are 0; only the vendor-ID is required.
    pub async fn identity(&mut self) -> Outcome<Identity, L> {
        let mut parts = [0; 4];
        for (subindex, part) in (1..).zip(&mut parts) {
            match self
                .read(Entry::<u32, ReadOnly>::new(0x1018, subindex))
                .await
            {
                Err(error) if subindex > 1 && error.abort().is_some() => {}
                result => *part = result?,
            }
        }
        Ok(parts.into())
    }

    /// Has the device store all its parameters.
    pub async fn store(&mut self) -> Outcome<(), L> {
        self.download(Address::new(0x1010, 1), b"save").await
    }

    /// Has the device go back to its defaults, which most do at their next reset.
    pub async fn restore_defaults(&mut self) -> Outcome<(), L> {
        self.download(Address::new(0x1011, 1), b"load").await
    }

    /// Sends an NMT command to the node. NMT has no reply.
    pub async fn nmt(&mut self, command: NmtCommand) -> Outcome<(), L> {
        let frame = command.frame(self.node_id);
        self.link.send(&frame).await.map_err(Error::Link)
    }

    /// Waits for the node's boot-up message on its default identifier, as after a reset.
    pub async fn wait_for_boot_up(&mut self, timeout: Duration) -> Outcome<(), L> {
        let cob_id = u32::from(ERROR_CONTROL) + u32::from(self.node_id);
        self.wait_for(timeout, |frame| {
            (frame.key == cob_id && frame.data().first() == Some(&0)).then_some(())
        })
        .await
    }

    /// Sends a SYNC without a counter on the default identifier.
    pub async fn sync(&mut self) -> Outcome<(), L> {
        let frame = Frame::standard(SYNC, []);
        self.link.send(&frame).await.map_err(Error::Link)
    }

    /// Waits for the first frame that `pick` makes something of.
    pub async fn wait_for<T>(
        &mut self,
        mut timeout: Duration,
        mut pick: impl FnMut(&Frame) -> Option<T>,
    ) -> Outcome<T, L> {
        let mut picked = None;
        loop {
            let deadline = after(self.link.now(), timeout);
            timeout = timeout.saturating_sub(LONGEST_WAIT);
            let waited = link::wait(&mut self.link, deadline, |frame| {
                picked = pick(frame);
                picked.is_some()
            })
            .await;
            waited.map_err(Error::Link)?;
            if picked.is_some() || timeout.is_zero() {
                return picked.ok_or(Error::Timeout);
            }
        }
    }

    /// The LSS master on this bus. It addresses devices by identity, not by node-ID.
    pub const fn lss(&mut self) -> AsyncLss<'_, L> {
        AsyncLss {
            link: &mut self.link,
            timeout: self.channel.timeout(),
        }
    }
}

const fn parameter<T>(index: u16, subindex: u8) -> Entry<T, ReadWrite> {
    Entry::new(index, subindex)
}
