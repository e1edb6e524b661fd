use crate::Instant;

/// The time of one poll, and the earliest deadline that was found still to come.
pub(super) struct Clock {
    pub now: Instant,
    pub wake: Instant,
}

impl Clock {
    const LONGEST_SLEEP: u32 = 1_000_000;

    pub fn at(now: Instant) -> Self {
        let wake = now.plus_micros(Self::LONGEST_SLEEP);
        Self { now, wake }
    }

    /// Whether the deadline has come. If not, the next poll is due by then.
    pub fn has_reached(&mut self, deadline: Instant) -> bool {
        let has_come = self.now.has_reached(deadline);
        if !has_come && self.wake.has_reached(deadline) {
            self.wake = deadline;
        }
        has_come
    }
}

/// A period that does not drift. It is due at once at first, and skips what it has missed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cycle(Option<Instant>);

impl Cycle {
    pub const NEW: Self = Self(None);

    pub fn has_started(self) -> bool {
        self.0.is_some()
    }

    pub fn is_due(&mut self, period: u32, clock: &mut Clock) -> bool {
        let due = self.0.unwrap_or(clock.now);
        if period == 0 || !clock.has_reached(due) {
            return false;
        }
        let late = clock.now.micros_since(due) % period;
        self.0 = Some(clock.now.plus_micros(period - late));
        true
    }
}
