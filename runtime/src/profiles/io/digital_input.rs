//! From the levels of eight input pins to 6000h and its events.

use super::objects::{bits, places};
use super::table::{Digital, Io};
use crate::Dictionary;
use crate::profiles::Sampling;
use crate::values::Untyped;
use crate::zero::state;

state! {
    pub struct DigitalInputs {
        has_levels: bool,
        /// The levels last handed in, and those that have passed the filter.
        sampled: u8,
        settled: u8,
        /// For how long each pin has been as it is. That counts only while it has not settled.
        steady_ms: [u8; 8],
    }
}

impl DigitalInputs {
    fn filter(&mut self, levels: u8, filtered: u8, elapsed_ms: u8, filter_ms: u8) {
        let moved = levels ^ core::mem::replace(&mut self.sampled, levels);
        let mut waiting = 0;
        for (pin, steady) in self.steady_ms.iter_mut().enumerate() {
            *steady = match moved >> pin & 1 {
                0 => steady.saturating_add(elapsed_ms),
                _ => 0,
            };
            waiting |= u8::from(*steady < filter_ms) << pin;
        }
        self.settled = levels ^ ((levels ^ self.settled) & waiting & filtered);
    }

    pub fn take(
        &mut self,
        node: &mut Sampling<'_, impl Dictionary>,
        io: &Io<'_>,
        group: usize,
        levels: u8,
        elapsed_ms: u8,
    ) {
        let (od, tables) = (node.cx.od(), node.cx.tables());
        let get = |object| bits(od, io, object, group);
        let is_first = !core::mem::replace(&mut self.has_levels, true);
        if is_first {
            // There is no earlier level for the filter to keep.
            (self.sampled, self.settled) = (levels, levels);
        } else if levels != self.sampled || levels != self.settled {
            self.filter(levels, get(Digital::Filter), elapsed_ms, io.filter_ms);
        }
        let new = self.settled ^ get(Digital::InputPolarity);
        let changed = new ^ get(Digital::Input);
        // At first, the other views may have other defaults.
        if changed == 0 && !is_first {
            return;
        }
        let switch = io.digital_events.rows(tables).first();
        let is_event = changed != 0
            && switch.is_none_or(|row| od.word_of(row) != 0)
            && changed
                & (get(Digital::OnChange)
                    | get(Digital::OnRise) & new
                    | get(Digital::OnFall) & !new)
                != 0;
        for at in places(tables, io, Digital::Input, group) {
            node.store(at, &[new], is_event);
        }
    }
}
