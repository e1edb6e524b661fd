//! SDO transfers as state machines: expedited, segmented and block.

mod dialogue;
mod download;
mod upload;

use core::fmt;
use core::time::Duration;

pub use download::Download;
pub use upload::{Upload, Uploaded};

use crate::wire::cob_id::{SDO_REPLY, SDO_REQUEST};
use crate::{Abort, Address};

/// The way to one SDO server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Channel {
    request_id: u16,
    reply_id: u16,
    timeout: Duration,
    block: bool,
}

impl Channel {
    /// A node's default channel, with a time limit of one second and no block transfer.
    pub const fn of_node(node_id: u8) -> Self {
        Self {
            request_id: 0,
            reply_id: 0,
            timeout: Duration::from_secs(1),
            block: false,
        }
        .with_node(node_id)
    }

    pub(super) const fn with_node(self, node_id: u8) -> Self {
        self.with_can_ids(SDO_REQUEST + node_id as u16, SDO_REPLY + node_id as u16)
    }

    /// The same on other 11-bit identifiers, as a further server at 1201h has them.
    #[must_use]
    pub const fn with_can_ids(mut self, request: u16, reply: u16) -> Self {
        self.request_id = request;
        self.reply_id = reply;
        self
    }

    /// The same with another time limit for each reply.
    #[must_use]
    pub const fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// The same, trying block transfer first. A server that refuses it gets a plain transfer.
    #[must_use]
    pub const fn with_block_transfer(mut self, block: bool) -> Self {
        self.block = block;
        self
    }

    /// The time limit for each reply.
    pub const fn timeout(&self) -> Duration {
        self.timeout
    }

    /// Starts to read an entry into `buffer`.
    pub fn upload<B: AsMut<[u8]>>(self, address: Address, buffer: B) -> Upload<B> {
        Upload::new(self, address, buffer)
    }

    /// Starts to write `data` to an entry.
    pub fn download<D: AsRef<[u8]>>(self, address: Address, data: D) -> Download<D> {
        Download::new(self, address, data)
    }
}

/// Why a transfer failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The server aborted it.
    Aborted(Abort),
    /// The server did not answer in time.
    Timeout,
    /// The data does not fit the buffer.
    BufferTooSmall,
    /// The server broke the protocol, and was sent this abort.
    Protocol(Abort),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Aborted(abort) => abort.fmt(f),
            Self::Timeout => f.write_str("no answer"),
            Self::BufferTooSmall => f.write_str("the data does not fit the buffer"),
            Self::Protocol(abort) => write!(f, "the answer breaks the protocol ({abort})"),
        }
    }
}

impl core::error::Error for Error {}
