//! The node-ID and the bit rate: those configured, those due at the next reset, and those in force.

mod config;

pub use config::Config;

use super::store::Selection;
use super::{Context, require, rules};
use crate::tables::{ADDS_NODE_ID, LSS_GROUP};
use crate::values::Untyped;
use crate::wire::cob_id::{IDENTIFIER, is_node_id};
use crate::wire::lss::UNCONFIGURED;
use crate::zero::{state, zeros};
use crate::{Abort, BitRate, Dictionary};

state! {
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Pair {
        node_id: u8,
        /// An index of the CiA 305 table.
        bit_rate: u8,
    }
}

zeros!(BitRate = Self::Kbit1000);

state! {
    pub struct Addressing {
        /// What counts while nothing is stored.
        factory: Pair,
        /// What the next reset puts into force.
        next: Pair,
        /// The address switches rule unless their node-ID is 0.
        switches: Pair,
        /// A bit for each rate that both the device and its controller support.
        bit_rates: u16,
 bit_rate: BitRate,
        /// The bit rate has changed, and the driver has not had a turn to follow.
        is_rate_new: bool,
        /// LSS has configured something that is not stored yet, and that a reset must not undo.
        is_unsaved: bool,
        /// The node powered up without a node-ID, and none has been stored since.
        lacks_stored_id: bool,
    }
}

impl Addressing {
    pub fn start(&mut self, cx: &mut Context<impl Dictionary>, config: Config) {
        let tables = cx.tables();
        self.bit_rate = (config.bit_rate).unwrap_or(rate_at(tables.nmt.default_bit_rate));
        self.factory = Pair {
            node_id: config.node_id.unwrap_or(tables.nmt.default_node_id),
            bit_rate: self.bit_rate.index(),
        };
        self.bit_rates = tables.nmt.bit_rates & !config.unreachable_rates;
        if tables.nmt.has_switches {
            let (mut node_id, mut rate) = config.switches.unwrap_or((0, BitRate::Kbit1000));
            if let Some(limits) = tables.nmt.switch_limits {
                if node_id > limits.highest_node_id {
                    node_id = 0;
                }
                if !limits.reach(rate) {
                    rate = self.bit_rate;
                }
            }
            let bit_rate = rate.index();
            self.switches = Pair { node_id, bit_rate };
        }
        if let Some(serial_number) = config.serial_number {
            cx.set_word(tables.serial_number, serial_number);
        }
    }

    pub fn bit_rate(&self) -> BitRate {
        self.bit_rate
    }

    pub fn switches_rule(&self, cx: &Context<impl Dictionary>) -> bool {
        cx.tables().nmt.has_switches && self.switches.node_id != 0
    }

    pub fn has_next_node_id(&self) -> bool {
        is_node_id(self.next.node_id)
    }

    pub fn lacks_stored_id(&self) -> bool {
        self.lacks_stored_id
    }

    fn supports(&self, index: u32) -> bool {
        u32::from(self.bit_rates).unbounded_shr(index) & 1 != 0
    }

    pub fn check_node_id(value: u32) -> Result<(), Abort> {
        require(u8::try_from(value).is_ok_and(is_node_id))
    }

    pub fn check_bit_rate(&self, cx: &Context<impl Dictionary>, value: u32) -> Result<(), Abort> {
        require(self.supports(decode_bit_rate(cx, value)))
    }

    /// What the entries for node-ID and bit rate hold.
    fn configured(&self, cx: &Context<impl Dictionary>) -> Pair {
        let (nmt, mut pair) = (&cx.tables().nmt, self.factory);
        if nmt.node_id.exists() {
            pair.node_id = cx.word(nmt.node_id) as u8;
        }
        let index = decode_bit_rate(cx, cx.word(nmt.bit_rate));
        if nmt.bit_rate.exists() && self.supports(index) {
            pair.bit_rate = index as u8;
        }
        pair
    }

    pub fn configure(cx: &mut Context<impl Dictionary>, pair: Pair) {
        let nmt = &cx.tables().nmt;
        let bit_rate = match nmt.bit_rate_in_kbit {
            true => BitRate::from_index(pair.bit_rate).map_or(0, |rate| rate.kbit().into()),
            false => pair.bit_rate.into(),
        };
        if nmt.node_id.exists() || nmt.bit_rate.exists() {
            cx.set_word(nmt.node_id, pair.node_id.into());
            cx.set_word(nmt.bit_rate, bit_rate);
        }
    }

    /// The defaults of the two entries come from the [`Config`], not from the description.
    pub fn configure_factory(&self, cx: &mut Context<impl Dictionary>) {
        Self::configure(cx, self.factory);
    }

    /// What LSS has configured and not stored, to put back after the values have been loaded.
    pub fn unsaved(&self, cx: &Context<impl Dictionary>) -> Option<Pair> {
        self.is_unsaved.then(|| self.configured(cx))
    }

