//! The addressing of LMT (CiA 205), the forerunner of LSS. Its other services are those of LSS.

use super::LssState;
use crate::frame::padded;
use crate::tables::Lmt;

const SELECT_MANUFACTURER: u8 = 1;
const SELECT_PRODUCT: u8 = 2;
const SELECT_SERIAL: u8 = 3;
const IDENTIFY_MANUFACTURER: u8 = 5;
const IDENTIFY_PRODUCT: u8 = 6;
const IDENTIFY_SERIAL_LOW: u8 = 7;
const IDENTIFY_SERIAL_HIGH: u8 = 8;
const IDENTIFIED: u8 = 9;
const INQUIRE_MANUFACTURER: u8 = 36;
const INQUIRE_PRODUCT: u8 = 37;
const INQUIRE_SERIAL: u8 = 38;

pub(super) fn is_own(command: u8) -> bool {
    matches!(command, 0..=IDENTIFY_SERIAL_HIGH | INQUIRE_MANUFACTURER..=INQUIRE_SERIAL)
}

/// Decimal digits as nibbles, so that the numbers keep their order.
fn bcd(mut number: u32) -> u64 {
    let (mut digits, mut shift) = (0, 0);
    while number != 0 {
        digits |= u64::from(number % 10).wrapping_shl(shift);
        (number, shift) = (number / 10, shift + 4);
    }
    digits
}

impl LssState {
    /// Gives the reply. The serial number travels in BCD, the lowest two digits first.
    pub(super) fn lmt(&mut self, request: u64, names: &Lmt, serial: u32) -> Option<u64> {
        let (command, value) = (request as u8, request >> 8);
        let own = match command {
            SELECT_MANUFACTURER | IDENTIFY_MANUFACTURER | INQUIRE_MANUFACTURER => {
                u64::from_le_bytes(padded(&names.manufacturer))
            }
            SELECT_PRODUCT | IDENTIFY_PRODUCT | INQUIRE_PRODUCT => {
                u64::from_le_bytes(padded(&names.product))
            }
            _ => bcd(serial),
        };
        let matches = match command {
            IDENTIFY_SERIAL_LOW => own >= value,
            IDENTIFY_SERIAL_HIGH => own <= value,
            _ => own == value,
        };
        match command {
            SELECT_MANUFACTURER..=SELECT_SERIAL if !self.configuring => {
                let follows = self.follows(command, command == SELECT_MANUFACTURER, matches);
                self.configuring = follows && command == SELECT_SERIAL;
                None
            }
            IDENTIFY_MANUFACTURER..=IDENTIFY_SERIAL_HIGH => {
                let follows = self.follows(command, command == IDENTIFY_MANUFACTURER, matches);
                (follows && command == IDENTIFY_SERIAL_HIGH).then_some(IDENTIFIED.into())
            }
            INQUIRE_MANUFACTURER..=INQUIRE_SERIAL if self.configuring => {
                Some(own << 8 | u64::from(command))
            }
            _ => None,
        }
    }
}
