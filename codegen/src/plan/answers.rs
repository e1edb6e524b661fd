//! What a node that runs a plan answers, for the exported descriptions.

use edsmith_runtime::BitRate;
use edsmith_runtime::tables as rt;

use super::Plan;
use crate::model::meaning::{Run, joined};
use crate::model::{Address, Class, Entry, Value};

impl Plan {
    pub fn bit_rates(&self) -> Vec<BitRate> {
        let is_supported = |rate: &BitRate| self.options.nmt.bit_rates & (1 << rate.index()) != 0;
        BitRate::ALL.iter().copied().filter(is_supported).collect()
    }

    /// The value at this offset that blank storage is given.
    fn delivered(&self, at: u16) -> Option<u64> {
        let mut values = self.lists.delivered.iter();
        let value = values.find(|it| { self.lists.rows[usize::from(it.row)].at } == at);
        value.map(|it| it.raw)
    }

    pub fn first_node_id(&self) -> u8 {
        let nmt = &self.options.nmt;
        (self.delivered(nmt.node_id.at)).map_or(nmt.default_node_id, |it| it as u8)
    }

    /// That of the first start.
    pub fn default_bit_rate(&self) -> Option<BitRate> {
        let nmt = &self.options.nmt;
        if let Some(raw) = self.delivered(nmt.bit_rate.at) {
            return super::delivery::bit_rate_of(raw, nmt);
        }
        BitRate::ALL
            .iter()
            .copied()
            .find(|rate| rate.index() == self.options.nmt.default_bit_rate)
    }

    /// The vendor-ID and the product code that an update must name, if the device takes updates.
    pub fn updatable_product(&self) -> Option<[u32; 2]> {
        let part = |subindex| {
            let (row, traits) = self.row(Address::new(0x1018, subindex))?;
            Some(self.start_bits(row, traits) as u32)
        };
        let has_bootloader = self.options.roles & rt::Role::ProgramControl.bit() != 0;
        has_bootloader.then(|| [1, 2].map(|subindex| part(subindex).unwrap_or(0)))
    }

    fn start_bits(&self, row: &rt::Row, traits: &rt::Traits) -> u64 {
        let (tables, at) = (self.tables(), usize::from(row.at));
        let bytes = match at.checked_sub(self.variables) {
            Some(at) => tables.constants.get(at..),
            None => tables.defaults.get(at..),
        };
        let bytes = (bytes.unwrap_or_default().iter()).take(traits.kind.size().into());
        bytes.rev().fold(0, |raw, &byte| raw << 8 | u64::from(byte))
    }

    /// Whether no value can be promised: the entry is measured, shows conditions, or is each device's own.
    pub fn varies(&self, entry: &Entry) -> bool {
        let mut slots = self
            .lists
            .indicators
            .iter()
            .map(|it| it.slot)
            .chain([self.options.serial_number])
            .chain(self.optional_measurements());
        let is_set = self
            .row(entry.address)
            .is_some_and(|(row, _)| slots.any(|it| it.at == row.at));
        let is_size = entry.address.subindex() == 0
            && self
                .tables()
                .find(Address::new(entry.address.index(), 1))
                .is_some();
        is_set || (self.measured.contains(&entry.address.index()) && !is_size)
    }

    /// The number that an entry has after the first start, before anything is measured or stored.
    pub fn start_value(&self, entry: &Entry) -> Option<Value> {
        let (tables, bits) = (self.tables(), entry.data_type.bits()?);
        let (row, traits) = self.row(entry.address)?;
        let nmt = &tables.nmt;
        if nmt.node_id.at == row.at {
            return Some(Value::NodeRelative(0));
        }
        let mut raw = self.start_bits(row, traits);
        raw = self.delivered(row.at).unwrap_or(raw);
        if nmt.bit_rate.at == row.at {
            let rate = self.default_bit_rate()?;
            raw = if nmt.bit_rate_in_kbit {
                rate.kbit().into()
            } else {
                rate.index().into()
            };
        }

        let spare = 64 - bits;
        let number = match entry.data_type.class() {
            Class::Real => return entry.start_value().cloned(),
            Class::Signed => i128::from((raw << spare) as i64 >> spare),
            _ => i128::from(raw << spare >> spare),
        };
        Some(if traits.has(rt::ADDS_NODE_ID) {
            Value::NodeRelative(number)
        } else {
            Value::Integer(number)
        })
    }

    /// The runs of numbers that the bus may write, if a rule refuses some within the limits.
    pub fn allowed(&self, entry: &Entry) -> Option<Vec<Run>> {
        let ((row, _), (least, greatest)) = (
            self.row(entry.address)?,
            entry.data_type.range()?.into_inner(),
        );
        let (low, high) = entry.limits();
        let [low, high] = [(low, 1, least), (high, 127, greatest)]
            .map(|(limit, node, end)| limit.and_then(|it| it.integer(node)).unwrap_or(end));
        let span = greatest - least + 1;
        let of_whole = self
            .lists
            .refusals
            .iter()
            .filter(|it| it.at == row.at && i128::from(it.mask) >= span - 1);
        // The bit patterns above the greatest number are the negative ones.
        let refused = of_whole.flat_map(|it| {
            let (first, last) = (i128::from(it.low), i128::from(it.high).min(span - 1));
            [
                (first, last.min(greatest)),
                (first.max(greatest + 1) - span, last - span),
            ]
        });
        let (mut runs, mut next) = (Vec::new(), low);
        for (first, last) in joined(refused.collect()) {
            runs.push((next, high.min(first - 1)));
            next = next.max(last + 1);
        }
        runs.push((next, high));
        Some(joined(runs))
            .filter(|runs| entry.access.is_writable() && !runs.is_empty() && *runs != [(low, high)])
    }

    /// How many bytes the bus may write to a string.
    pub fn capacity(&self, entry: &Entry) -> Option<u16> {
        let (_, traits) = self
            .row(entry.address)
            .filter(|it| it.1.kind == rt::STRING && entry.access.is_writable())?;
        self.lists
            .limits
            .get(usize::from(traits.limits))?
            .high
            .try_into()
            .ok()
    }
}
