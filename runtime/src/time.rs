/// A reading of a free-running clock, in microseconds. It wraps after 71 minutes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Instant(u32);

impl Instant {
    /// A reading in microseconds. Truncate a wider counter with `as u32`.
    pub const fn from_micros(micros: u32) -> Self {
        Self(micros)
    }

    /// A reading in milliseconds, of a counter that may itself wrap at 2³².
    pub const fn from_millis(millis: u32) -> Self {
        Self(millis.wrapping_mul(1000))
    }

    /// The reading in microseconds.
    pub const fn as_micros(self) -> u32 {
        self.0
    }

    /// The reading that many microseconds later.
    #[must_use]
    pub const fn plus_micros(self, micros: u32) -> Self {
        Self(self.0.wrapping_add(micros))
    }

    /// The time from `earlier` to this reading.
    pub const fn micros_since(self, earlier: Self) -> u32 {
        self.0.wrapping_sub(earlier.0)
    }

    /// Whether `deadline` has come. The two must lie within 35 minutes of each other.
    pub const fn has_reached(self, deadline: Self) -> bool {
        self.micros_since(deadline) as i32 >= 0
    }

    /// The time left until `deadline`, or 0 once it has come.
    pub const fn micros_until(self, deadline: Self) -> u32 {
        if self.has_reached(deadline) {
            0
        } else {
            deadline.micros_since(self)
        }
    }
}
