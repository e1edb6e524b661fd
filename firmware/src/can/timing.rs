//! Bit timing for the rates of CiA 305, worked out at compile time from the controller's clock.

use edsmith_runtime::BitRate;

/// The most quanta before the sample point that every common controller allows.
const MAX_BEFORE: u32 = 16;
/// CiA 301 recommends this sample point, in thousandths of the bit.
const BEST_POINT: u32 = 875;
const LATEST_POINT: u32 = 900;

/// One bit: a quantum to synchronise, `before` quanta, the sample point, and `after` quanta.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// Clock cycles in a quantum.
    pub prescaler: u16,
    /// At most 16.
    pub before: u8,
    /// From 2 to 5.
    pub after: u8,
}

impl Timing {
    /// The quanta by which a resynchronisation may move a bit.
    pub fn jump_width(self) -> u8 {
        self.after - 1
    }
}

/// The timing of each rate that a controller can reach.
pub struct Timings([Option<Timing>; BitRate::ALL.len()]);

impl Timings {
    /// For quanta that are from 1 to `max_prescaler` cycles of a clock.
    pub const fn new(clock_hz: u32, max_prescaler: u32) -> Self {
        let mut timings = [None; BitRate::ALL.len()];
        let mut index = 0;
        while index < timings.len() {
            timings[index] = search(clock_hz, max_prescaler, BitRate::ALL[index].kbit() as u32);
            index += 1;
        }
        Self(timings)
    }

    /// `None` if the rate is out of reach.
    pub fn of(&self, rate: BitRate) -> Option<Timing> {
        *self.0.get(usize::from(rate.index()))?
    }
}

/// The exact rate with the best sample point, if there is one in the range that CiA 301 allows.
const fn search(clock_hz: u32, max_prescaler: u32, kbit: u32) -> Option<Timing> {
    let earliest_point = if kbit >= 800 { 750 } else { 850 };
    let (mut best, mut best_miss) = (None, u32::MAX);
    let mut before = MAX_BEFORE;
    while before > 0 {
        // One quantum after the sample point is too few for some controllers to process the bit.
        let mut after = 2;
        while after <= 5 {
            let quanta = 1 + before + after;
            let prescaler = clock_hz / (quanta * kbit * 1000);
            let point = 1000 * (1 + before) / quanta;
            let is_exact = prescaler * quanta * kbit * 1000 == clock_hz;
            let is_allowed = earliest_point <= point && point <= LATEST_POINT;
            let miss = point.abs_diff(BEST_POINT);
            if is_exact && is_allowed && prescaler <= max_prescaler && miss < best_miss {
                best_miss = miss;
                best = Some(Timing {
                    prescaler: prescaler as u16,
                    before: before as u8,
                    after: after as u8,
                });
            }
            after += 1;
        }
        before -= 1;
    }
    best
}
