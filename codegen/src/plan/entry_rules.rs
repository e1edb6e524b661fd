//! The behaviour file's rules on writes: allowed values, guards and resets.

use edsmith_runtime::Abort;
use edsmith_runtime::tables::{Guard, Kind, Refusal, Reset, Role, low_bits};
use toml::Spanned;

use super::{Claimed, Planner};
use crate::behaviour::schema::{EntryRules, Reference};
use crate::behaviour::{self, span_of};

impl Planner<'_, Claimed> {
    /// Refuses a range of values that mean nothing, unless the entry starts with one of them, or
    /// [`entry_rules`](Self::entry_rules) has said what it takes.
    pub(super) fn refuse_by_default(&mut self, position: usize, [low, high]: [u32; 2]) {
        let cell = &self.cells[self.holder(position)];
        let (at, mask) = (cell.at, u32::MAX);
        let starts_there = (low.into()..=high.into()).contains(&cell.start_number());
        let has_rules = self.lists.refusals.iter().any(|it| it.at == at);
        if cell.is_writable() && cell.kind.size() <= 4 && !starts_there && !has_rules {
            self.lists.refusals.push(Refusal {
                at,
                mask,
                low,
                high,
            });
        }
    }

    pub(super) fn entry_rules(&mut self) {
        self.restrict_to_choices();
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
        let whole = rules.allowed.iter().map(|allowed| (None, allowed));
        let fields = rules
            .fields
            .iter()
            .map(|field| (Some(field.mask), &field.allowed));
        for (field, allowed) in whole.chain(fields) {
            let cell = &self.cells[position];
            let at = cell.at;
            if !cell.is_integer() || cell.kind.size() > 4 || !cell.is_writable() {
                return self.unfit(
                    position,
                    reference,
                    "is not a writable integer of at most 32 bits",
                );
            }
            let (width, signed) = (
                low_bits(cell.kind.size() * 8) as u32,
                cell.kind.class() == Kind::SIGNED,
            );
            let (signed, mask) = (signed && field.is_none(), field.unwrap_or(width));
            let ones = mask >> (mask.trailing_zeros() % 32);
            if mask == 0 || mask > width || ones & ones.wrapping_add(1) != 0 {
                let why = format!("has no field {mask:#X}: a mask is a run of the entry's bits");
                return self.unfit(position, reference, &why);
            }
            if allowed.is_empty() {
                return self.unfit(position, reference, "needs an allowed value");
            }
            let ranges = allowed
                .iter()
                .flat_map(|it| self.ranges(it, mask, signed))
                .collect();
            self.allow_only(at, mask, ranges);
        }
    }

    /// The bus takes only the choices, or the runs, of an entry that has some.
    fn restrict_to_choices(&mut self) {
        for position in 0..self.cells.len() {
            let cell = &self.cells[position];
            let runs = cell
                .entry
                .and_then(|it| Some(it.meaning.as_ref()?.only()))
                .unwrap_or_default();
            if cell.is_writable() && !runs.is_empty() {
                let mask = low_bits(cell.kind.size() * 8) as u32;
                let parts = runs
                    .into_iter()
                    .flat_map(|(first, last)| [(first, last.min(-1)), (first.max(0), last)]);
                let patterns = parts
                    .filter(|(first, last)| first <= last)
                    .map(|(first, last)| (first as u32 & mask, last as u32 & mask));
                self.allow_only(cell.at, mask, patterns.collect());
            }
        }
    }

    fn allow_only(&mut self, at: u16, mask: u32, mut ranges: Vec<(u32, u32)>) {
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

    /// A number or a range such as `"1..=240"`, as bit patterns in the field `mask`.
    fn ranges(
        &mut self,
        written: &Spanned<toml::Value>,
        mask: u32,
        signed: bool,
    ) -> Vec<(u32, u32)> {
        let number = crate::typed::integer::<i64>;
        let range = match written.get_ref() {
            toml::Value::Integer(value) => Some((*value, *value)),
            toml::Value::String(text) => text
                .split_once("..=")
                .and_then(|(low, high)| number(low).zip(number(high))),
            _ => None,
        };
        let shift = mask.trailing_zeros();
        let ones = i64::from(mask >> shift);
        let (least, most) = if signed {
            (!(ones / 2), ones / 2)
        } else {
            (0, ones)
        };
        let Some((low, high)) =
            range.filter(|&(low, high)| least <= low && low <= high && high <= most)
        else {
            let message = format!(
                "this is neither a number from {least} to {most} nor a range such as \"1..=9\" of those"
            );
            self.reject(span_of(written), message);
            return Vec::new();
        };
        // The patterns of negative numbers lie above those of the others.
        let parts = [(low, high.min(-1)), (low.max(0), high)].into_iter();
        let pattern = |number: i64| ((number & ones) as u32) << shift;
        let parts = parts.filter(|(low, high)| low <= high);
        parts
            .map(|(low, high)| (pattern(low), pattern(high)))
            .collect()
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
                | Role::InhibitTime
                | Role::SyncStart => {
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
