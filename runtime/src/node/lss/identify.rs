//! The LSS services that find a node by its identity: selection, identification and fastscan.

use super::LssState;

pub(super) const SELECT_VENDOR: u8 = 0x40;
const SELECT_SERIAL: u8 = 0x43;
const SELECTED: u8 = 0x44;
const IDENTIFY_VENDOR: u8 = 0x46;
const IDENTIFY_PRODUCT: u8 = 0x47;
const IDENTIFY_SERIAL_HIGH: u8 = 0x4B;
const IDENTIFY_UNCONFIGURED: u8 = 0x4C;
const IDENTIFIED: u8 = 0x4F;
const UNCONFIGURED_IDENTIFIED: u8 = 0x50;
const FASTSCAN: u8 = 0x51;

const SCAN_RESTART: u8 = 0x80;

impl LssState {
    /// Follows a sequence of commands from `first` to `last`. Returns whether all have matched.
    pub(super) fn completes(&mut self, command: u8, first: u8, last: u8, matches: bool) -> bool {
        let matches = matches && (command == first || command == self.next_command);
        self.next_command = if matches { command + 1 } else { 0 };
        matches && command == last
    }

    /// Gives the command of the reply. `part` reads a sub-index of 1018h, counted from 0.
    #[inline(always)]
    pub(super) fn identify(
        &mut self,
        request: [u8; 8],
        part: impl Fn(u8) -> Option<u32>,
        unconfigured: bool,
    ) -> Option<u8> {
        let [command, a, b, c, d, lowest_bit, position, next] = request;
        let value = u32::from_le_bytes([a, b, c, d]);
        match command {
            SELECT_VENDOR..=SELECT_SERIAL if !self.configuring => {
                let matches = value == part(command - SELECT_VENDOR)?;
                self.configuring = self.completes(command, SELECT_VENDOR, SELECT_SERIAL, matches);
                self.configuring.then_some(SELECTED)
            }
            IDENTIFY_VENDOR..=IDENTIFY_SERIAL_HIGH => {
                // Revision and serial number each come as a low and then a high bound.
                let step = command - IDENTIFY_VENDOR;
                let own = part(step.min(step / 2 + 1))?;
                let is_bound = command > IDENTIFY_PRODUCT;
                let matches = own == value || (is_bound && (own > value) == step.is_multiple_of(2));
                (self.completes(command, IDENTIFY_VENDOR, IDENTIFY_SERIAL_HIGH, matches))
                    .then_some(IDENTIFIED)
            }
            IDENTIFY_UNCONFIGURED => unconfigured.then_some(UNCONFIGURED_IDENTIFIED),
            FASTSCAN if unconfigured && !self.configuring => {
                if lowest_bit == SCAN_RESTART {
                    self.scan_position = 0;
                    return Some(IDENTIFIED);
                }
                let differing = (part(position)? ^ value).checked_shr(lowest_bit.into())?;
                if position != self.scan_position || next > 3 || differing != 0 {
                    return None;
                }
                self.scan_position = next;
                self.configuring = lowest_bit == 0 && next < position;
                Some(IDENTIFIED)
            }
            _ => None,
        }
    }
}
