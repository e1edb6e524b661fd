//! Says which entries each sub-index of 1010h and 1011h covers.

use edsmith_runtime::tables::{self as rt, ALL_GROUP as ALL, LSS_GROUP, Role};
use toml::Spanned;

use super::Planner;
use super::cells::Cell;
use crate::behaviour::span_of;
use crate::model::Access;
use crate::process_data::{self, ENCODER_SETTINGS};

const LAST_STANDARD_GROUP: u8 = 4;
const LAST_GROUP: u8 = 7;
const COMMUNICATION: u8 = 1 << 1;
const APPLICATION: u8 = 1 << 2;
const MANUFACTURER: u8 = 1 << 3;

fn group_of(subindex: u8) -> u8 {
    if (1..=LAST_GROUP).contains(&subindex) {
        1 << (subindex - 1)
    } else {
        0
    }
}

fn standard_groups(cell: &Cell, is_encoder: bool) -> u8 {
    // Commands and outputs must not come back by themselves at the next power-up.
    let is_output = cell
        .entry
        .is_some_and(|entry| matches!(entry.access, Access::Wo | Access::Rww));
    match cell.address.index() {
        _ if !cell.is_writable() => 0,
        index if is_encoder && ENCODER_SETTINGS.contains(&index) => ALL | APPLICATION,
        _ if is_output => 0,
        0 if matches!(cell.role, Role::NodeId | Role::BitRate) => 0,
        1..0x1000 | 0x1003 | 0x1013 => 0,
        0x1000..0x2000 => ALL | COMMUNICATION,
        0x2000..0x6000 => ALL | MANUFACTURER,
        0 | 0x6000..0xA000 => ALL | APPLICATION,
        _ => ALL,
    }
}

impl Planner<'_> {
    pub(super) fn storage(&mut self, is_encoder: bool) -> rt::StorageOptions {
        let behaviour = self.behaviour;
        let automatic = self.named_slot(&behaviour.storage.automatic_entry);
        let mut offered = u8::from(automatic.exists()) * ALL;
        for (index, role) in [(0x1010, Role::Save), (0x1011, Role::Restore)] {
            for position in self.commands(index) {
                let group = group_of(self.cells[position].address.subindex().max(1));
                self.claim_at(Some(position), role, 0);
                offered |= if role == Role::Save { group } else { 0 };
            }
        }

        let mut groups = vec![[0; 2]; self.cells.len()];
        for (position, cell) in self.cells.iter().enumerate() {
            let holder = &mut groups[self.holder(position)];
            *holder = holder.map(|groups| groups | standard_groups(cell, is_encoder));
        }
        for address in process_data::classify(self.description, is_encoder) {
            if let Some(position) = self.position(address) {
                groups[self.holder(position)] = [0; 2];
            }
        }
        for (reference, rules) in &behaviour.entries {
            let chosen =
                [&rules.saved_by, &rules.restored_by].map(|list| Some(self.groups(list.as_ref()?)));
            for position in self.named(reference) {
                let (address, holder) = (self.cells[position].address, self.holder(position));
                let asks = rules.saved_on_write
                    || chosen.iter().any(|it| it.is_some_and(|mask| mask != 0));
                if asks && (self.cells[holder].constant || !self.cells[position].is_writable()) {
                    self.reject(
                        span_of(reference),
                        format!("{address} is no parameter, and cannot be stored"),
                    );
                }
                let [save, restore] = &mut groups[holder];
                *save = chosen[0].unwrap_or(*save);
                *restore = chosen[1].or(chosen[0]).unwrap_or(*restore);
                if rules.saved_on_write {
                    self.cells[holder].flags |= rt::SAVES;
                }
            }
        }
        if self.has_lss() {
            offered |= LSS_GROUP;
            for position in self.address_entries().into_iter().flatten() {
                groups[self.holder(position)][0] |= LSS_GROUP;
            }
        }

        for (cell, [save, restore]) in self.cells.iter().zip(groups) {
            let save = save | if cell.flags & rt::SAVES != 0 { ALL } else { 0 };
            let is_stored = save & offered != 0 || cell.flags & rt::SAVES != 0;
            let is_stored = is_stored && !cell.constant && cell.flags & rt::UNMANAGED == 0;
            self.lists
                .groups
                .push(u16::from_le_bytes([save, restore]) * u16::from(is_stored));
        }
        self.refuse_empty_groups();
        let signature = behaviour.storage.erase_signature.as_ref();
        rt::StorageOptions {
            automatic,
            saves_on_write: self.cells.iter().any(|cell| cell.flags & rt::SAVES != 0),
            pre_operational_only: behaviour.storage.pre_operational_only,
            erase_signature: signature.map(|text| u32::from_le_bytes(self.ascii(text))),
        }
    }

    /// The sub-indices of 1010h or 1011h. A file that makes it a variable has one, for all.
    fn commands(&self, index: u16) -> Vec<usize> {
        let object = self.description.objects.get(&index);
        let first = object.is_some_and(|object| object.has_subindices()).into();
        (first..=u8::MAX)
            .filter_map(|subindex| self.integer(index, subindex))
            .collect()
    }

    /// Beyond the four standard groups, a command with nothing behind it must not be confirmed.
    fn refuse_empty_groups(&mut self) {
        let used = self
            .lists
            .groups
            .iter()
            .fold(0, |all, groups| all | groups)
            .to_le_bytes();
        for position in [self.commands(0x1010), self.commands(0x1011)].concat() {
            let subindex = self.cells[position].address.subindex();
            if subindex > LAST_STANDARD_GROUP && (used[0] | used[1]) & group_of(subindex) == 0 {
                self.claim_at(Some(position), Role::Fixed, 0);
            }
        }
    }

    fn groups(&mut self, subindices: &[Spanned<u8>]) -> u8 {
        let mut mask = 0;
        for subindex in subindices {
            match group_of(*subindex.get_ref()) {
                0 => self.reject(
                    span_of(subindex),
                    "groups are the sub-indices 1 to 7 of 1010h and 1011h",
                ),
                group => mask |= group,
            }
        }
        mask
    }
}
