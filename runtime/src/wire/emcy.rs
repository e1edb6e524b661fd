//! The frame of EMCY (CiA 301, 7.2.7).

use core::fmt;

use super::cob_id;
use crate::Frame;

/// The bit of the error register that every error sets.
pub const GENERIC_ERROR: u8 = 1;

/// An emergency message. It prints as its code and what that means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C, align(4))]
pub struct Emergency {
    /// The error code; 0 says that an error is gone.
    pub code: u16,
    /// The error register, 1001h.
    pub register: u8,
    /// The bytes whose meaning the maker defines.
    pub data: [u8; 5],
}

impl Emergency {
    /// The sender's node-ID and the message, if the frame is on a default EMCY identifier.
    pub fn from_frame(frame: &Frame) -> Option<(u8, Self)> {
        let node_id = cob_id::sender(frame, cob_id::EMCY)?;
        Some((node_id, Self::decode(frame.data())?))
    }

    #[doc(hidden)]
    pub const fn encode(&self) -> [u8; 8] {
        let [a, b, c, d, e] = self.data;
        let head = self.code as u64 | (self.register as u64) << 16 | (a as u64) << 24;
        (head | (u32::from_le_bytes([b, c, d, e]) as u64) << 32).to_le_bytes()
    }

    /// The message in a frame's data. Some devices leave out the maker's bytes, which are then 0.
    pub fn decode(data: &[u8]) -> Option<Self> {
        let (&[low, high, register], rest) = data.split_first_chunk()?;
        Some(Self {
            code: u16::from_le_bytes([low, high]),
            register,
            data: core::array::from_fn(|n| rest.get(n).copied().unwrap_or(0)),
        })
    }

    /// What CiA 301 says of the code, or of its class.
    pub const fn meaning(&self) -> Option<&'static str> {
        Some(match self.code {
            0x0000..=0x00FF => "error reset or no error",
            0x1000..=0x10FF => "generic error",
            0x2100..=0x21FF => "input current",
            0x2200..=0x22FF => "current inside the device",
            0x2300..=0x23FF => "output current",
            0x2000..=0x2FFF => "current",
            0x3100..=0x31FF => "supply voltage",
            0x3200..=0x32FF => "voltage inside the device",
            0x3300..=0x33FF => "output voltage",
            0x3000..=0x3FFF => "voltage",
            0x4100..=0x41FF => "ambient temperature",
            0x4200..=0x42FF => "device temperature",
            0x4000..=0x4FFF => "temperature",
            0x5000..=0x5FFF => "device hardware",
            0x6100..=0x61FF => "internal software",
            0x6200..=0x62FF => "user software",
            0x6300..=0x63FF => "data set",
            0x6000..=0x6FFF => "device software",
            0x7000..=0x7FFF => "additional module",
            0x8110 => "CAN overrun, frames were lost",
            0x8120 => "CAN error passive",
            0x8130 => "heartbeat or life guarding failed",
            0x8140 => "recovered from bus-off",
            0x8150 => "CAN-ID collision",
            0x8100..=0x81FF => "communication",
            0x8210 => "a PDO was too short",
            0x8220 => "a PDO was too long",
            0x8230 => "an MPDO's destination is not available",
            0x8240 => "a SYNC had the wrong length",
            0x8250 => "an RPDO timed out",
            0x8200..=0x82FF => "protocol error",
            0x8000..=0x8FFF => "monitoring",
            0x9000..=0x9FFF => "external error",
            0xF000..=0xF0FF => "additional function",
            0xFF00..=0xFFFF => "specific to the device",
            _ => return None,
        })
    }

    /// The names of the bits that are set in the error register.
    pub fn register_names(&self) -> impl Iterator<Item = &'static str> + use<> {
        const NAMES: [&str; 8] = [
            "generic",
            "current",
            "voltage",
            "temperature",
            "communication",
            "profile",
            "reserved",
            "manufacturer",
        ];
        let register = self.register;
        let bits = NAMES.into_iter().enumerate();
        bits.filter_map(move |(bit, name)| (register >> bit & 1 != 0).then_some(name))
    }
}

impl fmt::Display for Emergency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = self.meaning().unwrap_or("not a code of CiA 301");
        write!(f, "EMCY {:04X}h: {meaning}", self.code)
    }
}