    pub fn configure_node_id(&mut self, cx: &mut Context<impl Dictionary>, node_id: u8) {
        let pair = self.configured(cx);
        Self::configure(cx, Pair { node_id, ..pair });
        (self.next.node_id, self.is_unsaved) = (node_id, true);
    }

    /// Returns whether the rate is supported.
    pub fn configure_bit_rate(&mut self, cx: &mut Context<impl Dictionary>, bit_rate: u8) -> bool {
        let is_supported = self.supports(bit_rate.into());
        if is_supported {
            let pair = self.configured(cx);
            Self::configure(cx, Pair { bit_rate, ..pair });
            self.is_unsaved = true;
        }
        is_supported
    }

    pub fn activate_bit_rate(&mut self, cx: &Context<impl Dictionary>) {
        self.next.bit_rate = self.configured(cx).bit_rate;
        self.take_next_bit_rate();
    }

    fn take_next_bit_rate(&mut self) {
        if core::mem::replace(&mut self.bit_rate, rate_at(self.next.bit_rate)) != self.bit_rate {
            self.is_rate_new = true;
        }
    }

    /// Whether the driver must get a turn to follow a new bit rate, before more is sent.
    pub fn take_new_bit_rate(&mut self) -> bool {
        core::mem::take(&mut self.is_rate_new)
    }

    pub fn forget_unsaved(&mut self) {
        self.is_unsaved = false;
    }

    /// Makes the values that have just been loaded due, or those of the switches. Returns whether
    /// the switches overrule something that LSS has stored.
    pub fn power_up(&mut self, cx: &Context<impl Dictionary>) -> bool {
        let (stored, has_switches) = (self.configured(cx), self.switches_rule(cx));
        self.next = if has_switches { self.switches } else { stored };
        self.lacks_stored_id = !self.has_next_node_id();
        has_switches && stored != self.factory
    }

    /// Puts into force what is due at a reset.
    pub fn reset(&mut self, cx: &mut Context<impl Dictionary>) {
        let (old, next) = (cx.node_id(), self.next.node_id);
        cx.set_node_id(if is_node_id(next) { next } else { UNCONFIGURED });
        if cx.tables().nmt.has_relative_parameters {
            follow_node_id(cx, old);
        }
        self.take_next_bit_rate();
    }

    /// Takes the next node-ID without a reset, and moves every identifier that depends on it.
    pub fn move_to_next_node_id(&self, cx: &mut Context<impl Dictionary>) {
        cx.set_node_id(self.next.node_id);
        let tables = cx.tables();
        for row in tables.rows {
            if cx.od().traits(row).has(ADDS_NODE_ID) {
                let slot = cx.od().slot(row);
                let flags = cx.od().look_up(slot) & !IDENTIFIER;
                cx.set_word(slot, flags | (rules::default_word(cx, row) & IDENTIFIER));
            }
        }
    }

    pub fn follow_save(&mut self, cx: &mut Context<impl Dictionary>, selection: Selection) {
        let tables = cx.tables();
        if selection.saves(LSS_GROUP) {
            self.is_unsaved = false;
            self.lacks_stored_id = !self.has_next_node_id();
        }
        if !tables.nmt.applies_when_saved {
            return;
        }
        let offsets = [tables.nmt.node_id.at, tables.nmt.bit_rate.at];
        let Some(row) = tables.rows.iter().find(|row| offsets.contains(&{ row.at })) else {
            return;
        };
        let traits = cx.od().traits(row);
        if !selection.writes(tables, row, traits) {
            if !selection.drops(traits) {
                return;
            }
            self.configure_factory(cx);
        }
        (self.next, self.is_unsaved) = (self.configured(cx), false);
    }
}

fn rate_at(index: u8) -> BitRate {
    BitRate::from_index(index).unwrap_or(BitRate::Kbit10)
}

/// The index that a value of the bit-rate entry stands for, which may be of no rate.
fn decode_bit_rate(cx: &Context<impl Dictionary>, value: u32) -> u32 {
    if !cx.tables().nmt.bit_rate_in_kbit {
        return value;
    }
    let rate = u16::try_from(value).ok().and_then(BitRate::from_kbit);
    rate.map_or(u32::MAX, |rate| rate.index().into())
}

/// Moves the values that are still at their default for the node-ID `old`.
fn follow_node_id(cx: &mut Context<impl Dictionary>, old: u8) {
    let (tables, step) = (
        cx.tables(),
        u32::from(cx.node_id()).wrapping_sub(old.into()),
    );
    for row in tables.rows {
        let (traits, slot) = (cx.od().traits(row), cx.od().slot(row));
        let moved = cx.od().look_up(slot).wrapping_add(step);
        let differing = u64::from(moved ^ rules::default_word(cx, row)) & slot.kind.mask();
        if traits.has(ADDS_NODE_ID) && differing == 0 {
            rules::restore_default(cx, row);
        }
    }
}
