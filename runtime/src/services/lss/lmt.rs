//! The addressing of LMT (CiA 205), the forerunner of LSS. Its other services are those of LSS.

use super::Lss;
use crate::Dictionary;
use crate::services::Context;
use crate::tables::Lmt;
use crate::values::number;
use crate::wire::lss::Packet;
use crate::wire::lss::lmt::*;

pub fn is_own(command: u8) -> bool {
    matches!(
        command,
        SELECT_MANUFACTURER..=SELECT_SERIAL | IDENTIFY_MANUFACTURER..=IDENTIFY_SERIAL_HIGH | INQUIRE_MANUFACTURER..=INQUIRE_SERIAL
    )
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

impl Lss {
    /// Gives the reply. The serial number travels in BCD, the lowest two digits first.
    pub(super) fn serve_lmt(
        &mut self,
        cx: &Context<impl Dictionary>,
        names: &Lmt,
        request: &Packet,
    ) -> Option<Packet> {
        let (command, value) = (request.command(), request.long_number());
        let own = match command {
            SELECT_MANUFACTURER | IDENTIFY_MANUFACTURER | INQUIRE_MANUFACTURER => {
                number(&names.manufacturer)
            }
            SELECT_PRODUCT | IDENTIFY_PRODUCT | INQUIRE_PRODUCT => number(&names.product),
            _ => bcd(cx.word(cx.tables().serial_number)),
        };
        let matches = match command {
            IDENTIFY_SERIAL_LOW => own >= value,
            IDENTIFY_SERIAL_HIGH => own <= value,
            _ => own == value,
        };
        match command {
            SELECT_MANUFACTURER..=SELECT_SERIAL if !self.is_configuring => {
                let follows =
                    self.matching
                        .follows(command, command == SELECT_MANUFACTURER, matches);
                self.is_configuring = follows && command == SELECT_SERIAL;
                None
            }
            IDENTIFY_MANUFACTURER..=IDENTIFY_SERIAL_HIGH => {
                let follows =
                    self.matching
                        .follows(command, command == IDENTIFY_MANUFACTURER, matches);
                (follows && command == IDENTIFY_SERIAL_HIGH).then_some(Packet::new(IDENTIFIED, 0))
            }
            INQUIRE_MANUFACTURER..=INQUIRE_SERIAL if self.is_configuring => {
                Some(Packet::with_long_number(command, own))
            }
            _ => None,
        }
    }
}
