//! The LSS services that find a node by its identity: selection, identification and fastscan.

use super::LssState;

pub(super) const FIRST: u8 = SELECT_VENDOR;
pub(super) const LAST: u8 = FASTSCAN;

const SELECT_VENDOR: u8 = 0x40;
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
    /// Follows a sequence of commands. Returns whether all have matched so far.
    #[inline(always)]
    pub(super) fn follows(&mut self, command: u8, is_first: bool, matches: bool) -> bool {
        let matches = matches && (is_first || command == self.next_command);
        self.next_command = if matches { command + 1 } else { 0 };
        matches
    }

    /// Gives the command of the reply. `part` reads a sub-index of 1018h, counted from 0.
    #[inline(always)]
    pub(super) fn identify(
        &mut self,
        request: u64,
        part: impl Fn(u8) -> u32,
        unconfigured: bool,
    ) -> Option<u8> {
        let (command, value) = (request as u8, (request >> 8) as u32);
        let [.., lowest_bit, position, next] = request.to_le_bytes();
        match command {
            SELECT_VENDOR..=SELECT_SERIAL if self.configuring => None,
            SELECT_VENDOR..=SELECT_SERIAL | IDENTIFY_VENDOR..=IDENTIFY_SERIAL_HIGH => {
                // To identify, revision and serial number each come as a low and then a high bound.
                let is_bound = command > IDENTIFY_PRODUCT;
                let own = part(match command {
                    _ if is_bound => (command - SELECTED) / 2,
                    IDENTIFY_VENDOR.. => command - IDENTIFY_VENDOR,
                    _ => command - SELECT_VENDOR,
                });
                let matches =
                    own == value || (is_bound && (own > value) == command.is_multiple_of(2));
                let is_first = command == SELECT_VENDOR || command == IDENTIFY_VENDOR;
                match (self.follows(command, is_first, matches), command) {
                    (true, SELECT_SERIAL) => {
                        self.configuring = true;
                        Some(SELECTED)
                    }
                    (true, IDENTIFY_SERIAL_HIGH) => Some(IDENTIFIED),
                    _ => None,
                }
            }
            _ if !unconfigured => None,
            IDENTIFY_UNCONFIGURED => Some(UNCONFIGURED_IDENTIFIED),
            FASTSCAN if !self.configuring && lowest_bit == SCAN_RESTART => {
                self.scan_position = 0;
                Some(IDENTIFIED)
            }
            FASTSCAN if !self.configuring && position == self.scan_position && next <= 3 => {
                if (part(position) ^ value).checked_shr(lowest_bit.into())? != 0 {
                    return None;
                }
                (self.scan_position, self.configuring) = (next, lowest_bit == 0 && next < position);
                Some(IDENTIFIED)
            }
            _ => None,
        }
    }
}
