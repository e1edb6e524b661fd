//! What every service is handed: the values, the time, the NMT state, and the list of open work.

use super::clock::Clock;
use crate::tables::condition::{NMT_STATES, OPERATIONAL, PRE_OPERATIONAL, STOPPED};
use crate::tables::{Row, Slot, Tables};
use crate::values::Untyped;
use crate::wire::cob_id;
use crate::zero::Zero;
use crate::{Dictionary, NmtState};

/// What an event leaves for the next poll. It asks only for the work that it causes.
#[derive(Clone, Copy)]
pub enum Work {
    /// Something rare: a frame other than SDO or PDO waits, or a condition has changed.
    Management,
    Sdo,
    /// A value may have changed, which can trigger a TPDO.
    Values,
    Tpdo,
}

// Small fields come first, where a Cortex-M reaches them with short instructions. Padding before
// the dictionary would make the compiler build that on the stack, and then copy it.
#[repr(C)]
pub struct Context<D> {
    clock: Clock,
    /// One for each kind of [`Work`].
    work: [bool; 4],
    conditions: u32,
    state: NmtState,
    node_id: u8,
    /// Some TPDO cares when a value changes.
    watches_values: bool,
    communicates: bool,
    od: D,
}

/// One copy serves all services.
#[inline(never)]
fn identifier(cob_id: u32) -> u32 {
    cob_id::identifier(cob_id)
}

impl<D: Dictionary> Context<D> {
    // Inlined, so that the dictionary is built in its place and not on the stack.
    #[inline(always)]
    pub const fn new(od: D) -> Self {
        Self {
            clock: Clock::ZERO,
            work: [false; 4],
            conditions: 0,
            watches_values: false,
            state: NmtState::Initialising,
            node_id: 0,
            communicates: false,
            od,
        }
    }

    pub fn tables(&self) -> &'static Tables<'static> {
        self.od.__tables()
    }

    pub fn od(&self) -> &D {
        &self.od
    }

    /// Whoever changes a value that a TPDO can carry also calls
    /// [`note_change`](Self::note_change).
    pub fn od_mut(&mut self) -> &mut D {
        &mut self.od
    }

    /// The number in a slot that the compiler knows.
    pub fn word(&self, slot: Slot) -> u32 {
        self.od.word(slot)
    }

    pub fn set_word(&mut self, slot: Slot, word: u32) {
        self.od.set_word(slot, word);
        self.note_change();
    }

    pub fn note_change(&mut self) {
        self.set_requested(Work::Values, self.watches_values);
    }

    pub fn watch_values(&mut self, watches: bool) {
        self.watches_values = watches;
    }

    #[inline(always)]
    pub fn set_word_of(&mut self, row: &Row, word: u32) {
        self.set_word(self.od.slot(row), word);
    }

    /// The key of a data frame on this COB-ID.
    pub fn key(&self, cob_id: u32) -> u32 {
        match self.tables().extended_ids {
            true => identifier(cob_id),
            false => cob_id & cob_id::STANDARD,
        }
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn clock_mut(&mut self) -> &mut Clock {
        &mut self.clock
    }

    pub fn now(&self) -> crate::Instant {
        self.clock.now()
    }

    /// All the work that is requested, as a number that is 0 for none.
    pub fn open_work(&self) -> u32 {
        let [a, b, c, d] = self.work;
        u32::from_ne_bytes([a.into(), b.into(), c.into(), d.into()])
    }

    pub fn request(&mut self, work: Work) {
        self.set_requested(work, true);
    }

    pub fn finish(&mut self, work: Work) {
        self.set_requested(work, false);
    }

    fn set_requested(&mut self, work: Work, is_requested: bool) {
        if let Some(place) = self.work.get_mut(work as usize) {
            *place = is_requested;
        }
    }

    pub fn is_requested(&self, work: Work) -> bool {
        self.work.get(work as usize) == Some(&true)
    }

    pub fn conditions(&self) -> u32 {
        self.conditions
    }

    /// Whether any of these conditions is active.
    pub fn is_active(&self, conditions: u32) -> bool {
        self.conditions & conditions != 0
    }

    /// Sets the conditions of `mask` as in `active`.
    #[inline(never)]
    pub fn set_conditions(&mut self, mask: u32, active: u32) {
        let conditions = (self.conditions & !mask) | active;
        if conditions != self.conditions {
            self.conditions = conditions;
            self.request(Work::Management);
        }
    }

    #[inline(always)]
    pub fn set_condition(&mut self, condition: u32, is_active: bool) {
        self.set_conditions(condition, if is_active { condition } else { 0 });
    }

    pub fn state(&self) -> NmtState {
        self.state
    }

    pub fn set_state(&mut self, state: NmtState) {
        self.state = state;

        let shown = match state {
            NmtState::Initialising => 0,
            NmtState::Stopped => STOPPED,
            NmtState::Operational => OPERATIONAL,
            NmtState::PreOperational => PRE_OPERATIONAL,
        };
        self.communicates = shown & (OPERATIONAL | PRE_OPERATIONAL) != 0;
        self.set_conditions(NMT_STATES, shown);
    }

    /// Whether the state allows SDO, SYNC, TIME and EMCY (CiA 301, 7.3.2.2.5).
    pub fn communicates(&self) -> bool {
        self.communicates
    }

    pub fn is_operational(&self) -> bool {
        self.state == NmtState::Operational
    }

    pub fn has_started(&self) -> bool {
        self.node_id != 0
    }

    /// 0 before the node has started, and FFh while it waits for LSS to give it one.
    pub fn node_id(&self) -> u8 {
        self.node_id
    }

    pub fn set_node_id(&mut self, node_id: u8) {
        self.node_id = node_id;
    }

    pub fn has_node_id(&self) -> bool {
        cob_id::is_node_id(self.node_id)
    }
}
