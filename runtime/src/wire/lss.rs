//! The frames of LSS (CiA 305), and of its forerunner LMT (CiA 205), which shares their CAN-IDs.

use super::cob_id::{LSS_REPLY, LSS_REQUEST};
use crate::Frame;

/// The first byte of a frame. A reply repeats its request's, unless it has one of its own here.
pub mod command {
    pub const SWITCH_GLOBAL: u8 = 0x04;
    pub const CONFIGURE_NODE_ID: u8 = 0x11;
    pub const CONFIGURE_BIT_RATE: u8 = 0x13;
    pub const ACTIVATE_BIT_RATE: u8 = 0x15;
    pub const STORE: u8 = 0x17;
    /// The four parts of 1018h follow one another, up to [`SELECT_SERIAL`].
    pub const SELECT_VENDOR: u8 = 0x40;
    pub const SELECT_SERIAL: u8 = 0x43;
    pub const SELECTED: u8 = 0x44;
    pub const IDENTIFY_VENDOR: u8 = 0x46;
    pub const IDENTIFY_PRODUCT: u8 = 0x47;
    pub const IDENTIFY_REVISION_LOW: u8 = 0x48;
    pub const IDENTIFY_REVISION_HIGH: u8 = 0x49;
    pub const IDENTIFY_SERIAL_LOW: u8 = 0x4A;
    pub const IDENTIFY_SERIAL_HIGH: u8 = 0x4B;
    pub const IDENTIFY_UNCONFIGURED: u8 = 0x4C;
    pub const IDENTIFIED: u8 = 0x4F;
    pub const IS_UNCONFIGURED: u8 = 0x50;
    pub const FASTSCAN: u8 = 0x51;
    /// The four parts of 1018h follow one another, up to [`INQUIRE_SERIAL`].
    pub const INQUIRE_VENDOR: u8 = 0x5A;
    pub const INQUIRE_SERIAL: u8 = 0x5D;
    pub const INQUIRE_NODE_ID: u8 = 0x5E;
}

/// The commands that only LMT has. Each carries seven bytes.
pub mod lmt {
    pub const SELECT_MANUFACTURER: u8 = 1;
    pub const SELECT_PRODUCT: u8 = 2;
    pub const SELECT_SERIAL: u8 = 3;
    pub const IDENTIFY_MANUFACTURER: u8 = 5;
    pub const IDENTIFY_PRODUCT: u8 = 6;
    pub const IDENTIFY_SERIAL_LOW: u8 = 7;
    pub const IDENTIFY_SERIAL_HIGH: u8 = 8;
    pub const IDENTIFIED: u8 = 9;
    pub const INQUIRE_MANUFACTURER: u8 = 36;
    pub const INQUIRE_PRODUCT: u8 = 37;
    pub const INQUIRE_SERIAL: u8 = 38;
}

/// The states that [`command::SWITCH_GLOBAL`] names.
pub const WAITING: u8 = 0;
pub const CONFIGURATION: u8 = 1;

/// The node-ID of a node that has none.
pub const UNCONFIGURED: u8 = 0xFF;
/// The selector of CiA 305's own table of bit rates.
pub const STANDARD_TABLE: u8 = 0;

/// The error codes in the reply to a configuration or a store.
pub const DONE: u8 = 0;
pub const NOT_SUPPORTED: u8 = 1;
pub const STORAGE_FAILED: u8 = 2;

/// One step of a fastscan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Probe {
    /// A node answers if its part equals the request's number from this bit up.
    pub lowest_bit: u8,
    /// The part of 1018h, counted from 0.
    pub part: u8,
    /// The part that a node which answers goes on to.
    pub next_part: u8,
}

impl Probe {
    /// In `lowest_bit`: every node without a node-ID starts again, and answers.
    pub const RESTART: u8 = 0x80;
}

/// The eight bytes of a request or a reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet(pub [u8; 8]);

impl Packet {
    /// Arguments of one or two bytes are the low bytes of `number`.
    pub const fn new(command: u8, number: u32) -> Self {
        Self::with_long_number(command, number as u64)
    }

    /// An LMT packet, with the low seven bytes of `number`.
    pub const fn with_long_number(command: u8, number: u64) -> Self {
        Self((number << 8 | command as u64).to_le_bytes())
    }

    pub const fn fastscan(number: u32, probe: Probe) -> Self {
        let [command, a, b, c, d, ..] = Self::new(command::FASTSCAN, number).0;
        let Probe {
            lowest_bit,
            part,
            next_part,
        } = probe;
        Self([command, a, b, c, d, lowest_bit, part, next_part])
    }

    /// The packet in a frame on [`LSS_REPLY`]. Bytes that the device has left out are 0.
    pub fn of_reply(frame: &Frame) -> Option<Self> {
        (frame.key == LSS_REPLY.into() && frame.len > 0).then_some(Self(frame.bytes))
    }

    pub const fn command(self) -> u8 {
        self.0[0]
    }

    /// A state or a node-ID; a table and an index; a delay; or an error code and its detail.
    pub const fn arguments(&self) -> [u8; 2] {
        [self.0[1], self.0[2]]
    }

    pub const fn number(&self) -> u32 {
        let [_, a, b, c, d, ..] = self.0;
        u32::from_le_bytes([a, b, c, d])
    }

    pub const fn long_number(&self) -> u64 {
        u64::from_le_bytes(self.0) >> 8
    }

    pub const fn probe(&self) -> Probe {
        let [.., lowest_bit, part, next_part] = self.0;
        Probe {
            lowest_bit,
            part,
            next_part,
        }
    }

    pub const fn request(self) -> Frame {
        Frame::full(LSS_REQUEST as u32, self.0)
    }

    pub const fn reply(self) -> Frame {
        Frame::full(LSS_REPLY as u32, self.0)
    }
}
