//! The jerk, 6050h: the change of the acceleration from one window of a track to the next.

use super::math::{Round, scale};
use super::track::{MICROS, Track};
use crate::Dictionary;
use crate::tables::Slot;
use crate::values::Untyped;
use crate::zero::state;

/// Two windows give an acceleration, and a third the next one.
const WINDOWS_NEEDED: u8 = 3;

state! {
    pub struct Jerk {
        /// Raw units a second cubed.
        pub raw: i64,
        acceleration: i64,
        /// What was last put into the object.
        shown: i64,
        windows: u8,
    }
}

impl Jerk {
    /// Follows a track that has just been given a sample, `micros` after the last.
    pub fn follow(&mut self, track: &Track, micros: u32) {
        if track.run <= 1 {
            (self.raw, self.windows) = (0, 0);
        } else if let Some(window) = track.closed_window().filter(|_| micros != 0) {
            self.windows = self.windows.saturating_add(1);
            let before = core::mem::replace(&mut self.acceleration, track.acceleration);
            if self.windows >= WINDOWS_NEEDED {
                let gain = track.acceleration.saturating_sub(before);
                self.raw = scale(gain, MICROS, window.into(), Round::Nearest);
            }
        }
    }

    /// Leaves an object alone that the application has set.
    pub fn show(&mut self, od: &mut impl Dictionary, slot: Slot, steps: i64) {
        if od.integer(slot) == self.shown {
            od.set_saturating(slot, steps);
            self.shown = od.integer(slot);
        }
    }
}
