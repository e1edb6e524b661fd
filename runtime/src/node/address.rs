//! The node-ID and the bit rate: those configured, those due at the next reset, and those in force.

use super::Config;
use super::core::Core;
use super::output::due;
use super::persist::Selection;
use crate::storage::Storage;
use crate::tables::{LSS_GROUP, NODE, Slot};
use crate::values::Slots;
use crate::zero::state;
use crate::{Application, BitRate, Dictionary};

pub const UNCONFIGURED: u8 = 0xFF;

state! {
    /// Bit rates are indices of the CiA 305 table.
    pub(super) struct NodeAddress {
        bit_rate: u8,
        pub next_node_id: u8,
        next_bit_rate: u8,
        factory_node_id: u8,
        factory_bit_rate: u8,
        /// LSS has configured something that is not stored yet, and that a reset must not undo.
        pub unsaved: bool,
        /// A bit for each rate that both the device and its controller support.
        bit_rates: u16,
        /// The node-ID on the switches, or 0, and their bit rate.
        switches: [u8; 2],
    }
}

#[inline(always)]
pub fn is_node_id(node_id: u8) -> bool {
    matches!(node_id, 1..=127)
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    pub fn is_configured(&self) -> bool {
        is_node_id(self.node_id)
    }

    #[inline(always)]
    pub fn bit_rate(&self) -> BitRate {
        BitRate::from_index(self.address.bit_rate).unwrap_or(BitRate::Kbit10)
    }

    #[inline(always)]
    pub fn configure(&mut self, config: Config) {
        let (tables, address) = (self.tables(), &mut self.address);
        address.factory_node_id = config.node_id.unwrap_or(tables.nmt.default_node_id);
        address.bit_rate = config
            .bit_rate
            .map_or(tables.nmt.default_bit_rate, BitRate::index);
        address.factory_bit_rate = address.bit_rate;
        address.bit_rates = tables.nmt.bit_rates & !config.unreachable_rates;
        if tables.nmt.has_switches {
            address.switches = config
                .switches
                .map_or([0; 2], |(id, rate)| [id, rate.index()]);
        }
        if let Some(serial_number) = config.serial_number {
            self.od.set_word(tables.serial_number, serial_number);
        }
    }

    #[inline(always)]
    pub fn switches_rule(&self) -> bool {
        self.tables().nmt.has_switches && self.address.switches[0] != 0
    }

    #[inline(always)]
    pub fn supports_bit_rate(&self, index: u32) -> bool {
        u32::from(self.address.bit_rates).unbounded_shr(index) & 1 != 0
    }

    /// The index that a value of the bit-rate entry stands for, which may be of no rate.
    #[inline(always)]
    pub fn decode_bit_rate(&self, value: u32) -> u32 {
        if !self.tables().nmt.bit_rate_in_kbit {
            return value;
        }
        let rate = u16::try_from(value).ok().and_then(BitRate::from_kbit);
        rate.map_or(u32::MAX, |rate| rate.index().into())
    }

    #[inline(always)]
    fn encode_bit_rate(&self, index: u8) -> u32 {
        match self.tables().nmt.bit_rate_in_kbit {
            true => BitRate::from_index(index).map_or(0, |rate| rate.kbit().into()),
            false => index.into(),
        }
    }

    pub fn configured_bit_rate(&self) -> u8 {
        let slot = self.tables().nmt.bit_rate;
        match self.decode_bit_rate(self.od.word(slot)) {
            index if slot.exists() && self.supports_bit_rate(index) => index as u8,
            _ => self.address.factory_bit_rate,
        }
    }

    #[inline(always)]
    pub fn configure_bit_rate(&mut self, index: u8) {
        (self.od).set_word(self.tables().nmt.bit_rate, self.encode_bit_rate(index));
    }

    #[inline(always)]
    pub fn configure_node_id(&mut self, node_id: u8) {
        self.od.set_word(self.tables().nmt.node_id, node_id.into());
    }

    pub fn configure_factory_address(&mut self) {
        self.configure_node_id(self.address.factory_node_id);
        self.configure_bit_rate(self.address.factory_bit_rate);
    }

    /// The default of the node-ID or bit-rate entry, which comes from the [`Config`].
    #[inline(always)]
    pub fn factory_value(&self, at: u16) -> Option<u32> {
        let nmt = &self.tables().nmt;
        if at == nmt.node_id.0 {
            Some(self.address.factory_node_id.into())
        } else if at == nmt.bit_rate.0 {
            Some(self.encode_bit_rate(self.address.factory_bit_rate))
        } else {
            None
        }
    }

    #[inline(always)]
    pub fn is_address_slot(&self, slot: Slot) -> bool {
        let nmt = &self.tables().nmt;
        slot.0 == nmt.node_id.0 || slot.0 == nmt.bit_rate.0
    }

    /// Makes the configured node-ID and bit rate due at the next reset.
    #[inline(always)]
    pub fn schedule_address(&mut self) {
        self.address.next_node_id = match self.tables().nmt.node_id {
            slot if slot.exists() => self.od.word(slot) as u8,
            _ => self.address.factory_node_id,
        };
        self.address.next_bit_rate = self.configured_bit_rate();
    }

    /// Lets the switches rule, if they are set, and discards what LSS has stored.
    #[inline(always)]
    pub fn follow_switches(&mut self) {
        if !self.switches_rule() {
            return;
        }
        let address = &self.address;
        let factory = (address.factory_node_id, address.factory_bit_rate);
        if (address.next_node_id, address.next_bit_rate) != factory {
            // If this fails the switches still rule, and the next power-up tries again.
            let _ = self.rewrite_storage(Selection::discard(LSS_GROUP));
        }
        [self.address.next_node_id, self.address.next_bit_rate] = self.address.switches;
    }

    #[inline(always)]
    pub fn take_next_address(&mut self) {
        let next = self.address.next_node_id;
        let old = core::mem::replace(
            &mut self.node_id,
            if is_node_id(next) { next } else { UNCONFIGURED },
        );
        if self.tables().nmt.has_relative_parameters {
            self.follow_node_id(old);
        }
        self.take_bit_rate(self.address.next_bit_rate);
    }

    /// Moves the values that are still at their default for the node-ID `old`.
    fn follow_node_id(&mut self, old: u8) {
        for entry in self.tables().entries.iter().filter(|entry| entry.has(NODE)) {
            let moved = self
                .od
                .raw(entry.slot())
                .wrapping_sub(old.into())
                .wrapping_add(self.node_id.into());
            if moved & self.od.mask(entry.kind()) == self.default_of(entry) {
                self.restore_default(entry);
            }
        }
    }

    pub fn take_bit_rate(&mut self, index: u8) {
        if index != self.address.bit_rate {
            self.due |= due::NEW_BIT_RATE;
        }
        (self.address.bit_rate, self.address.next_bit_rate) = (index, index);
    }

    /// Takes the next node-ID without a reset, and moves every identifier that depends on it.
    pub fn move_to_next_node_id(&mut self) {
        self.node_id = self.address.next_node_id;
        self.place_sdo_server();
        for entry in self.tables().entries.iter().filter(|entry| entry.has(NODE)) {
            let identifier = u64::from(super::cob_id::IDENTIFIER);
            let flags = self.od.raw(entry.slot()) & !identifier;
            let moved = flags | (self.default_of(entry) & identifier);
            self.od.set_raw(entry.slot(), moved);
        }
    }
}
