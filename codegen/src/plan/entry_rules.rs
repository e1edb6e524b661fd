//! The behaviour file's rules on writes: allowed values, guards and resets.

use edsmith_runtime::Abort;
use edsmith_runtime::tables::{Guard, Refusal, Reset, Role};
use toml::Spanned;

use super::Planner;
use crate::behaviour::schema::{EntryRules, Reference};
use crate::behaviour::{self, span_of};

impl Planner<'_> {
    pub(super) fn entry_rules(&mut self) {
        for (reference, rules) in &self.behaviour.entries {
            for position in self.named(reference) {
                self.restrict_values(position, reference, rules);
                self.guard_writes(position, reference, rules);
            }
        }
    }

    fn unfit(&mut self, position: usize, reference: &Reference, why: &str) {
        let message = format!("{} {why}", self.cells[position].address);
        self.findings
            .push(behaviour::ENTRY.at(span_of(reference), message));
    }

    fn restrict_values(&mut self, position: usize, reference: &Reference, rules: &EntryRules) {
        let whole = rules.allowed.iter().map(|allowed| (u32::MAX, allowed));
        let fields = rules
            .fields
            .iter()
            .map(|field| (field.mask, &field.allowed));
        for (mask, allowed) in whole.chain(fields) {
            let cell = &self.cells[position];
            let at = cell.at;
            if !cell.is_integer() || cell.kind.size() > 4 || !cell.is_writable() {
                return self.unfit(
                    position,
                    reference,
                    "is not a writable integer of at most 32 bits",
                );
            }
            let mut ranges: Vec<_> = allowed
                .iter()
                .filter_map(|it| self.range(it, mask))
                .collect();
            ranges.sort_unstable();
            // The runtime gets the gaps between the ranges, as any one of those refuses a value.
            let mut next = Some(0);
            for (low, high) in ranges {
                if let Some(gap) = next.filter(|&gap| gap < low) {
                    self.lists.refusals.push(Refusal {
                        at,
                        mask,
                        low: gap,
                        high: low - 1,
                    });
                }
                next = next.and_then(|next| Some(next.max(high.checked_add(1)?)));
            }
            let high = mask;
            let rest = next.filter(|&low| low <= high);
            self.lists.refusals.extend(rest.map(|low| Refusal {
                at,
                mask,
                low,
                high,
            }));
        }
    }

    /// A number or a range such as `"1..=240"`, moved up into the field `mask`.
    fn range(&mut self, written: &Spanned<toml::Value>, mask: u32) -> Option<(u32, u32)> {
        let number = |text: &str| match text.trim().replace('_', "") {
            text if text.starts_with("0x") => u32::from_str_radix(&text[2..], 16).ok(),
            text => text.parse().ok(),
        };
        let range = match written.get_ref() {
            toml::Value::Integer(value) => u32::try_from(*value).ok().map(|value| (value, value)),
            toml::Value::String(text) => text
                .split_once("..=")
                .and_then(|(low, high)| number(low).zip(number(high))),
            _ => None,
        };
        let shift = mask.trailing_zeros() % 32;
        let range = range.filter(|&(low, high)| low <= high && high <= mask >> shift);
        if range.is_none() {
            let message = format!(
                "this is neither a number from 0 to {:#X} nor a range such as \"1..=240\"",
                mask >> shift
            );
            self.reject(span_of(written), message);
        }
        range.map(|(low, high)| (low << shift, high << shift))
    }

    fn guard_writes(&mut self, position: usize, reference: &Reference, rules: &EntryRules) {
        let cell = &mut self.cells[position];
        let at = cell.at;
        if (rules.writable_if.is_some() || !rules.resets.is_empty()) && !cell.is_writable() {
            return self.unfit(position, reference, "is not writable");
        }
        if rules.standard_checks == Some(false) {
            match cell.role {
                Role::EmcyCobId
                | Role::SyncCobId
                | Role::TimeCobId
                | Role::SdoCobId
                | Role::PdoSetting => {
                    cell.role = Role::Plain;
                }
                _ => self.unfit(
                    position,
                    reference,
                    "has no checks that can be switched off",
                ),
            }
        }
        if let Some(guard) = &rules.writable_if {
            let on = self.named_slot(&Some(guard.entry.clone()));
            let (mask, abort) = (
                guard.bit.mask(),
                guard.abort.unwrap_or(Abort::WRONG_STATE.code()),
            );
            self.lists.guards.push(Guard {
                at,
                on,
                mask,
                abort,
            });
        }
        for target in &rules.resets {
            let targets = self.named(target).into_iter();
            self.lists.resets.extend(targets.map(|target| Reset {
                at,
                target: target as u16,
            }));
        }
    }
}
