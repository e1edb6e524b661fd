//! Follows one channel in raw units: filters, speed and acceleration.
//!
//! It works on the steps between samples, each taken the short way round, so a wrap at 360° is no
//! event. Direction, scale and offset come later, and so cannot cause a spike.

use super::math::{ONE, Round, scale, shortest_step, wrap};
use crate::zero::{Zero, state};

/// The speed is the way covered in the last one to two windows of this length.
const WINDOW_MICROS: u32 = 16_000;
pub const MICROS: u64 = 1_000_000;

state! {
    #[derive(Clone, Copy)]
    pub struct Filters {
        /// The average covers 2ⁿ samples.
        pub average: u8,
        /// The speed closes 2⁻ⁿ of its gap with each sample.
        pub speed: u8,
        /// The low-pass filter's time to 90 % of a step.
        pub settling_ms: u32,
    }
}

/// What one measurement has in common for all channels.
pub struct Cycle {
    /// The time since the last.
    pub micros: u32,
    /// The span of a rotary encoder, or 0.
    pub modulus: u64,
    pub has_low_pass: bool,
    pub filters: Filters,
    pub filters_before: Filters,
    /// What the low-pass filter leaves of its lag in this step, in units of 2⁻³².
    pub decay: u64,
}

state! {
    /// A preset that was written while a scale waited for its save.
    #[derive(Clone, Copy)]
    pub struct Anchor {
        pub preset: i64,
        /// Where the channel was then.
        pub position: i64,
    }
}

state! {
    #[derive(Clone, Copy)]
    struct Window {
        distance: i64,
        micros: u32,
    }
}

impl Window {
    fn speed(self) -> i64 {
        scale(
            self.distance,
            MICROS,
            self.micros.max(1).into(),
            Round::Nearest,
        )
    }
}

state! {
    /// One channel in raw units.
    pub struct Track {
        raw: i64,
        /// How far the average, and behind that the low-pass filter, trail the raw position.
        average_lag: i64,
        low_pass_lag: i64,
        windows: [Window; 2],
        /// The filtered position, and raw units a second, and a second squared.
        pub position: i64,
        pub speed: i64,
        pub acceleration: i64,
        /// Valid samples in a row.
        pub run: u8,
        /// Samples in a row without a magnet, where that is counted.
        pub misses: u8,
        newest_step: u8,
        /// The last sample was invalid. With `run` at 0 and this clear, there has been none.
        pub invalid: bool,
        /// The cams that are on, before their polarity.
        pub cams: u8,
        pub anchor: Option<Anchor>,
    }
}

impl Track {
    /// Starts afresh with the next sample, from wherever that is.
    pub fn lose(&mut self) {
        (self.run, self.speed, self.acceleration, self.invalid) = (0, 0, 0, true);
    }

    /// How far the filtered position trails the last sample.
    pub fn lag(&self) -> i64 {
        self.average_lag.saturating_add(self.low_pass_lag)
    }

    /// The microseconds of the window that has ended, if no time has passed since.
    pub fn closed_window(&self) -> Option<u32> {
        let [older, newer] = self.windows;
        (newer.micros == 0 && older.micros != 0).then_some(older.micros)
    }

    /// `steps` is the history for the average, which is empty if the device has none.
    pub fn follow(&mut self, raw: i64, cycle: &Cycle, steps: &mut [i64], shows_acceleration: bool) {
        let (modulus, filters) = (cycle.modulus, cycle.filters);
        if self.run == 0 {
            steps.fill(0);
            (self.raw, self.position, self.run, self.invalid) = (raw, raw, 1, false);
            (self.average_lag, self.low_pass_lag, self.windows) = (0, 0, Zero::ZERO);
            return;
        }
        self.run = self.run.saturating_add(1);
        let mut step = shortest_step(self.raw, raw, modulus);
        self.raw = raw;

        let mut lag = 0;
        if !steps.is_empty() {
            step = self.average(step, cycle, steps);
            lag = self.average_lag;
        }
        if cycle.has_low_pass {
            step = self.low_pass(step, cycle);
            lag = lag.saturating_add(self.low_pass_lag);
        }
        self.position = wrap(raw.saturating_sub(lag), modulus);
        self.differentiate(step, cycle.micros, filters.speed.into(), shows_acceleration);
    }

