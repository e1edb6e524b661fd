//! Follows the SDO transfers between a client and one node.

use edsmith_runtime::{Abort, Address};

use crate::tools::value::little_endian;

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
    pub fn follow(&mut self, side: Side, frame: &[u8]) -> Event {
        let mut bytes = [0; 8];
        bytes[..frame.len()].copy_from_slice(frame);
        let [command, low, high, subindex, ..] = bytes;
        let named = Address::new(u16::from_le_bytes([low, high]), subindex);
        if command == 0x80 {
            *self = Self::default();
            return Event::Abort(named, Abort::new(little_endian(&bytes[4..]) as u32));
        }
        if self
            .block
            .as_ref()
            .is_some_and(|block| block.sender == side)
        {
            return self.block_segment(bytes);
        }
        // Anything but an acknowledgement shows that the block was given up.
        self.block.take_if(|_| command & 0xE3 != 0xA2);
        match (side, command >> 5, command & 3) {
            (Side::Client, 2, _) | (Side::Client, 5, 0) => {
                self.begin(named);
                Event::Read(named)
            }
            (Side::Client, 1, 2 | 3) | (Side::Server, 2, 2 | 3) => {
                self.begin(named);
                self.data.is_exact = command & 1 != 0;
                let unused = if self.data.is_exact {
                    command >> 2 & 3
                } else {
                    0
                };
                self.keep(&bytes[4..8 - usize::from(unused)]);
                self.complete(side)
            }
            (Side::Client, 1, _) | (Side::Server, 2, _) => {
                self.begin(named);
                self.step("segments follow")
            }
            (_, 0, _) => {
                self.keep(&bytes[1..8 - usize::from(command >> 1 & 7)]);
                if command & 1 == 0 {
                    self.step("segment")
                } else {
                    self.complete(side)
                }
            }
            (Side::Server, 3, _) if self.address != Some(named) => {
                Event::Step(Some(named), "accepted")
            }
            (Side::Server, 1 | 3, _) | (Side::Server, 5, 1) => self.confirm(),
            (Side::Client, 3, _) => self.step("next segment"),
            (_, 6, 0 | 2) => {
                self.begin(named);
                self.step("blocks follow")
            }
            (Side::Server, 5, 0) => self.start_block(Side::Client),
            (Side::Client, 5, 3) => self.start_block(Side::Server),
            (_, 5, 2) => self.acknowledge(low),
            (_, 6, _) => {
                let len = self
                    .data
                    .bytes
                    .len()
                    .saturating_sub(usize::from(command >> 2 & 7));
                self.data.bytes.truncate(len);
                self.complete(side)
            }
            (Side::Client, 5, 1) => self.step("finished"),
            _ => Event::Step(None, "unknown command"),
        }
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
        let Some(address) = self.address.filter(|_| self.data.bytes.len() + 7 < KEPT) else {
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

    fn block_segment(&mut self, bytes: [u8; 8]) -> Event {
        let sequence = bytes[0] & 0x7F;
        if let Some(block) = self.block.as_mut().filter(|b| sequence == b.in_order + 1) {
            block.in_order = sequence;
            block.last = (bytes[0] & 0x80 != 0).then_some(sequence);
            self.keep(&bytes[1..]);
        }
        self.step("block segment")
    }

    fn acknowledge(&mut self, sequence: u8) -> Event {
        if let Some(block) = self.block.take() {
            self.data
                .bytes
                .truncate(block.start + 7 * usize::from(sequence));
            if block.last != Some(sequence) {
                self.start_block(block.sender);
            }
        }
        self.step("block acknowledged")
    }
}
