//! The predefined CAN-IDs (CiA 301, 7.3.3), and the bits of a COB-ID.

use crate::Frame;

pub const NMT: u16 = 0x000;
pub const SYNC: u16 = 0x080;
pub const TIME: u16 = 0x100;
pub const LSS_REPLY: u16 = 0x7E4;
pub const LSS_REQUEST: u16 = 0x7E5;

// The node-ID is added to these.
pub const EMCY: u16 = 0x080;
pub const SDO_REPLY: u16 = 0x580;
pub const SDO_REQUEST: u16 = 0x600;
pub const ERROR_CONTROL: u16 = 0x700;
/// The first of four, which lie [`PDO_DISTANCE`] apart.
pub const TPDO: u16 = 0x180;
pub const RPDO: u16 = 0x200;
pub const PDO_DISTANCE: u16 = 0x100;

/// A PDO, an EMCY or an SDO channel is switched off.
pub const INVALID: u32 = 1 << 31;
/// A TPDO does not answer remote frames.
pub const NO_REMOTE: u32 = 1 << 30;
/// The device produces SYNC or TIME.
pub const PRODUCER: u32 = 1 << 30;
/// The device consumes TIME.
pub const TIME_CONSUMER: u32 = 1 << 31;
/// In an EMCY's COB-ID this bit must be clear.
pub const EMCY_RESERVED: u32 = 1 << 30;
/// The CAN-ID has 29 bits.
pub const EXTENDED: u32 = 1 << 29;
/// The CAN-ID together with [`EXTENDED`].
pub const IDENTIFIER: u32 = EXTENDED | (EXTENDED - 1);
/// A CAN-ID of 11 bits.
pub const STANDARD: u32 = 0x7FF;

/// The [`IDENTIFIER`] bits that count.
pub const fn identifier(cob_id: u32) -> u32 {
    if cob_id & EXTENDED == 0 {
        cob_id & STANDARD
    } else {
        cob_id & IDENTIFIER
    }
}

/// Whether a PDO, an EMCY or an SDO channel is in use. Many files leave a COB-ID at 0, which would
/// collide with NMT, so that counts as switched off too.
pub const fn is_valid(cob_id: u32) -> bool {
    cob_id & INVALID == 0 && cob_id & IDENTIFIER != 0
}

/// Whether no configurable object may use this CAN-ID (CiA 301, 7.3.5).
pub const fn is_restricted(can_id: u32) -> bool {
    matches!(
        can_id,
        0x000..=0x07F | 0x101..=0x180 | 0x581..=0x5FF | 0x601..=0x67F | 0x6E0..=0x6FF | 0x701..=0x7FF
    )
}

/// Whether a node can have this node-ID on the bus.
pub const fn is_node_id(node_id: u8) -> bool {
    matches!(node_id, 1..=127)
}

/// The node-ID of a data frame on the predefined CAN-IDs that start at `base`.
pub fn sender(frame: &Frame, base: u16) -> Option<u8> {
    let node_id = frame.key.wrapping_sub(base.into());
    matches!(node_id, 1..=127).then_some(node_id as u8)
}
