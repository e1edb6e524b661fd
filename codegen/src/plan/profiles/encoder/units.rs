//! What an encoder's positions and speeds measure.

use edsmith_runtime::encoder::Units;

use crate::model::{Address, Unit};

/// Whether an encoder's entry is a speed or a position, if it is either.
fn is_speed(address: Address) -> Option<bool> {
    match (address.index(), address.subindex()) {
        (0x6030, 1..) => Some(true),
        (0x6003 | 0x6004 | 0x6008 | 0x6009 | 0x6509, 0)
        | (0x6010 | 0x6020 | 0x6401 | 0x6402 | 0x650C, 1..)
        | (0x6310..=0x6317 | 0x6320..=0x6327 | 0x6330..=0x6337, 1..) => Some(false),
        _ => None,
    }
}

/// Whether an encoder's scale decides the entry's unit.
pub fn is_scaled(address: Address) -> bool {
    is_speed(address).is_some()
}

pub fn scaled_unit(address: Address, units: Units) -> Option<Unit> {
    let (factor, symbol) = match (is_speed(address)?, units.is_rotary()) {
        (false, _) => (units.position(1), units.symbol()),
        (true, false) => (units.speed(1), "mm/s"),
        (true, true) => (units.speed(1), "deg/s"),
    };
    factor.is_normal().then(|| Unit::new(factor, symbol))
}
