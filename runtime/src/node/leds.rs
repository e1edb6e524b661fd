//! The RUN and ERROR indicators of CiA 303-3.

use super::Node;
use crate::storage::Storage;
use crate::tables::condition::{
    BUS_OFF, ERROR_PASSIVE, HEARTBEAT_TIMEOUT, LIFE_GUARD, RPDO_TIMEOUT, STORAGE_DAMAGED,
    SYNC_TIMEOUT,
};
use crate::{Application, Dictionary, Instant, NmtState};

const FLICKER_MS: u32 = 50;
const FLASH_MS: u32 = 200;
const PAUSE_MS: u32 = 1000;

/// The errors that are told by a number of flashes, the most telling first.
const FLASHES: [(u32, u32); 4] = [
    (RPDO_TIMEOUT, 4),
    (SYNC_TIMEOUT, 3),
    (HEARTBEAT_TIMEOUT | LIFE_GUARD, 2),
    (ERROR_PASSIVE, 1),
];

/// Which of the status LEDs are lit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Leds {
    /// The green one.
    pub run: bool,
    /// The red one.
    pub error: bool,
}

fn blinks(ms: u32, phase_ms: u32) -> bool {
    ms.checked_div(phase_ms).unwrap_or(0).is_multiple_of(2)
}

fn flashes(ms: u32, count: u32) -> bool {
    let burst = (2 * count - 1) * FLASH_MS;
    let ms = ms.checked_rem(burst + PAUSE_MS).unwrap_or(0);
    ms < burst && blinks(ms, FLASH_MS)
}

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// The LEDs at this instant. Their patterns change every 50 ms at most.
    pub fn leds(&self, now: Instant) -> Leds {
        let (core, ms) = (&self.core, now.as_micros() / 1000);
        let options = &core.tables().leds;
        if self.is_in_lss_configuration() || !core.is_configured() {
            let run = blinks(ms, FLICKER_MS);
            return Leds { run, error: !run };
        }
        let blink = blinks(ms, options.blink_ms.into());
        let run = match core.state {
            NmtState::Initialising => false,
            NmtState::Stopped => flashes(ms, 1),
            NmtState::Operational => true,
            NmtState::PreOperational => blink,
        };
        let flashing = FLASHES.iter().find(|(when, _)| core.is_active(*when));
        let error = match flashing {
            _ if core.is_active(options.steady_error) => true,
            _ if !options.error_flashes => false,
            _ if core.is_active(BUS_OFF) => true,
            Some(&(_, count)) => flashes(ms, count),
            None => core.is_active(STORAGE_DAMAGED) && !blink,
        };
        Leds { run, error }
    }
}
