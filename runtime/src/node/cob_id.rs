//! COB-IDs, and the CiA 301 rules for changing one.

use crate::{Abort, Frame};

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

/// A COB-ID that the description leaves at 0 would collide with NMT, and so is not in use.
#[inline(always)]
pub fn is_valid(cob_id: u32) -> bool {
    cob_id & INVALID == 0 && cob_id & IDENTIFIER != 0
}

fn is_restricted(id: u32) -> bool {
    let node_id = id & 0x7F;
    match id >> 7 {
        0x0 | 0xF => true,
        0x2 | 0xB | 0xC | 0xE => node_id != 0,
        0x3 => node_id == 0,
        0xD => node_id >= 0x60,
        _ => false,
    }
}

/// Checks the change from `old` to `new`. In both, bit 31 says that the object is not in use.
pub fn check(old: u32, new: u32, extended_ids: bool) -> Result<(), Abort> {
    let id = new & IDENTIFIER;
    let malformed = id > STANDARD && !(extended_ids && id & Frame::EXTENDED != 0);
    let conflicts = if is_valid(old) {
        id != old & IDENTIFIER
    } else {
        is_restricted(id)
    };
    if malformed || (new & INVALID == 0 && conflicts) {
        return Err(Abort::INVALID_VALUE);
    }
    Ok(())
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
