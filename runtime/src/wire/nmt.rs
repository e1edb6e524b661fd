//! The frames of NMT and of error control (CiA 301, 7.2.8).

use super::cob_id;
use crate::Frame;

/// In a reply to node guarding, this bit alternates. The others are the [`NmtState`](crate::NmtState).
pub const GUARD_TOGGLE: u8 = 0x80;

/// A command of the NMT master. The discriminant is its byte on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum NmtCommand {
    /// Go to the operational state.
    Start = 0x01,
    /// Go to the stopped state.
    Stop = 0x02,
    /// Go to the pre-operational state.
    EnterPreOperational = 0x80,
    /// Start again with the stored values of all objects.
    ResetNode = 0x81,
    /// Start again with the stored values of objects 1000h to 1FFFh.
    ResetCommunication = 0x82,
}

impl NmtCommand {
    /// The frame for one node, or for all if `node_id` is 0.
    pub fn frame(self, node_id: u8) -> Frame {
        Frame::standard(cob_id::NMT, [self as u8, node_id])
    }

    /// The command and the node-ID in a frame.
    pub fn from_frame(frame: &Frame) -> Option<(Self, u8)> {
        if frame.key != cob_id::NMT.into() || frame.len != 2 {
            return None;
        }
        let [byte, node_id, ..] = frame.bytes;
        let command = match byte {
            0x01 => Self::Start,
            0x02 => Self::Stop,
            0x80 => Self::EnterPreOperational,
            0x81 => Self::ResetNode,
            0x82 => Self::ResetCommunication,
            _ => return None,
        };
        Some((command, node_id))
    }
}
