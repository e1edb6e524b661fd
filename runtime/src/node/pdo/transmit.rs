//! TPDOs: what triggers them, and when they may go.

use super::{
    ACTIVE, ACYCLIC, EVENT_DRIVEN, LAST_SYNCHRONOUS, PdoState, READY, SYNCHRONOUS_REMOTE, mapping,
};
use crate::node::Node;
use crate::node::clock::{millis, tenths};
use crate::node::cob_id::{self, BIT_30};
use crate::node::core::Core;
use crate::node::output::{Busy, Transmitter, due};
use crate::storage::Storage;
use crate::tables::condition::TIMER_TOO_SHORT;
use crate::tables::{Pdo, Trigger, low_bits};
use crate::values::Slots;
use crate::{Application, Dictionary, Frame};

/// Something other than the timer asks for a transmission.
const EVENT: u8 = 1 << 2;
const TIMER_DUE: u8 = 1 << 3;
const INHIBITED: u8 = 1 << 4;
/// The SYNC with the start value has come.
const COUNTING: u8 = 1 << 5;
/// The waiting data answers a remote frame, and is not bound to the SYNC window.
const REQUESTED: u8 = 1 << 6;

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Sends the TPDO of this number, counted from 1, as if a mapped value had changed.
    /// That concerns the transmission types 0, 254 and 255.
    pub fn trigger_tpdo(&mut self, number: u16) {
        self.core.each_tpdo(|core, pdo, state| {
            if pdo.number == number {
                state.flags |= EVENT;
                core.clock.wake_now();
            }
        });
    }
}

/// What a TPDO needs of the node besides its own state.
struct Context<'a, D> {
    od: &'a D,
    fields: &'a [mapping::Field],
    clock: &'a mut crate::node::clock::Clock,
    due: &'a mut u16,
}

impl<D: Dictionary> Context<'_, D> {
    #[inline(always)]
    fn pack(&self, pdo: &Pdo, state: &PdoState) -> [u8; 8] {
        pack(self.od, mapping::fields(self.fields, pdo, state.fields))
    }

    #[inline(always)]
    fn queue(&mut self, state: &mut PdoState) {
        state.flags |= READY;
        *self.due |= due::TPDO;
    }

    #[inline(always)]
    fn trigger(&self, pdo: &Pdo) -> Option<Trigger> {
        match self.od.word(pdo.transmission_type) {
            ..EVENT_DRIVEN => None,
            EVENT_DRIVEN => Some(pdo.type_254),
            _ => Some(pdo.type_255),
        }
    }
}

#[inline]
fn pack(od: &impl Dictionary, fields: &[mapping::Field]) -> [u8; 8] {
    let shift_in = |data: u64, field: &mapping::Field| {
        data.wrapping_shl(field.bits.into()) | (od.window(field.target) & low_bits(field.bits))
    };
    fields.iter().rev().fold(0, shift_in).to_le_bytes()
}

