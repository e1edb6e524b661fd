//! COB-IDs, and the CiA 301 rules for changing one.

use crate::tables::Slot;
use crate::values::Slots;
use crate::{Abort, Dictionary, Frame};

pub const NMT: u32 = 0x000;
pub const SYNC: u32 = 0x080;
pub const SDO_REPLY: u32 = 0x580;
pub const SDO_REQUEST: u32 = 0x600;
pub const ERROR_CONTROL: u32 = 0x700;
pub const LSS_REPLY: u32 = 0x7E4;
pub const LSS_REQUEST: u32 = 0x7E5;

pub const INVALID: u32 = 1 << 31;
/// No remote frames on a PDO; the producer of SYNC or TIME.
pub const BIT_30: u32 = 1 << 30;
/// The CAN-ID and the frame format.
pub const IDENTIFIER: u32 = BIT_30 - 1;
const STANDARD: u32 = 0x7FF;

/// The key of a data frame on this COB-ID.
#[inline(always)]
pub fn key(cob_id: u32) -> u32 {
    if cob_id & Frame::EXTENDED == 0 {
        cob_id & STANDARD
    } else {
        cob_id & IDENTIFIER
    }
}

#[inline(always)]
pub fn key_in(od: &impl Dictionary, slot: Slot) -> u32 {
    if od.__tables().extended_ids {
        key(od.word(slot))
    } else {
        od.word(slot) & STANDARD
    }
}

/// A COB-ID that the description leaves at 0 would collide with NMT, and so is not in use.
#[inline(always)]
pub fn is_valid(cob_id: u32) -> bool {
    cob_id & INVALID == 0 && cob_id & IDENTIFIER != 0
}

#[inline(always)]
fn is_restricted(id: u32) -> bool {
    /// By function code: the restricted ones with a node-ID of 0, and those with any other.
    const WITHOUT_NODE: u32 = 1 << 0x0 | 1 << 0x3 | 1 << 0xF;
    const WITH_NODE: u32 = 1 << 0x0 | 1 << 0x2 | 1 << 0xB | 1 << 0xC | 1 << 0xE | 1 << 0xF;
    let codes = if id & 0x7F == 0 {
        WITHOUT_NODE
    } else {
        WITH_NODE
    };
    id <= STANDARD && (codes >> (id >> 7) & 1 != 0 || matches!(id, 0x6E0..=0x6FF))
}

/// Checks the change from `old` to `new`. In both, bit 31 says that the object is not in use.
pub fn check(old: u32, new: u32, extended_ids: bool) -> Result<(), Abort> {
    let id = new & IDENTIFIER;
    let is_allowed = if id > STANDARD && !(extended_ids && id & Frame::EXTENDED != 0) {
        false
    } else if new & INVALID != 0 {
        true
    } else if is_valid(old) {
        id == old & IDENTIFIER
    } else {
        !is_restricted(id)
    };
    super::roles::require(is_allowed)
}

#[cfg(test)]
mod tests {
    #[test]
    fn restricted_ids_are_those_of_cia_301() {
        for id in 0..0x800 {
            let listed = matches!(id, 0..=0x7F | 0x101..=0x180 | 0x581..=0x5FF | 0x601..=0x67F
                | 0x6E0..=0x6FF | 0x701..=0x7FF);
            assert_eq!(super::is_restricted(id), listed, "{id:X}");
        }
    }
}
