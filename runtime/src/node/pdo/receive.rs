//! RPDOs, with their length errors and deadlines.

use super::{ACTIVE, LAST_SYNCHRONOUS, PdoState, READY, mapping};
use crate::node::clock::millis;
use crate::node::core::Core;
use crate::storage::Storage;
use crate::tables::Pool;
use crate::tables::condition::{RPDO_LONG, RPDO_SHORT, RPDO_TIMEOUT};
use crate::tables::{Kind, Pdo, STRING, low_bits};
use crate::values::{Slots, store};
use crate::{Application, Dictionary, Frame};

/// A frame has come, and the next is awaited within the event time.
const AWAITED: u8 = 1 << 2;
const LATE: u8 = 1 << 3;
const SHORT: u8 = 1 << 4;
const LONG: u8 = 1 << 5;

impl PdoState {
    pub(super) fn stop_deadline(&mut self) {
        self.take(AWAITED | LATE);
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    /// The RPDOs with their units.
    #[inline(always)]
    fn rpdos(&self) -> impl Iterator<Item = (usize, &'static Pdo)> + use<D, S, A> {
        (self.tables().tpdos.len()..).zip(self.tables().rpdos)
    }

    #[inline(always)]
    pub fn hear_rpdo(&mut self, frame: &Frame) {
        for (unit, pdo) in self.rpdos() {
            if frame.key == self.key_in(pdo.cob_id) {
                self.take_rpdo(unit, pdo, frame);
            }
        }
    }

    fn take_rpdo(&mut self, unit: usize, pdo: &Pdo, frame: &Frame) {
        let too_late = self.is_past_sync_window();
        let Some(state) = self
            .pdos
            .items_mut()
            .get_mut(unit)
            .filter(|it| it.has(ACTIVE))
        else {
            return;
        };
        self.clock.wake_now();
        state.take(SHORT | LONG);
        if frame.len < state.len {
            state.flags |= SHORT;
            return;
        }
        state.take(LATE);
        state.flags |= AWAITED | if frame.len > state.len { LONG } else { 0 };
        state.timer_start = self.clock.now;
        if self.od.word(pdo.transmission_type) > LAST_SYNCHRONOUS {
            let fields = state.fields;
            self.unpack(pdo, fields, frame.word());
        } else if !too_late {
            store(&mut state.data, 0, frame.word());
            state.flags |= READY;
        }
    }

    #[inline(always)]
    pub fn apply_synchronous_rpdos(&mut self) {
        for (unit, pdo) in self.rpdos() {
            if let Some(state) = self.pdos.items_mut().get_mut(unit)
                && state.take(READY)
            {
                let (fields, data) = (state.fields, state.data());
                self.unpack(pdo, fields, data);
            }
        }
    }

    /// A value that is refused leaves its entry as it was. A PDO has no way to say so.
    fn unpack(&mut self, pdo: &Pdo, count: u8, mut data: u64) {
        let tables = self.tables();
        for place in 0..usize::from(count) {
            let Some(&field) = mapping::fields(self.fields.items(), pdo, count).get(place) else {
                break;
            };
            let mut raw = data & low_bits(field.bits);
            data = data.unbounded_shr(field.bits.into());
            let Some(entry) = tables.entry(field.target) else {
                continue;
            };
            let kind = entry.kind();
            let _ = if tables.has_variable_strings && kind == STRING {
                let bytes = raw.to_le_bytes();
                let len = field.bits.div_ceil(8).into();
                self.write_string(entry, bytes.get(..len).unwrap_or(&bytes))
            } else {
                if kind.class() == Kind::SIGNED && raw > low_bits(field.bits) >> 1 {
                    raw |= kind.mask() & !low_bits(field.bits);
                }
                self.write(entry, raw)
            };
        }
    }

    #[inline(always)]
    pub(super) fn time_rpdos(&mut self) {
        if self.tables().rpdos.is_empty() {
            return;
        }
        let mut flags = 0;
        for (unit, pdo) in self.rpdos() {
            let Some(state) = self.pdos.items_mut().get_mut(unit) else {
                break;
            };
            let deadline = millis(self.od.word(pdo.event_timer));
            if state.has(AWAITED)
                && deadline != 0
                && self.clock.has_passed(state.timer_start, deadline)
            {
                state.flags ^= AWAITED | LATE;
            }
            flags |= state.flags;
        }
        self.set_condition(RPDO_SHORT, flags & SHORT != 0);
        self.set_condition(RPDO_LONG, flags & LONG != 0);
        self.set_condition(RPDO_TIMEOUT, flags & LATE != 0);
    }
}