fn watches_changes(trigger: Trigger, timer: u32) -> bool {
    trigger == Trigger::Change || (trigger == Trigger::ChangeWithoutTimer && timer == 0)
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    /// Visits the active TPDOs.
    #[inline(always)]
    fn each_tpdo(&mut self, mut visit: impl FnMut(&mut Context<'_, D>, &Pdo, &mut PdoState)) {
        let tpdos = self.tables().tpdos;
        let mut context = Context {
            od: &self.od,
            fields: self.fields.as_ref(),
            clock: &mut self.clock,
            due: &mut self.due,
        };
        for (pdo, state) in tpdos.iter().zip(self.pdos.as_mut()) {
            if state.has(ACTIVE) {
                visit(&mut context, pdo, state);
            }
        }
    }

    #[inline(always)]
    pub(super) fn start_tpdo(&mut self, unit: usize, pdo: &Pdo) {
        let send_on_start = self.tables().pdo.send_on_start;
        if let Some(state) = self.pdos.as_mut().get_mut(unit) {
            let fields = mapping::fields(self.fields.as_ref(), pdo, state.fields);
            state.data = pack(&self.od, fields);
            let is_acyclic = self.od.word(pdo.transmission_type) == ACYCLIC;
            if send_on_start || is_acyclic || self.od.word(pdo.event_timer) != 0 {
                state.flags |= EVENT;
            }
        }
    }

    #[inline(always)]
    pub fn sample_synchronous_tpdos(&mut self, counter: u8) {
        let always = self.tables().pdo.type_0_on_every_sync;
        self.each_tpdo(|core, pdo, state| {
            let kind = core.od.word(pdo.transmission_type);
            if (1..=LAST_SYNCHRONOUS).contains(&kind) {
                let start = core.od.word(pdo.sync_start);
                if start != 0 && counter != 0 && !state.has(COUNTING) {
                    if start != counter.into() {
                        return;
                    }
                    state.flags |= COUNTING;
                } else if u32::from(state.syncs) + 1 < kind {
                    state.syncs += 1;
                    return;
                }
                state.syncs = 0;
            } else if kind != ACYCLIC && kind != SYNCHRONOUS_REMOTE {
                return;
            }
            let data = core.pack(pdo, state);
            let changed = core::mem::replace(&mut state.data, data) != data;
            match kind {
                SYNCHRONOUS_REMOTE => {}
                ACYCLIC if !(state.take(EVENT) || changed || always) => {}
                _ => core.queue(state),
            }
        });
    }

    #[inline(never)]
    pub fn hear_tpdo_request(&mut self, frame: &Frame) {
        if !self.tables().pdo.remote_frames {
            return;
        }
        self.each_tpdo(|core, pdo, state| {
            let cob_id = core.od.word(pdo.cob_id);
            if cob_id & BIT_30 != 0 || frame.key != cob_id::key(cob_id) | Frame::REMOTE {
                return;
            }
            if core.od.word(pdo.transmission_type) != SYNCHRONOUS_REMOTE {
                state.data = core.pack(pdo, state);
            }
            state.flags |= REQUESTED;
            core.queue(state);
        });
    }

    pub fn trigger_measured_tpdos(&mut self) {
        self.each_tpdo(|core, pdo, state| {
            if core.trigger(pdo) == Some(Trigger::Measurement) {
                state.flags |= EVENT;
            }
        });
    }

    #[inline(always)]
    pub(super) fn time_tpdos(&mut self) {
        self.each_tpdo(|core, pdo, state| {
            let Some(trigger) = core.trigger(pdo) else {
                return;
            };
            let timer = millis(core.od.word(pdo.event_timer));
            if core.clock.ticks(&mut state.timer_start, timer) {
                state.flags |= TIMER_DUE;
            }
            let inhibit_time = tenths(core.od.word(pdo.inhibit_time));
            if state.has(INHIBITED) && !core.clock.has_passed(state.sent_at, inhibit_time) {
                return;
            }
            let data = core.pack(pdo, state);
            let changed = watches_changes(trigger, timer) && data != state.data;
            if state.take(EVENT) || changed {
                // The event timer is the longest time between two transmissions.
                state.timer_start = core.clock.now;
                state.flags |= TIMER_DUE;
            }
            state.take(INHIBITED);
            // What still waits for the transmitter is brought up to date, too.
            if state.take(TIMER_DUE) || state.has(READY) {
                state.data = data;
                core.queue(state);
            }
        });
    }

    #[inline(always)]
    pub fn send_tpdos(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        let too_late = self.is_past_sync_window();
        for (pdo, state) in self.tables().tpdos.iter().zip(self.pdos.as_mut()) {
            if !state.has(READY) {
                continue;
            }
            let kind = self.od.word(pdo.transmission_type);
            if !too_late || kind > LAST_SYNCHRONOUS || state.has(REQUESTED) {
                out.offer(self.od.word(pdo.cob_id), state.data, state.len)?;
            }
            state.take(READY | REQUESTED);
            if kind >= EVENT_DRIVEN && self.od.word(pdo.inhibit_time) != 0 {
                state.sent_at = self.clock.now;
                state.flags |= INHIBITED;
                self.clock.wake_now();
            }
        }
        self.due &= !due::TPDO;
        Ok(())
    }

    /// Notices an event timer that is shorter than its frame takes on the bus.
    #[inline(always)]
    pub(super) fn check_bus_load(&mut self) {
        if self.tables().watched & TIMER_TOO_SHORT == 0 {
            return;
        }
        let kbit = u32::from(self.address.bit_rate.kbit());
        let mut tpdos = self.tables().tpdos.iter().zip(self.pdos.as_ref());
        let too_short = tpdos.any(|(pdo, state)| {
            // A frame of n bytes has up to 55 + 10 n bits with stuffing; kbit/s are bits in 1 ms.
            let bits = 55 + 10 * u32::from(state.len);
            let timer = self.od.word(pdo.event_timer);
            let timed = self.od.word(pdo.transmission_type) >= EVENT_DRIVEN && timer != 0;
            timed && self.is_valid(pdo) && timer.saturating_mul(kbit) < bits
        });
        self.set_condition(TIMER_TOO_SHORT, too_short);
    }
}
