//! The RUN and ERROR indicators of CiA 303-3.

use super::Context;
use super::clock::millis;
use crate::tables::condition::{
    BUS_OFF, ERROR_PASSIVE, HEARTBEAT_TIMEOUT, LIFE_GUARD, RPDO_TIMEOUT, STORAGE_DAMAGED,
    SYNC_TIMEOUT,
};
use crate::tables::{Layout, Pool, Tables};
use crate::zero::state;
use crate::{Dictionary, Instant, NmtState};

const FLICKER_MS: u32 = 50;
const FLASH_MS: u32 = 200;
/// After the last flash the LED is off for 1000 ms, which is four phases more than between two.
const PAUSE_PHASES: u32 = 4;

/// The conditions that CiA 303-3 has a pattern for.
const SHOWN: u32 = BUS_OFF
    | RPDO_TIMEOUT
    | SYNC_TIMEOUT
    | HEARTBEAT_TIMEOUT
    | LIFE_GUARD
    | ERROR_PASSIVE
    | STORAGE_DAMAGED;

/// Which of the status LEDs are lit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Leds {
    /// The green one.
    pub run: bool,
    /// The red one.
    pub error: bool,
}

state! {
    /// Lights both LEDs after power-up, on a device that does so.
    pub struct StartFlash<L: Layout> {
        lit_since: Pool<L::StartFlashes, Option<Instant>>,
    }
}

impl<L: Layout> StartFlash<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.lit_since.reserve(tables);
    }

    pub fn begin(&mut self, now: Instant) {
        self.lit_since.each(|since| *since = Some(now));
    }

    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>) {
        let length = millis(cx.tables().leds.start_flash_ms.into());
        self.lit_since.each(|since| {
            since.take_if(|since| cx.clock_mut().has_passed(*since, length));
        });
    }

    pub fn leds(&self) -> Option<Leds> {
        let (run, error) = (true, true);
        self.lit_since.first()?.map(|_| Leds { run, error })
    }
}

fn blinks(ms: u32, phase_ms: u32) -> bool {
    ms.checked_div(phase_ms).unwrap_or(0).is_multiple_of(2)
}

fn flashes(ms: u32, count: u32) -> bool {
    let phase = (ms / FLASH_MS).checked_rem(2 * count + PAUSE_PHASES);
    phase.is_some_and(|phase| phase.is_multiple_of(2) && phase < 2 * count)
}

/// How many flashes tell the gravest error.
fn flash_count(cx: &Context<impl Dictionary>) -> Option<u32> {
    match () {
        () if cx.is_active(RPDO_TIMEOUT) => Some(4),
        () if cx.is_active(SYNC_TIMEOUT) => Some(3),
        () if cx.is_active(HEARTBEAT_TIMEOUT | LIFE_GUARD) => Some(2),
        () if cx.is_active(ERROR_PASSIVE) => Some(1),
        () => None,
    }
}

impl Leds {
    /// `awaits_lss` says that the node has no node-ID, or is being configured.
    pub(crate) fn of(cx: &Context<impl Dictionary>, awaits_lss: bool, now: Instant) -> Self {
        let options = &cx.tables().leds;
        // A healthy node at work has no pattern to time.
        if cx.is_operational() && !awaits_lss && !cx.is_active(SHOWN | options.steady_error) {
            return Self {
                run: true,
                error: false,
            };
        }
        let ms = now.as_micros() / 1000;
        if awaits_lss {
            let run = blinks(ms, FLICKER_MS);
            return Self { run, error: !run };
        }
        let blink = blinks(ms, options.blink_ms.into());
        let run = match cx.state() {
            NmtState::Initialising => false,
            NmtState::Stopped => flashes(ms, 1),
            NmtState::Operational => true,
            NmtState::PreOperational => blink,
        };
        let error = match flash_count(cx) {
            _ if cx.is_active(options.steady_error) => true,
            _ if !options.error_flashes => false,
            _ if cx.is_active(BUS_OFF) => true,
            Some(count) => flashes(ms, count),
            None => cx.is_active(STORAGE_DAMAGED) && !blink,
        };
        Self { run, error }
    }
}
