//! What a node that runs a plan answers, for the exported descriptions.

use edsmith_runtime::BitRate;
use edsmith_runtime::tables as rt;

use super::Plan;
use crate::model::{Address, Class, Entry, Value};

impl Plan {
    pub fn bit_rates(&self) -> Vec<BitRate> {
        let is_supported = |rate: &BitRate| self.options.nmt.bit_rates & (1 << rate.index()) != 0;
        BitRate::ALL.iter().copied().filter(is_supported).collect()
    }

    pub fn default_bit_rate(&self) -> Option<BitRate> {
        BitRate::ALL
            .iter()
            .copied()
            .find(|rate| rate.index() == self.options.nmt.default_bit_rate)
    }

    /// Whether no value can be promised: the entry is measured, shows conditions, or is each device's own.
    pub fn varies(&self, entry: &Entry) -> bool {
        let mut slots = self
            .lists
            .indicators
            .iter()
            .map(|it| it.slot)
            .chain([self.options.serial_number]);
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
        let (at, nmt) = (usize::from(row.at), &tables.nmt);
        if nmt.node_id.at == row.at {
            return Some(Value::NodeRelative(0));
        }
        let bytes = match at.checked_sub(self.variables) {
            Some(at) => tables.constants.get(at..),
            None => tables.defaults.get(at..),
        };
        let bytes = bytes
            .unwrap_or_default()
            .iter()
            .take(traits.kind.size().into());
        let mut raw = bytes.rev().fold(0, |raw, &byte| raw << 8 | u64::from(byte));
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

    /// The least and the greatest number that the bus may write, where `allowed` narrows them.
    pub fn allowed_ends(&self, entry: &Entry) -> [Option<i128>; 2] {
        let mut ends = [None; 2];
        let (Some((row, _)), Some(range)) = (self.row(entry.address), entry.data_type.range())
        else {
            return ends;
        };
        let (least, greatest) = range.into_inner();
        let (tables, span) = (self.tables(), greatest - least + 1);
        let refusals = || {
            tables
                .refusals
                .iter()
                .filter(|it| it.at == row.at && i128::from(it.mask) >= span - 1)
        };
        // The refused run around a number, as numbers.
        let refused = |number: i128| {
            let (pattern, base) = (number.rem_euclid(span), number - number.rem_euclid(span));
            let refusal =
                refusals().find(|it| (it.low.into()..=it.high.into()).contains(&pattern))?;
            let (floor, ceiling) = if number < 0 {
                (least, -1)
            } else {
                (0, greatest)
            };
            Some((
                (base + i128::from(refusal.low)).max(floor),
                (base + i128::from(refusal.high)).min(ceiling),
            ))
        };
        let (low, high) = entry.limits();
        let [mut low, mut high] = [(low, least), (high, greatest)]
            .map(|(limit, end)| limit.and_then(|it| it.integer(1)).unwrap_or(end));
        while let Some((_, last)) = refused(low).filter(|_| low < high) {
            low = last + 1;
            ends[0] = Some(low);
        }
        while let Some((first, _)) = refused(high).filter(|_| low < high) {
            high = first - 1;
            ends[1] = Some(high);
        }
        if low > high { [None; 2] } else { ends }
    }
}
