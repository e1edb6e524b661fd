//! What the monitor knows of one node: its description, corrected by the SDO traffic.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use edsmith_codegen::device::Device;
use edsmith_codegen::model::pdo::{Direction, MAX_PDOS};
use edsmith_codegen::model::{DataType, Value};
use edsmith_codegen::settings::sets_scale;
use edsmith_runtime::Address;
use edsmith_runtime::encoder::Units;
use edsmith_runtime::wire::cob_id::{INVALID, identifier};

use super::Known;
use super::sdo::{Data, Side, Transfer};
use crate::tools::{Dictionary, Reading, identity, value};

/// What a node uses an identifier for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Service {
    Sync,
    Emergency,
    Pdo(Direction, u16),
    Sdo(Side),
    ErrorControl,
}

pub(super) struct Node<'a> {
    pub id: u8,
    pub dictionary: Dictionary<'a>,
    pub transfer: Transfer,
    seen: BTreeMap<Address, i128>,
    /// What `seen` becomes at the next reset.
    stored: BTreeMap<Address, i128>,
    units: OnceCell<Option<Units>>,
    /// Whether the next boot-up is that of a communication reset.
    pub keeps_application: bool,
}

impl<'a> Node<'a> {
    pub fn new(id: u8, dictionary: Dictionary<'a>) -> Self {
        Self {
            id,
            dictionary,
            transfer: Transfer::default(),
            seen: BTreeMap::new(),
            stored: BTreeMap::new(),
            units: OnceCell::new(),
            keeps_application: false,
        }
    }

    fn value(&self, address: Address) -> Option<i128> {
        self.seen.get(&address).copied().or_else(|| {
            let entry = self.dictionary.description().entry(address)?;
            entry.start_value()?.integer(self.id)
        })
    }

    pub fn learn(&mut self, reading: &Reading, is_write: bool) {
        let (address, Value::Integer(integer)) = (reading.address, &reading.value) else {
            return;
        };
        if sets_scale(address) && self.value(address) != Some(*integer) {
            self.units.take();
        }
        match address.index() {
            0x1010 if is_write => self.stored.clone_from(&self.seen),
            0x1011 if is_write => self.stored.clear(),
            _ => {
                // What is read without having been written is likely what the node started with.
                if self.seen.insert(address, *integer).is_none() && !is_write {
                    self.stored.insert(address, *integer);
                }
            }
        }
    }

    /// Takes a built-in device's description once the traffic has shown that the node is that one.
    pub fn recognise(&mut self, known: Known<'a>) -> Option<&'a Device> {
        let part = |subindex| Some(*self.seen.get(&Address::new(0x1018, subindex))? as u32);
        if self.dictionary.device.is_some() {
            return None;
        }
        let found = [part(1)?, part(2)?, 0, 0].into();
        let tell = |address, _| self.seen.get(&address).map(|&value| Some(value)).ok_or(());
        let [device] = identity::narrow_down(found, known, tell).ok()?[..] else {
            return None;
        };
        self.dictionary = device.into();
        self.units.take();
        Some(device)
    }

    pub fn boot(&mut self) {
        let keeps_application = std::mem::take(&mut self.keeps_application);
        let kept = self.seen.split_off(&Address::new(0x2000, 0));
        self.seen.clone_from(&self.stored);
        self.seen
            .extend(kept.into_iter().filter(|_| keeps_application));
        self.transfer = Transfer::default();
        self.units.take();
    }

    /// Each service in use, by its identifier with bit 29 set if that is extended.
    pub fn services(&self) -> Vec<(u32, Service)> {
        let mut entries = vec![
            (Address::new(0x1005, 0), Service::Sync),
            (Address::new(0x1014, 0), Service::Emergency),
        ];
        for direction in Direction::BOTH {
            entries.extend((0..MAX_PDOS).map(|slot| {
                let cob_id = Address::new(direction.communication(slot), 1);
                (cob_id, Service::Pdo(direction, slot))
            }));
        }
        let in_use = |(address, service)| {
            let cob_id = self.value(address)? as u32;
            // In the COB-ID of SYNC, bit 31 has no meaning.
            let is_valid = cob_id & INVALID == 0 || matches!(service, Service::Sync);
            let key = identifier(cob_id);
            (is_valid && key != 0).then_some((key, service))
        };
        entries.into_iter().filter_map(in_use).collect()
    }

    pub fn reading(&self, address: Address, value: Value) -> Reading {
        let units = self.units.get_or_init(|| self.dictionary.units(&self.seen));
        self.dictionary.reading(address, value, *units)
    }

    pub fn transferred(&self, address: Address, data: &Data) -> Reading {
        let sent = data.bytes.len();
        let fits = |data_type: &DataType| {
            value::size(*data_type).is_none_or(|size| size == sent || size < sent && !data.is_exact)
        };
        let data_type = self.dictionary.data_type(address).filter(fits);
        let data_type = data_type.unwrap_or_else(|| value::guess_type(&data.bytes));
        let bytes = &data.bytes[..value::size(data_type).unwrap_or(sent)];
        self.reading(address, value::decode(bytes, data_type))
    }

    /// The values that a PDO's data holds in full, and how many bytes its mapping has.
    pub fn pdo(&self, direction: Direction, slot: u16, data: &[u8]) -> (Vec<Reading>, usize) {
        let entry = |subindex| self.value(Address::new(direction.mapping(slot), subindex));
        // Counts above 64 mark multiplexed PDOs.
        let count = entry(0).filter(|&count| count <= 64).unwrap_or(0) as u8;
        let (raw, mut offset, mut readings) = (value::little_endian(data), 0, Vec::new());
        for mapping in (1..=count).map_while(entry) {
            let (address, bits) = (Address::of_mapping(mapping as u32), mapping as u8);
            let start = offset;
            offset += usize::from(bits);
            // Indices below 1000h are gaps.
            if bits == 0 || offset > 8 * data.len() || address.index() < 0x1000 {
                continue;
            }
            let data_type = self
                .dictionary
                .data_type(address)
                .unwrap_or(DataType::UNSIGNED64);
            let value = match data_type.bits() {
                Some(_) => value::of_bits(raw >> start, bits, data_type),
                None => {
                    let bytes = (raw >> start).to_le_bytes();
                    value::decode(&bytes[..bits.div_ceil(8).into()], data_type)
                }
            };
            readings.push(self.reading(address, value));
        }
        (readings, offset.div_ceil(8))
    }
}
