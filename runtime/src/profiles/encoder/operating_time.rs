//! The operating time, 6508h, in tenths of an hour.

use super::table::OperatingTime;
use crate::services::Context;
use crate::zero::state;
use crate::{Dictionary, Instant};

const TENTH_MICROS: u32 = 360_000_000;

state! {
    pub struct HourMeter {
        /// When the tenth that is running began.
        since: Option<Instant>,
        tenths: u32,
        /// The tenths since the power-up or the last save that this asked for.
        unsaved: u32,
    }
}

impl HourMeter {
    /// Returns whether a save is due. Leaves an object alone that the application has set.
    pub fn count(&mut self, cx: &mut Context<impl Dictionary>, table: &OperatingTime) -> bool {
        let now = cx.now();
        let since = self.since.get_or_insert(now);
        if cx.word(table.shown) != self.tenths {
            *since = now;
            return false;
        }
        // The stored count is ahead at power-up, and behind after a reset has loaded it again.
        self.tenths = self.tenths.max(cx.word(table.stored));
        if now.micros_since(*since) >= TENTH_MICROS {
            *since = since.plus_micros(TENTH_MICROS);
            self.tenths = self.tenths.saturating_add(1);
            self.unsaved = self.unsaved.saturating_add(1);
        }
        cx.set_word(table.shown, self.tenths);
        cx.set_word(table.stored, self.tenths);
        let is_due = table.saved_every != 0 && self.unsaved >= table.saved_every;
        if is_due {
            self.unsaved = 0;
        }
        is_due
    }
}
