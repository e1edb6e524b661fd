//! Follows the SDO transfers between a client and one node.

use edsmith_runtime::wire::sdo::BlockStep::{Acknowledge, End, Initiate, Start};
use edsmith_runtime::wire::sdo::{
    BLOCK_RECEIVER, BLOCK_SENDER, EXPEDITED, Packet, SEGMENT, reply, request,
};
use edsmith_runtime::{Abort, Address};

use self::Side::{Client, Server};

/// How much of a long transfer is kept to be shown.
const KEPT: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Client,
    Server,
}

/// What a frame means within its transfer. Data is inexact if the sender gave no size.
#[derive(Debug, PartialEq)]
pub(super) enum Event {
    Read(Address),
    Value { address: Address, data: Data },
    Write { address: Address, data: Data },
    Written { address: Address, data: Data },
    Abort(Address, Abort),
    Step(Option<Address>, &'static str),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Data {
    pub bytes: Vec<u8>,
    pub is_exact: bool,
}

#[derive(Debug, Default)]
pub(super) struct Transfer {
    address: Option<Address>,
    data: Data,
    is_complete: bool,
    /// While a block is under way its sender's frames are bare segments.
    block: Option<Block>,
}

#[derive(Debug)]
struct Block {
    sender: Side,
    start: usize,
    in_order: u8,
    last: Option<u8>,
}

impl Transfer {
    pub fn follow(&mut self, side: Side, packet: Packet) -> Event {
        let named = packet.address();
        if packet.is_abort() {
            *self = Self::default();
            return Event::Abort(named, Abort::new(packet.number()));
        }
        if self.is_sending_block(side) {
            return self.block_segment(packet);
        }
        let kind = (packet.specifier(), packet.block_step());
        // Anything but an acknowledgement shows that the block was given up.
        self.block
            .take_if(|_| kind != (BLOCK_RECEIVER, Acknowledge));
        match (side, kind) {
            (Client, (request::INITIATE_UPLOAD, _) | (BLOCK_RECEIVER, Initiate)) => {
                self.begin(named);
                Event::Read(named)
            }
            (Client, (request::INITIATE_DOWNLOAD, _)) | (Server, (reply::INITIATE_UPLOAD, _)) => {
                self.begin(named);
                if !packet.is_expedited() {
                    return self.step("segments follow");
                }
                self.data.is_exact = packet.has_size();
                let len = packet.has_size().then(|| packet.expedited_len());
                self.keep(&packet.expedited_data()[..len.unwrap_or(EXPEDITED)]);
                self.complete(side)
            }
            (Client, (request::DOWNLOAD_SEGMENT, _)) | (Server, (reply::UPLOAD_SEGMENT, _)) => {
                self.keep(&packet.segment_data()[..packet.segment_len()]);
                if packet.is_last_segment() {
                    self.complete(side)
                } else {
                    self.step("segment")
                }
            }
            (Server, (reply::INITIATE_DOWNLOAD, _)) if self.address != Some(named) => {
                Event::Step(Some(named), "accepted")
            }
            (
                Server,
                (reply::INITIATE_DOWNLOAD | reply::DOWNLOAD_SEGMENT, _) | (BLOCK_RECEIVER, End),
            ) => self.confirm(),
            (Client, (request::UPLOAD_SEGMENT, _)) => self.step("next segment"),
            (_, (BLOCK_SENDER, Initiate)) => {
                self.begin(named);
                self.step("blocks follow")
            }
            (Server, (BLOCK_RECEIVER, Initiate)) => self.start_block(Client),
            (Client, (BLOCK_RECEIVER, Start)) => self.start_block(Server),
            (_, (BLOCK_RECEIVER, Acknowledge)) => self.acknowledge(packet.acknowledgement().0),
            (_, (BLOCK_SENDER, _)) => {
                let unused = SEGMENT - packet.last_segment_len();
                let len = self.data.bytes.len().saturating_sub(unused);
                self.data.bytes.truncate(len);
                self.complete(side)
            }
            (Client, (BLOCK_RECEIVER, End)) => self.step("finished"),
            _ => Event::Step(None, "unknown command"),
        }
    }

    fn is_sending_block(&self, side: Side) -> bool {
        self.block
            .as_ref()
            .is_some_and(|block| block.sender == side)
    }

    /// Whether the server must answer this frame of the client, which has just been followed.
    pub fn expects_answer(&self, packet: Packet) -> bool {
        match (packet.specifier(), packet.block_step()) {
            _ if packet.is_abort() => false,
            _ if self.is_sending_block(Client) => packet.is_last_block_segment(),
            kind => kind != (BLOCK_RECEIVER, End),
        }
    }

    pub fn address(&self) -> Option<Address> {
        self.address
    }

    fn begin(&mut self, address: Address) {
        *self = Self::default();
        self.address = Some(address);
        self.data.is_exact = true;
    }

    fn step(&self, what: &'static str) -> Event {
        Event::Step(self.address, what)
    }

    fn keep(&mut self, bytes: &[u8]) {
        if self.data.bytes.len() < KEPT {
            self.data.bytes.extend_from_slice(bytes);
        }
    }

    fn complete(&mut self, sender: Side) -> Event {
        let Some(address) = self
            .address
            .filter(|_| self.data.bytes.len() + SEGMENT < KEPT)
        else {
            return self.step("last segment");
        };
        let data = self.data.clone();
        self.is_complete = sender == Side::Client;
        match sender {
            Side::Client => Event::Write { address, data },
            Side::Server => Event::Value { address, data },
        }
    }

    fn confirm(&mut self) -> Event {
        let Some(address) = self.address.filter(|_| self.is_complete) else {
            return self.step("accepted");
        };
        let data = std::mem::take(self).data;
        Event::Written { address, data }
    }

    fn start_block(&mut self, sender: Side) -> Event {
        self.block = Some(Block {
            sender,
            start: self.data.bytes.len(),
            in_order: 0,
            last: None,
        });
        self.step("ready for a block")
    }

    fn block_segment(&mut self, packet: Packet) -> Event {
        let sequence = packet.sequence();
        if let Some(block) = self.block.as_mut().filter(|b| sequence == b.in_order + 1) {
            block.in_order = sequence;
            block.last = packet.is_last_block_segment().then_some(sequence);
            self.keep(packet.segment_data());
        }
        self.step("block segment")
    }

    fn acknowledge(&mut self, sequence: u8) -> Event {
        if let Some(block) = self.block.take() {
            self.data
                .bytes
                .truncate(block.start + SEGMENT * usize::from(sequence));
            if block.last != Some(sequence) {
                self.start_block(block.sender);
            }
        }
        self.step("block acknowledged")
    }
}
