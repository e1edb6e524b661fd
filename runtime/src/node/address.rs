//! The node-ID and the bit rate: those configured, those due at the next reset, and those in force.

use super::Config;
use super::core::Core;
use super::output::due;
use super::persist::Selection;
use crate::storage::Storage;
use crate::tables::{LSS_GROUP, NODE, Nmt, Slot};
use crate::values::Slots;
use crate::{Application, BitRate, Dictionary};

pub const UNCONFIGURED: u8 = 0xFF;

pub(super) struct NodeAddress {
    pub bit_rate: BitRate,
    pub next_node_id: u8,
    next_bit_rate: BitRate,
    factory_node_id: u8,
    factory_bit_rate: BitRate,
    /// A bit for each index of a rate that both the device and its controller support.
    bit_rates: u16,
    /// LSS has configured something that is not stored yet, and that a reset must not undo.
    pub unsaved: bool,
    pub switches: Option<(u8, BitRate)>,
}

impl NodeAddress {
    #[inline(always)]
    pub fn new(nmt: &Nmt) -> Self {
        let bit_rate = BitRate::from_index(nmt.default_bit_rate).unwrap_or(BitRate::Kbit125);
        Self {
            bit_rate,
            next_node_id: UNCONFIGURED,
            next_bit_rate: bit_rate,
            factory_node_id: nmt.default_node_id,
            factory_bit_rate: bit_rate,
            bit_rates: nmt.bit_rates,
            unsaved: false,
            switches: None,
        }
    }

    pub fn supports(&self, bit_rate: &BitRate) -> bool {
        self.bit_rates & (1 << bit_rate.index()) != 0
    }
}

pub fn is_node_id(node_id: u8) -> bool {
    matches!(node_id, 1..=127)
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    pub fn is_configured(&self) -> bool {
        is_node_id(self.node_id)
    }

    #[inline(always)]
    pub fn configure(&mut self, config: Config) {
        let tables = self.tables();
        let address = &mut self.address;
        *address = NodeAddress::new(&tables.nmt);
        address.factory_node_id = config.node_id.unwrap_or(address.factory_node_id);
        address.factory_bit_rate = config.bit_rate.unwrap_or(address.factory_bit_rate);
        address.bit_rates &= !config.unreachable_rates;
        address.switches = config.switches.filter(|_| tables.nmt.has_switches);
        if let Some(serial_number) = config.serial_number {
            self.od.set_raw(tables.serial_number, serial_number.into());
        }
    }

    pub fn switches(&self) -> Option<(u8, BitRate)> {
        (self.address.switches).filter(|_| self.tables().nmt.has_switches)
    }

    /// The supported rate that a value of the bit-rate entry stands for.
    pub fn decode_bit_rate(&self, value: u32) -> Option<BitRate> {
        let bit_rate = if self.tables().nmt.bit_rate_in_kbit {
            BitRate::from_kbit(value.try_into().ok()?)
        } else {
            BitRate::from_index(value.try_into().ok()?)
        };
        bit_rate.filter(|bit_rate| self.address.supports(bit_rate))
    }

    pub fn configured_bit_rate(&self) -> BitRate {
        let slot = self.tables().nmt.bit_rate;
        let configured = self.decode_bit_rate(self.od.word(slot));
        (configured.filter(|_| slot.exists())).unwrap_or(self.address.factory_bit_rate)
    }

    fn configured_node_id(&self) -> u8 {
        match self.tables().nmt.node_id {
            slot if slot.exists() => self.od.word(slot) as u8,
            _ => self.address.factory_node_id,
        }
    }

    pub fn configure_bit_rate(&mut self, bit_rate: BitRate) {
        let nmt = &self.tables().nmt;
        let value = if nmt.bit_rate_in_kbit {
            bit_rate.kbit()
        } else {
            bit_rate.index().into()
        };
        self.od.set_raw(nmt.bit_rate, value.into());
    }

    pub fn configure_node_id(&mut self, node_id: u8) {
        self.od.set_raw(self.tables().nmt.node_id, node_id.into());
    }

    /// Their defaults come from the [`Config`], and not from the image.
    pub fn configure_factory_address(&mut self) {
        self.configure_node_id(self.address.factory_node_id);
        self.configure_bit_rate(self.address.factory_bit_rate);
    }

    pub fn is_address_slot(&self, slot: Slot) -> bool {
        let nmt = &self.tables().nmt;
        slot.0 == nmt.node_id.0 || slot.0 == nmt.bit_rate.0
    }

    /// Makes the configured node-ID and bit rate due at the next reset.
    pub fn schedule_address(&mut self) {
        self.address.next_node_id = self.configured_node_id();
        self.address.next_bit_rate = self.configured_bit_rate();
    }

    /// Lets the switches rule, if they are set, and discards what LSS has stored.
    pub fn follow_switches(&mut self) {
        let Some(switches) = self.switches() else {
            return;
        };
        let address = &self.address;
        let factory = (address.factory_node_id, address.factory_bit_rate);
        if (address.next_node_id, address.next_bit_rate) != factory {
            // If this fails the switches still rule, and the next power-up tries again.
            let _ = self.rewrite_storage(Selection::Discard(LSS_GROUP));
        }
        (self.address.next_node_id, self.address.next_bit_rate) = switches;
    }

    pub fn take_next_address(&mut self) {
        let next = self.address.next_node_id;
        self.node_id = if is_node_id(next) { next } else { UNCONFIGURED };
        self.take_bit_rate(self.address.next_bit_rate);
    }

    pub fn take_bit_rate(&mut self, bit_rate: BitRate) {
        if bit_rate != self.address.bit_rate {
            self.due |= due::NEW_BIT_RATE;
        }
        (self.address.bit_rate, self.address.next_bit_rate) = (bit_rate, bit_rate);
    }

    /// Takes the next node-ID without a reset, and moves every identifier that depends on it.
    pub fn move_to_next_node_id(&mut self) {
        self.node_id = self.address.next_node_id;
        for entry in self.tables().entries.iter().filter(|entry| entry.has(NODE)) {
            let identifier = u64::from(super::cob_id::IDENTIFIER);
            let flags = self.od.raw(entry.slot()) & !identifier;
            let moved = flags | (self.default_of(entry) & identifier);
            self.od.set_raw(entry.slot(), moved);
        }
    }
}
