//! Time. A timer is only the instant at which it started, so it survives the clock wrapping.
//!
//! A service that starts a timer brings the node's wake-up forward to it. One that puts its timer
//! off need do nothing: the node wakes early once, and the timer then asks for the rest.

use crate::Instant;
use crate::zero::{state, zeros};

/// The node wants to be polled at least this often, which keeps every deadline unambiguous.
const HORIZON: u32 = 60_000_000;
/// Leaves a late poll five minutes before the elapsed time wraps.
const LONGEST: u32 = 4_000_000_000;

state! {
    pub struct Clock {
        now: Instant,
        /// No timer is due before this.
        wake: Instant,
    }
}

impl Clock {
    pub fn now(&self) -> Instant {
        self.now
    }

    pub fn advance_to(&mut self, now: Instant) {
        self.now = now;
    }

    pub fn wake(&self) -> Instant {
        self.wake
    }

    /// Forgets the wake-up. Each running timer then brings it forward.
    pub fn start_pass(&mut self) {
        self.wake = self.now.plus_micros(HORIZON);
    }

    pub fn wake_now(&mut self) {
        self.wake = self.now;
    }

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

    /// How many periods have ended; one of 0 never does. The next keeps the phase, so a late poll
    /// causes no drift.
    pub fn ticks(&mut self, start: &mut Instant, period: u32) -> u32 {
        let period = period.min(LONGEST);
        let Some(periods) = self.now.micros_since(*start).checked_div(period) else {
            *start = self.now;
            return 0;
        };
        *start = start.plus_micros(periods * period);
        self.has_passed(*start, period);
        periods
    }
}

pub fn millis(count: u32) -> u32 {
    count.min(LONGEST / 1000) * 1000
}

/// Inhibit times count in steps of 100 µs.
pub fn inhibit_time(count: u32) -> u32 {
    count.min(LONGEST / 100) * 100
}

/// Notices that something which has been seen once no longer comes in time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watch {
    Idle,
    Running,
    Late,
}

zeros!(Watch = Self::Idle);

impl Watch {
    /// It has come. Returns whether the watch was not running, and so needs a timer pass.
    pub fn feed(&mut self) -> bool {
        core::mem::replace(self, Self::Running) != Self::Running
    }

    /// Stops waiting. What is late stays so.
    pub fn pause(&mut self) {
        if *self == Self::Running {
            *self = Self::Idle;
        }
    }

    /// Whether `limit` has run out just now, since it came `last`. A limit of 0 never does.
    pub fn expires(&mut self, clock: &mut Clock, last: Instant, limit: u32) -> bool {
        let expires = *self == Self::Running && limit != 0 && clock.has_passed(last, limit);
        if expires {
            *self = Self::Late;
        }
        expires
    }
}