    /// Gives the step of the average.
    ///
    /// With new settings, a filter takes the lag that it would have had all along. The position
    /// jumps by the difference, which is no motion and so must not show in the speed.
    fn average(&mut self, step: i64, cycle: &Cycle, steps: &mut [i64]) -> i64 {
        let exponent = cycle.filters.average;
        if exponent != cycle.filters_before.average {
            self.average_lag = self.lag_of_average(exponent, steps);
        }
        self.remember(step, steps);
        let behind = step.saturating_add(self.average_lag);
        self.average_lag = self.lag_of_average(exponent, steps);
        behind.saturating_sub(self.average_lag)
    }

    /// Gives the step of the low-pass filter, which takes new settings as the average does.
    fn low_pass(&mut self, step: i64, cycle: &Cycle) -> i64 {
        let (new, old) = (cycle.filters.settling_ms, cycle.filters_before.settling_ms);
        if new == 0 {
            self.low_pass_lag = 0;
        } else if new < old {
            self.low_pass_lag = scale(self.low_pass_lag, new.into(), old.into(), Round::Down);
        }
        let behind = self.low_pass_lag.saturating_add(step);
        self.low_pass_lag = match cycle.decay {
            0 => 0,
            decay => scale(behind, decay, ONE, Round::Down),
        };
        behind.saturating_sub(self.low_pass_lag)
    }

    fn remember(&mut self, step: i64, steps: &mut [i64]) {
        let newest = (usize::from(self.newest_step) + 1).checked_rem(steps.len());
        if let Some((newest, place)) = newest.and_then(|it| Some((it, steps.get_mut(it)?))) {
            (self.newest_step, *place) = (newest as u8, step);
        }
    }

    /// How far the mean of the last 2ⁿ samples trails the newest.
    fn lag_of_average(&self, exponent: u8, steps: &[i64]) -> i64 {
        let Some((newer, older)) = steps.split_at_checked(usize::from(self.newest_step) + 1) else {
            return 0;
        };
        let backwards = newer.iter().rev().chain(older.iter().rev());
        let (mut lag, mut sum) = (0i128, 0i128);
        for &step in backwards.take((1 << exponent) - 1) {
            lag += i128::from(step);
            sum += lag;
        }
        // Rounding the lag up rounds the position down.
        let mean = -(-sum >> exponent);
        mean.max(i64::MIN.into()).min(i64::MAX.into()) as i64
    }

    fn differentiate(&mut self, step: i64, micros: u32, smoothing: u32, shows_acceleration: bool) {
        let [older, newer] = &mut self.windows;
        newer.distance = newer.distance.saturating_add(step);
        newer.micros = newer.micros.saturating_add(micros);
        let both = Window {
            distance: older.distance.saturating_add(newer.distance),
            micros: older.micros.saturating_add(newer.micros),
        };
        if both.micros != 0 {
            // The gap left is rounded towards zero, so that the speed arrives exactly.
            let (target, share) = (both.speed(), 1u64.wrapping_shl(smoothing));
            let gap = match smoothing {
                0 => 0,
                _ => scale(
                    target.saturating_sub(self.speed),
                    share - 1,
                    share,
                    Round::Down,
                ),
            };
            self.speed = target.saturating_sub(gap);
        }
        if newer.micros >= WINDOW_MICROS {
            if shows_acceleration && older.micros != 0 {
                let gain = newer.speed().saturating_sub(older.speed());
                self.acceleration = scale(gain, 2 * MICROS, both.micros.into(), Round::Nearest);
            }
            self.windows = [*newer, Window::ZERO];
        }
    }
}
