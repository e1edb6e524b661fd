//! The first run of a new program, which a restart ends in favour of the old one.

use super::Slots;
use crate::{Abort, Instant};

/// A program that hangs within this time does not stay, unless a master has vouched for it.
pub const SHORTEST_TRIAL_MICROS: u32 = 3_000_000;
pub const LONGEST_TRIAL_MICROS: u32 = 60_000_000;

pub struct Trial {
    pub is_running: bool,
    /// A program that no master can reach could never be replaced.
    pub has_heard_master: bool,
    is_healthy: bool,
    started_at: Option<Instant>,
}

impl Trial {
    pub const fn new(is_running: bool) -> Self {
        Self {
            is_running,
            has_heard_master: false,
            is_healthy: false,
            started_at: None,
        }
    }

    /// Ends the trial in favour of the running program, if that has earned it.
    pub fn confirm(&mut self, slots: &mut impl Slots) -> Result<(), Abort> {
        if self.is_running {
            if !(self.is_healthy && self.has_heard_master) {
                return Err(Abort::WRONG_STATE);
            }
            slots.confirm().ok_or(Abort::HARDWARE)?;
            self.is_running = false;
        }
        Ok(())
    }

    pub fn work(&mut self, slots: &mut impl Slots, now: Instant, is_healthy: bool) {
        if !self.is_running {
            return;
        }
        self.is_healthy = is_healthy;
        let elapsed = now.micros_since(*self.started_at.get_or_insert(now));
        let has_flash_failed =
            elapsed >= SHORTEST_TRIAL_MICROS && self.confirm(slots) == Err(Abort::HARDWARE);
        if has_flash_failed || (self.is_running && elapsed >= LONGEST_TRIAL_MICROS) {
            slots.restart();
        }
    }
}
