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
use crate::tables::Pool;
use crate::tables::condition::TIMER_TOO_SHORT;
use crate::tables::{Pdo, Trigger, low_bits};
use crate::values::{Slots, load, store};
use crate::{Application, Dictionary, Frame};

/// Something other than the timer asks for a transmission.
const EVENT: u8 = 1 << 2;
const TIMER_DUE: u8 = 1 << 3;
pub(super) const INHIBITED: u8 = 1 << 4;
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
    due: &'a mut u32,
}

impl<D: Dictionary> Context<'_, D> {
    /// Samples the mapped values.
    #[inline(always)]
    fn pack(&self, pdo: &Pdo, state: &mut PdoState) {
        pack(
            self.od,
            mapping::fields(self.fields, pdo, state.fields),
            &mut state.data,
        );
    }

    /// As `pack`, and returns whether the values differ from the last sample that this has taken.
    #[inline(always)]
    fn sample(&self, pdo: &Pdo, state: &mut PdoState) -> bool {
        sample(self.od, self.fields, pdo, state)
    }

    #[inline(always)]
    fn queue(&mut self, state: &mut PdoState) {
        state.flags |= ready_flag(self.od);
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

/// A lone TPDO needs no flag of its own, as the node's `due` says the same.
#[inline(always)]
pub(super) fn ready_flag(od: &impl Dictionary) -> u8 {
    if od.__tables().tpdos.len() == 1 {
        0
    } else {
        READY
    }
}

#[inline]
fn sample(od: &impl Dictionary, pool: &[mapping::Field], pdo: &Pdo, state: &mut PdoState) -> bool {
    let old = state.data();
    pack(
        od,
        mapping::fields(pool, pdo, state.fields),
        &mut state.data,
    );
    store(&mut state.data, state.len.into(), 0u32);
    state.data() != old
}

#[inline]
fn pack(od: &impl Dictionary, fields: &[mapping::Field], bytes: &mut [u8; 12]) {
    if od.__tables().pdo.shifts {
        let mut data = 0u64;
        for field in fields.iter().rev() {
            data = data.wrapping_shl(field.bits.into())
                | (od.window(field.target) & low_bits(field.bits));
        }
        return store(bytes, 0, data);
    }
    // Whole bytes need no 64-bit shifts: each word overwrites the surplus of the one before.
    for field in fields {
        if let Some(word) = load::<u32>(od.__values(), field.target) {
            store(bytes, u16::from(field.first_byte % 8), word);
        }
    }
}

#[inline(always)]
fn watches_changes(trigger: Trigger, timer: u32) -> bool {
    trigger == Trigger::Change || (trigger == Trigger::ChangeWithoutTimer && timer == 0)
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    fn split(&mut self) -> (Context<'_, D>, &mut [PdoState]) {
        let (od, fields) = (&self.od, self.fields.items());
        let (clock, due) = (&mut self.clock, &mut self.due);
        (
            Context {
                od,
                fields,
                clock,
                due,
            },
            self.pdos.items_mut(),
        )
    }

    /// Visits the active TPDOs.
    #[inline(always)]
    fn each_tpdo(&mut self, mut visit: impl FnMut(&mut Context<'_, D>, &Pdo, &mut PdoState)) {
        let tpdos = self.tables().tpdos;
        let (mut context, states) = self.split();
        for (pdo, state) in tpdos.iter().zip(states) {
            if state.has(ACTIVE) {
                visit(&mut context, pdo, state);
            }
        }
    }

    #[inline(always)]
    pub(super) fn start_tpdo(&mut self, unit: usize, pdo: &Pdo) {
        let send_on_start = self.tables().pdo.send_on_start;
        let (core, states) = self.split();
        if let Some(state) = states.get_mut(unit) {
            core.sample(pdo, state);
            let is_acyclic = core.od.word(pdo.transmission_type) == ACYCLIC;
            if send_on_start || is_acyclic || core.od.word(pdo.event_timer) != 0 {
                state.flags |= EVENT;
            }
        }
    }

    #[inline(always)]
    pub fn sample_synchronous_tpdos(&mut self, counter: u8) {
        let options = &self.tables().pdo;
        self.each_tpdo(|core, pdo, state| {
            let kind = core.od.word(pdo.transmission_type);
            if matches!(kind, 1..=LAST_SYNCHRONOUS) {
                let start = core.od.word(pdo.sync_start);
                if start != 0 && counter != 0 && !state.has(COUNTING) {
                    if start != counter.into() {
                        return;
                    }
                    state.flags |= COUNTING;
                } else if state.syncs > 1 {
                    state.syncs -= 1;
                    return;
                }
                state.syncs = kind as u8;
                core.pack(pdo, state);
            } else if kind == ACYCLIC || (kind == SYNCHRONOUS_REMOTE && options.remote_frames) {
                let is_due =
                    core.sample(pdo, state) | state.take(EVENT) | options.type_0_on_every_sync;
                if kind != ACYCLIC || !is_due {
                    return;
                }
            } else {
                return;
            }
            core.queue(state);
        });
    }

    #[inline(never)]
    pub fn hear_tpdo_request(&mut self, key: u32) {
        self.each_tpdo(|core, pdo, state| {
            let cob_id = core.od.word(pdo.cob_id);
            if cob_id & BIT_30 != 0 || key != cob_id::key_in(core.od, pdo.cob_id) | Frame::REMOTE {
                return;
            }
            let is_latched = core.od.word(pdo.transmission_type) == SYNCHRONOUS_REMOTE;
            if !is_latched || core.od.__tables().pdo.type_252_as_253 {
                core.sample(pdo, state);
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
            // This also brings up to date what still waits for the transmitter.
            let changed = core.sample(pdo, state) && watches_changes(trigger, timer);
            if state.take(EVENT) || changed {
                // The event timer is the longest time between two transmissions.
                state.timer_start = core.clock.now;
                state.flags |= TIMER_DUE;
            }
            state.take(INHIBITED);
            if state.take(TIMER_DUE) {
                core.queue(state);
            }
        });
    }

    #[inline(always)]
    pub fn send_tpdos(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        let (too_late, ready) = (self.is_past_sync_window(), ready_flag(&self.od));
        let has_window = self.tables().sync.window.exists();
        for (pdo, state) in self.tables().tpdos.iter().zip(self.pdos.items_mut()) {
            if state.flags & ready != ready {
                continue;
            }
            // If the transmitter is busy, the inhibit time starts again with the next attempt.
            if self.od.word(pdo.inhibit_time) != 0
                && self.od.word(pdo.transmission_type) >= EVENT_DRIVEN
            {
                (state.sent_at, state.flags) = (self.clock.now, state.flags | INHIBITED);
                self.clock.wake_now();
            }
            if !too_late
                || self.od.word(pdo.transmission_type) > LAST_SYNCHRONOUS
                || state.has(REQUESTED)
            {
                out.offer(
                    cob_id::key_in(&self.od, pdo.cob_id),
                    state.len,
                    state.data(),
                )?;
            }
            state.take(ready | if has_window { REQUESTED } else { 0 });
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
        let kbit = u32::from(self.bit_rate().kbit());
        let mut tpdos = self.tables().tpdos.iter().zip(self.pdos.items());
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
