//! The values that a device is delivered with in place of its defaults, until "load" deletes them.

use std::collections::BTreeMap;

use edsmith_runtime::BitRate;
use edsmith_runtime::tables::{self as rt, Role};
use toml::Spanned;

use super::cells::raw_of;
use super::{Claimed, Planner};
use crate::behaviour::{span_of, value_within_limits};
use crate::model::Value;

/// The rate that a value of the bit-rate entry stands for.
pub fn bit_rate_of(raw: u64, nmt: &rt::Nmt) -> Option<BitRate> {
    match nmt.bit_rate_in_kbit {
        true => BitRate::from_kbit(raw.try_into().ok()?),
        false => BitRate::from_index(raw.try_into().ok()?),
    }
}

impl Planner<'_, Claimed> {
    /// Needs to know what is stored, and which values the rules refuse.
    pub(super) fn delivery(&mut self, nmt: &rt::Nmt) {
        let tables = self.variant.map(|it| &it.delivered).into_iter();
        let mut by_row = BTreeMap::new();
        for (reference, written) in tables.chain([&self.behaviour.delivered]).flatten() {
            for position in self.named(reference) {
                let Some(raw) = self.delivered_value(position, written, nmt) else {
                    break;
                };
                by_row.insert(self.holder(position) as u16, raw);
            }
        }
        let values = by_row.into_iter();
        self.lists.delivered = values
            .map(|(row, raw)| rt::Delivered { row, raw })
            .collect();
    }

    fn delivered_value(
        &mut self,
        position: usize,
        written: &Spanned<toml::Value>,
        nmt: &rt::Nmt,
    ) -> Option<u64> {
        let value = self.keep(value_within_limits(written, self.cells[position].entry?))?;
        let (cell, address) = (
            &self.cells[self.holder(position)],
            self.cells[position].address,
        );
        let raw = raw_of(&value, cell.kind);
        let refuses = |it: &rt::Refusal| {
            it.at == cell.at && (it.low..=it.high).contains(&(raw as u32 & it.mask))
        };
        let is_supported = |rate: BitRate| nmt.bit_rates & (1 << rate.index()) != 0;
        let is_taken = match cell.role {
            Role::NodeId => (1..=127).contains(&raw),
            Role::BitRate => bit_rate_of(raw, nmt).is_some_and(is_supported),
            _ => true,
        };
        let message = if !matches!(value, Value::Integer(_) | Value::Real(_)) {
            "only a plain number can be delivered".into()
        } else if cell.saved_by == 0 {
            format!("{address} is not stored, so its start value belongs under `[values]`")
        } else if !is_taken || self.lists.refusals.iter().any(refuses) {
            format!("{address} does not take this value")
        } else {
            return Some(raw);
        };
        self.reject(span_of(written), message);
        None
    }
}
