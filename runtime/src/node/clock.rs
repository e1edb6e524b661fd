//! Timers. Each is only the instant at which it started, so it survives the clock wrapping.

use crate::Instant;
use crate::zero::state;

/// The node wants to be polled at least this often, which keeps every deadline unambiguous.
const HORIZON: u32 = 60_000_000;
/// Leaves a late poll five minutes before the elapsed time wraps.
const LONGEST: u32 = 4_000_000_000;

state! {
    pub(crate) struct Clock {
        pub now: Instant,
        /// When the timers must be looked at next.
        pub wake: Instant,
    }
}

impl Clock {
    /// Forgets the deadline. Each running timer then brings it forward.
    pub fn start_pass(&mut self) {
        self.wake = self.now.plus_micros(HORIZON);
    }

    #[inline(always)]
    pub fn wake_now(&mut self) {
        self.wake = self.now;
    }

    #[inline]
    pub fn wake_in(&mut self, micros: u32) {
        if micros < self.now.micros_until(self.wake) {
            self.wake = self.now.plus_micros(micros);
        }
    }

    /// Whether `micros` have passed since `start`. If not, the node wakes when they have.
    pub fn has_passed(&mut self, start: Instant, micros: u32) -> bool {
        let left = (micros.min(LONGEST)).saturating_sub(self.now.micros_since(start));
        if left != 0 {
            self.wake_in(left);
        }
        left == 0
    }

    /// Whether a period has ended; one of 0 never does. The next keeps the phase, so a late poll
    /// causes neither drift nor a burst.
    pub fn ticks(&mut self, start: &mut Instant, period: u32) -> bool {
        let period = period.min(LONGEST);
        let elapsed = self.now.micros_since(*start);
        let Some(into_period) = elapsed.checked_rem(period) else {
            *start = self.now;
            return false;
        };
        *start = start.plus_micros(elapsed - into_period);
        self.wake_in(period - into_period);
        elapsed >= period
    }
}

#[inline(always)]
pub(crate) fn millis(count: u32) -> u32 {
    count.min(LONGEST / 1000) * 1000
}

/// Inhibit times count in steps of 100 µs.
#[inline(always)]
pub(crate) fn tenths(count: u32) -> u32 {
    count.min(LONGEST / 100) * 100
}

state! {
    /// Notices that something which has been seen once no longer comes in time.
    pub struct Watch {
        last: Instant,
        running: bool,
        late: bool,
    }
}

impl Watch {
    pub(crate) fn feed(&mut self, clock: &mut Clock) {
        *self = Self {
            last: clock.now,
            running: true,
            late: false,
        };
        clock.wake_now();
    }

    pub(crate) fn has_started(&self) -> bool {
        self.running || self.late
    }

    pub(crate) fn is_late(&self) -> bool {
        self.late
    }

    /// Whether the time has run out just now. A limit of 0 stops the watch.
    pub(crate) fn expires(&mut self, clock: &mut Clock, limit: u32) -> bool {
        self.running &= limit != 0;
        let expires = self.running && clock.has_passed(self.last, limit);
        if expires {
            (self.running, self.late) = (false, true);
        }
        expires
    }
}
