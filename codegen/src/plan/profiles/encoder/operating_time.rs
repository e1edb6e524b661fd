//! Binds the operating time, 6508h, and the hidden parameter that stores it.

use edsmith_runtime::tables::{self as rt, Role};

use super::OPERATING_TIME;
use crate::behaviour::span_of;
use crate::model::Unit;
use crate::plan::{Placed, Planner};

const TENTH_OF_HOUR_MINUTES: f64 = 6.0;
/// Where a behaviour file asks for the object: an hour, in tenths.
const SAVED_EVERY: u32 = 10;

impl<Stage> Planner<'_, Stage> {
    /// The position of an integer that a description leaves to be measured.
    pub(super) fn measured(&self, position: Option<usize>) -> Option<usize> {
        position.filter(|&it| {
            let cell = &self.cells[it];
            !cell.constant && !cell.is_writable() && cell.start_number() == 0
        })
    }

    pub(super) fn counted_operating_time(&self) -> Option<usize> {
        let position = self.measured(self.integer(0x6508, 0));
        position.filter(|&it| self.cells[it].kind.size() == 4)
    }

    pub(super) fn stores_operating_time(&self) -> bool {
        let options = &self.behaviour.encoder;
        let is_asked = options.operating_time || options.operating_time_saved_every.is_some();
        self.counted_operating_time().is_some() && (is_asked || !self.lacks(0x1010))
    }
}

impl Planner<'_, Placed> {
    pub(super) fn operating_time(&mut self) -> Option<rt::OperatingTime> {
        let (options, shown) = (&self.behaviour.encoder, self.counted_operating_time()?);
        let mut saved_every = if options.operating_time {
            SAVED_EVERY
        } else {
            0
        };
        if let Some(written) = &options.operating_time_saved_every {
            match tenths_of_hour(written.get_ref()) {
                Some(tenths) => saved_every = tenths,
                None => self.reject(
                    span_of(written),
                    "this takes a time in steps of 6 minutes, such as \"30min\" or \"2h\"",
                ),
            }
        }
        Some(rt::OperatingTime {
            shown: self.slot_at(Some(shown)),
            stored: self.claim_at(self.position(OPERATING_TIME), Role::Kept),
            saved_every,
        })
    }
}

fn tenths_of_hour(text: &str) -> Option<u32> {
    let hours = || Some(Unit::new(1.0, "h").counts(text)? * 60.0);
    let minutes = Unit::new(1.0, "min").counts(text).or_else(hours)?;
    let tenths = minutes / TENTH_OF_HOUR_MINUTES;
    (tenths >= 0.5 && (tenths - tenths.round()).abs() < 1e-6).then_some(tenths.round() as u32)
}
