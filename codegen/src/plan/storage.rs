//! Says which entries each sub-index of 1010h and 1011h covers.

use edsmith_runtime::tables::{self as rt, ALL_GROUP as ALL, LSS_GROUP, Role, Slot};
use toml::Spanned;

use super::cells::Cell;
use super::{Claimed, Placed, Planner};
use crate::behaviour::span_of;
use crate::model::Access;
use crate::process_data;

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

fn standard_groups(cell: &Cell, is_profile_setting: bool) -> u8 {
    // Commands and outputs must not come back by themselves at the next power-up.
    let is_output = cell
        .entry
        .is_some_and(|entry| matches!(entry.access, Access::Wo | Access::Rww));
    match cell.address.index() {
        _ if !cell.is_writable() => 0,
        _ if is_profile_setting => ALL | APPLICATION,
        _ if is_output || cell.role == Role::ProgramControl => 0,
        0 if matches!(cell.role, Role::NodeId | Role::BitRate) => 0,
        1..0x1000 | 0x1003 | 0x1013 => 0,
        0x1000..0x2000 => ALL | COMMUNICATION,
        0x2000..0x6000 => ALL | MANUFACTURER,
        0 | 0x6000..0xA000 => ALL | APPLICATION,
        _ => ALL,
    }
}

impl<Stage> Planner<'_, Stage> {
    /// The sub-indices of 1010h or 1011h. A file that makes it a variable has one, for all.
    fn commands(&self, index: u16) -> Vec<usize> {
        match self.description.objects.get(&index) {
            Some(object) if object.has_subindices() => self.all_elements(index),
            _ => self.integer(index, 0).into_iter().collect(),
        }
    }
}

impl Planner<'_, Placed> {
    /// Gives the date and the time in 1020h.
    pub(super) fn storage_objects(&mut self) -> [Slot; 2] {
        for (index, role) in [(0x1010, Role::Save), (0x1011, Role::Restore)] {
            for position in self.commands(index) {
                self.claim_at(Some(position), role);
            }
        }
        if self.behaviour.bootloader {
            self.claim(edsmith_runtime::update::CONTROL, 1, Role::ProgramControl);
        }
        [1, 2].map(|subindex| self.claim(0x1020, subindex, Role::ConfigurationStamp))
    }
}

impl Planner<'_, Claimed> {
    pub(super) fn storage(&mut self, stamp: [Slot; 2]) -> rt::StorageOptions {
        let options = &self.behaviour.storage;
        let automatic = self.named_slot(&options.automatic_entry);
        let mut offered = u8::from(automatic.exists()) * ALL;
        for position in self.commands(0x1010) {
            offered |= group_of(self.cells[position].address.subindex().max(1));
        }
        let mut groups = self.groups_of_cells();
        if self.has_lss() {
            offered |= LSS_GROUP;
            for position in self.address_entries().into_iter().flatten() {
                groups[self.holder(position)][0] |= LSS_GROUP;
            }
        }
        for (cell, [save, restore]) in self.cells.iter_mut().zip(groups) {
            let is_saved_on_write = cell.flags & rt::SAVED_ON_WRITE != 0;
            let can_be_stored = !cell.constant && cell.flags & rt::UNMANAGED == 0;
            if can_be_stored && (save & offered != 0 || is_saved_on_write) {
                (cell.saved_by, cell.restored_by) =
                    (save | if is_saved_on_write { ALL } else { 0 }, restore);
            }
            if cell.role == Role::Kept {
                (cell.saved_by, cell.restored_by) = (ALL, 0);
            }
            // A profile may keep what follows from a write in a parameter of its own.
            if cell.saved_by != 0 || cell.role == Role::Profile {
                cell.flags |= rt::PARAMETER;
            }
        }
        self.refuse_empty_groups();
        // 1020h vouches for all parameters, so it is stored and dropped with any of them.
        for cell in self
            .cells
            .iter_mut()
            .filter(|it| it.role == Role::ConfigurationStamp && it.saved_by != 0)
        {
            (cell.saved_by, cell.restored_by) = (!LSS_GROUP, !LSS_GROUP);
        }
        let signature = options.erase_signature.as_ref();
        rt::StorageOptions {
            is_used: self.cells.iter().any(|cell| cell.saved_by != 0),
            stamp,
            automatic,
            saves_on_write: self
                .cells
                .iter()
                .any(|cell| cell.flags & rt::SAVED_ON_WRITE != 0),
            pre_operational_only: options.pre_operational_only,
            erase_signature: signature.map(|text| u32::from_le_bytes(self.ascii(text))),
        }
    }

    /// For each cell the groups that would save it, and those that would restore it.
    fn groups_of_cells(&mut self) -> Vec<[u8; 2]> {
        let (behaviour, settings) = (self.behaviour, &self.conventions.settings);
        let is_setting = |index| settings.as_ref().is_some_and(|it| it.contains(&index));
        let mut groups = vec![[0; 2]; self.cells.len()];
        for (position, cell) in self.cells.iter().enumerate() {
            let holder = &mut groups[self.holder(position)];
            *holder = holder
                .map(|groups| groups | standard_groups(cell, is_setting(cell.address.index())));
        }
        for address in process_data::classify(self.description, false) {
            if let Some(position) = self
                .position(address)
                .filter(|_| !is_setting(address.index()))
            {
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
                    self.cells[holder].flags |= rt::SAVED_ON_WRITE;
                }
            }
        }
        groups
    }

    /// Beyond the four standard groups, a command with nothing behind it reads 0, which says that
    /// it is not supported (CiA 301, 7.5.2.13), and takes no signature.
    fn refuse_empty_groups(&mut self) {
        let used = (self.cells.iter()).fold(0, |all, cell| all | cell.saved_by | cell.restored_by);
        for position in [self.commands(0x1010), self.commands(0x1011)].concat() {
            let cell = &mut self.cells[position];
            let subindex = cell.address.subindex();
            if subindex > LAST_STANDARD_GROUP
                && used & group_of(subindex) == 0
                && cell.is_writable()
            {
                cell.role = Role::Fixed;
                cell.start_with(0);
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
