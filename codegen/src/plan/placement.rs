//! Gives each value its offset, in RAM or among the constants.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use edsmith_runtime::tables::{self as rt, WORD};

use super::cells::Cell;
use super::{Described, Placed, Planner, TOO_LARGE};
use crate::diagnostic::Diagnostic;

/// Leaves room for the padding, and keeps the last offset free to mean "absent".
const MOST_BYTES: usize = u16::MAX as usize - 4 * WORD;
const MOST_ENTRIES: usize = 65_000;

/// Where the parts of the values lie.
pub struct Memory {
    /// The offset of the first constant.
    pub variables: usize,
    /// The offset past the last.
    pub end: usize,
    pub settings: [u16; 2],
}

/// The parts of RAM in their order. So only the first two need defaults in flash, and the settings
/// of the services lie side by side.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    WithDefault,
    SettingWithDefault,
    SettingOfZero,
    Zero,
}

/// The objects that services decode in advance, or that set their timers.
fn is_setting(index: u16) -> bool {
    matches!(index, 0x1005..=0x1007 | 0x100C | 0x100D | 0x1012 | 0x1015..=0x1017 | 0x1019 | 0x1028 | 0x1400..=0x1BFF)
}

fn alignment(cell: &Cell) -> usize {
    match cell.kind.size() {
        4 | 8 => 4,
        0 | 2 | 6 => 2,
        _ => 1,
    }
}

/// A value as it lies in memory at the start.
pub fn bytes_of(cell: &Cell) -> Vec<u8> {
    if cell.kind.size() != 0 {
        return cell.start.clone();
    }
    [&(cell.start.len() as u16).to_le_bytes()[..], &cell.start].concat()
}

fn size_of(cell: &Cell) -> usize {
    match cell.kind.size() {
        0 if cell.constant => rt::STRING_HEADER + cell.start.len(),
        0 => rt::STRING_HEADER + cell.capacity,
        size => size.into(),
    }
}

impl<'a> Planner<'a, Described> {
    pub(super) fn place(mut self) -> Result<(Planner<'a, Placed>, Memory), Diagnostic> {
        if let Some(cell) = self.cells.get(MOST_ENTRIES) {
            return Err(too_large(
                cell,
                "the dictionary has more than 65,000 entries",
            ));
        }
        let holders = (0..self.cells.len()).filter(|&it| self.cells[it].same_as.is_none());
        let (constants, variables): (Vec<_>, Vec<_>) =
            holders.partition(|&it| self.cells[it].constant);
        let mut memory = self.place_variables(variables)?;
        memory.end = self.place_constants(&constants, memory.variables)?;
        for position in 0..self.cells.len() {
            let holder = &self.cells[self.holder(position)];
            (self.cells[position].at, self.cells[position].constant) = (holder.at, holder.constant);
        }
        Ok((self.into_placed(), memory))
    }

    fn place_variables(&mut self, positions: Vec<usize>) -> Result<Memory, Diagnostic> {
        let timer = self.conventions.first_tpdo_timer;
        let settings = (0..self.cells.len()).filter(|&it| {
            let address = self.cells[it].address;
            is_setting(address.index()) || Some(address) == timer
        });
        let settings: HashSet<_> = settings.map(|it| self.holder(it)).collect();
        let order = |position: usize| {
            let cell = &self.cells[position];
            let is_zero = bytes_of(cell).iter().all(|&byte| byte == 0);
            let part = match (settings.contains(&position), is_zero) {
                (false, false) => Part::WithDefault,
                (true, false) => Part::SettingWithDefault,
                (true, true) => Part::SettingOfZero,
                (false, true) => Part::Zero,
            };
            (part, Reverse(alignment(cell)), position)
        };
        let mut ordered: Vec<_> = positions.into_iter().map(order).collect();
        ordered.sort_unstable();

        let (mut end, mut padded_end, mut range) = (0usize, 0, None);
        for (_, Reverse(alignment), position) in ordered {
            let at = end.next_multiple_of(alignment);
            end = self.place_at(position, at)?;
            padded_end = end.max(at + (end - at).next_multiple_of(WORD));
            if settings.contains(&position) {
                range.get_or_insert([at as u16; 2])[1] = end as u16;
            }
        }
        Ok(Memory {
            variables: padded_end,
            end: padded_end,
            settings: range.unwrap_or_default(),
        })
    }

    /// Gives the offset past them, and past the word that the runtime loads for the last.
    fn place_constants(
        &mut self,
        positions: &[usize],
        mut end: usize,
    ) -> Result<usize, Diagnostic> {
        let (mut placed, mut padded_end) = (HashMap::new(), end);
        for &position in positions {
            // Equal constants share their bytes, unless a rule must tell them apart by offset.
            let cell = &self.cells[position];
            let shared = (!cell.is_writable() || cell.kind == rt::DOMAIN).then(|| bytes_of(cell));
            if let Some(&at) = shared.as_ref().and_then(|bytes| placed.get(bytes)) {
                self.cells[position].at = at;
                continue;
            }
            let at = end;
            end = self.place_at(position, at)?;
            padded_end = end.max(at + (end - at).next_multiple_of(WORD));
            placed.extend(shared.map(|bytes| (bytes, at as u16)));
        }
        Ok(padded_end)
    }

    /// Gives the offset past the value.
    fn place_at(&mut self, position: usize, at: usize) -> Result<usize, Diagnostic> {
        let cell = &mut self.cells[position];
        cell.at = at as u16;
        match at + size_of(cell) {
            end @ ..=MOST_BYTES => Ok(end),
            _ => Err(too_large(cell, "the values take more than 64 KiB")),
        }
    }
}

fn too_large(cell: &Cell, message: &str) -> Diagnostic {
    let span = cell.entry.map(|entry| entry.span).unwrap_or_default();
    TOO_LARGE.at(span, format!("{message}, from {} on", cell.address))
}
