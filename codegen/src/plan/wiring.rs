//! Entries that share one value.

use edsmith_runtime::tables::{self as rt, Role};

use super::cells::Cell;
use super::{Claimed, Described, Planner};
use crate::behaviour::{self, span_of};

impl Planner<'_, Described> {
    /// Makes entries share one value: those that the behaviour file says, and those of the profile.
    pub(super) fn wire(&mut self) {
        for (reference, rules) in &self.behaviour.entries {
            let Some(target) = &rules.same_as else {
                continue;
            };
            if let (Some(from), Some(to)) = (self.named_one(reference), self.named_one(target))
                && let Err(reason) = self.join_equals(from, to)
            {
                let (from, to) = (self.cells[from].address, self.cells[to].address);
                let message = format!("{from} cannot be the same as {to}: {reason}");
                self.findings
                    .push(behaviour::ENTRY.at(span_of(target), message));
            }
        }
        for [from, to] in self.conventions.wired {
            if let (Some(from), Some(to)) = (self.integer(from.0, from.1), self.integer(to.0, to.1))
            {
                // A pair that the behaviour file has wired stays as it is.
                let _ = self.join(from, to);
            }
        }
        // The serial number is the node's own, even where the file lets the bus write it.
        if let Some(serial_number) = self.integer(0x1018, 4) {
            let holder = self.holder(serial_number);
            if self.cells[holder].is_writable() {
                self.cells[holder].flags |= rt::UNMANAGED;
            }
        }
    }

    fn join_equals(&mut self, from: usize, to: usize) -> Result<(), &'static str> {
        match [from, to].map(|position| self.cells[position].kind.size()) {
            [size, other] if size == other && size != 0 => self.join(from, to),
            _ => Err("they must be numbers of one size"),
        }
    }

    /// The narrower of two entries becomes the low bytes of the wider.
    fn join(&mut self, from: usize, to: usize) -> Result<(), &'static str> {
        let to = self.holder(to);
        let Ok([alias, holder]) = self.cells.get_disjoint_mut([from, to]) else {
            return Err("that makes a circle");
        };
        if alias.same_as.is_some() {
            return Err("it is wired already");
        }
        // Only a writable entry is reset and stored, so such a one should hold the value.
        let rank = |cell: &Cell| (cell.kind.size(), cell.is_writable());
        if rank(alias) > rank(holder) {
            return self.join(to, from);
        }
        // A configured value goes before a default, and that before nothing.
        let weight = |cell: &Cell| {
            let is_configured = cell.entry.is_some_and(|entry| entry.value.is_some());
            (
                is_configured,
                cell.start_number() != 0 || cell.flags & rt::ADDS_NODE_ID != 0,
            )
        };
        if weight(alias) > weight(holder) {
            holder.start_with(alias.start_number());
            holder.flags |= alias.flags & rt::ADDS_NODE_ID;
        }
        holder.constant &= alias.constant;
        alias.flags =
            (alias.flags & !rt::ADDS_NODE_ID) | (holder.flags & rt::ADDS_NODE_ID) | rt::UNMANAGED;
        alias.same_as = Some(to);
        Ok(())
    }
}

impl Planner<'_, Claimed> {
    /// A write through either of two wired entries has the same effect.
    pub(super) fn share_roles(&mut self) {
        let aliases = (0..self.cells.len()).filter(|&it| self.cells[it].same_as.is_some());
        let pairs: Vec<_> = aliases.map(|alias| (alias, self.holder(alias))).collect();
        for &(alias, holder) in &pairs {
            let (alias, at) = (&self.cells[alias], self.cells[holder].at);
            if alias.kind.size() < self.cells[holder].kind.size().min(4) {
                let (low, mask) = (1 << (alias.kind.size() * 8), u32::MAX);
                self.lists.refusals.push(rt::Refusal {
                    at,
                    mask,
                    low,
                    high: mask,
                });
            }
        }
        let back = pairs.iter().map(|&(alias, holder)| (holder, alias));
        for (from, to) in pairs.iter().copied().chain(back) {
            let Cell { role, flags, .. } = self.cells[from];
            let to = &mut self.cells[to];
            to.flags |= flags & (rt::SAVED_ON_WRITE | rt::PARAMETER);
            if to.role == Role::Plain {
                to.role = role;
            }
        }
    }
}
