//! Gives each value its offset, and lists the entries with their limits.

use std::cmp::Reverse;
use std::collections::HashMap;

use edsmith_runtime::tables::{self as rt, Limits, Role, WINDOW};

use super::cells::{Cell, raw_of};
use super::{Planner, TOO_LARGE};
use crate::diagnostic::Diagnostic;
use crate::model::Value;

/// Leaves room for the padding, and keeps the last offset free to mean "absent".
const LARGEST_IMAGE: usize = u16::MAX as usize - 2 * WINDOW;
const MOST_ENTRIES: usize = 65_000;

fn alignment(cell: &Cell) -> usize {
    match cell.kind.size() {
        4 | 8 => 4,
        0 | 2 | 6 => 2,
        _ => 1,
    }
}

fn bytes_of(cell: &Cell) -> Vec<u8> {
    if cell.kind.size() != 0 {
        return cell.start.clone();
    }
    let room = if cell.constant {
        cell.start.len()
    } else {
        cell.capacity
    };
    let header = [cell.start.len(), room].map(|len| (len as u16).to_le_bytes());
    let mut bytes = [header.as_flattened(), &cell.start].concat();
    bytes.resize(rt::STRING_HEADER + room, 0);
    bytes
}

impl Planner<'_> {
    /// Builds the image, and gives the length of its variable part.
    pub(super) fn allocate(&mut self) -> Result<usize, Diagnostic> {
        let holders = (0..self.cells.len()).filter(|&it| self.cells[it].same_as.is_none());
        let (constants, mut variables): (Vec<_>, Vec<_>) =
            holders.partition(|&it| self.cells[it].constant);
        variables.sort_by_key(|&it| Reverse(alignment(&self.cells[it])));

        for &position in &variables {
            let aligned = self
                .lists
                .image
                .len()
                .next_multiple_of(alignment(&self.cells[position]));
            self.lists.image.resize(aligned, 0);
            self.place(position)?;
        }
        self.pad(&variables);
        let variable_part = self.lists.image.len();

        let mut placed = HashMap::new();
        for &position in &constants {
            // Equal constants share their bytes, unless a rule must tell them apart by offset.
            let cell = &self.cells[position];
            match placed
                .get(&bytes_of(cell))
                .filter(|_| !cell.is_writable() || cell.kind == rt::DOMAIN)
            {
                Some(&at) => self.cells[position].at = at,
                None => {
                    self.place(position)?;
                    placed.insert(bytes_of(&self.cells[position]), self.cells[position].at);
                }
            }
        }
        self.pad(&constants);
        for position in 0..self.cells.len() {
            let holder = &self.cells[self.holder(position)];
            (self.cells[position].at, self.cells[position].constant) = (holder.at, holder.constant);
        }
        match self.cells.get(MOST_ENTRIES) {
            Some(cell) => Err(too_large(
                cell,
                "the dictionary has more than 65,000 entries",
            )),
            None => Ok(variable_part),
        }
    }

    fn place(&mut self, position: usize) -> Result<(), Diagnostic> {
        let (cell, image) = (&mut self.cells[position], &mut self.lists.image);
        cell.at = image.len() as u16;
        image.extend(bytes_of(cell));
        if image.len() > LARGEST_IMAGE {
            return Err(too_large(cell, "the values take more than 64 KiB"));
        }
        Ok(())
    }

    /// The runtime loads a whole window at each value's offset, and at a string's text.
    fn pad(&mut self, positions: &[usize]) {
        let ends = positions.iter().map(|&position| {
            let cell = &self.cells[position];
            let header = if cell.kind == rt::STRING {
                rt::STRING_HEADER
            } else {
                0
            };
            usize::from(cell.at) + header + WINDOW
        });
        let len = ends.fold(self.lists.image.len(), usize::max);
        self.lists.image.resize(len, 0);
    }

    pub(super) fn list_entries(&mut self) {
        let mut numbers = HashMap::new();
        for cell in &self.cells {
            let limits = limits_of(cell).map_or(0, |limits| {
                *numbers.entry(limits).or_insert_with(|| {
                    self.lists.limits.push(limits);
                    self.lists.limits.len() as u16
                })
            });
            let address = cell.address.mapping(0) >> 8;
            let entry = rt::entry(address, cell.kind, cell.flags, cell.at);
            self.lists.entries.push(entry.role(cell.role));
            self.lists.units.push(cell.unit);
            self.lists.limit_numbers.push(limits);
        }
        let lists = &mut self.lists;
        for list in [
            &mut lists.units,
            &mut lists.limit_numbers,
            &mut lists.groups,
        ] {
            list.truncate(
                list.iter()
                    .rposition(|&it| it != 0)
                    .map_or(0, |last| last + 1),
            );
        }
    }
}

fn too_large(cell: &Cell, message: &str) -> Diagnostic {
    let span = cell.entry.map(|entry| entry.span).unwrap_or_default();
    TOO_LARGE.at(span, format!("{message}, from {} on", cell.address))
}

fn limits_of(cell: &Cell) -> Option<Limits> {
    let kind = cell.kind;
    let is_command = matches!(cell.role, Role::Save | Role::Restore);
    if !cell.is_writable() || kind.size() == 0 || is_command {
        return None;
    }
    let (low, high) = cell.entry?.limits();
    let everything = Limits {
        low: 0,
        high: rt::low_bits(kind.size() * 8),
        low_adds_node_id: false,
        high_adds_node_id: false,
    };
    let rank = |value| kind.rank(raw_of(value, kind));
    let unbounded = |real: f64, integer| match kind.class() {
        // A limited real takes no NaN, which ranks beyond the infinities.
        rt::Kind::REAL if low.or(high).is_some() => kind.rank(raw_of(&Value::Real(real), kind)),
        _ => integer,
    };
    let highest = if kind == rt::BOOL { 1 } else { everything.high };
    let limits = Limits {
        low: low.map_or(unbounded(f64::NEG_INFINITY, 0), rank),
        high: high.map_or(unbounded(f64::INFINITY, highest), rank),
        low_adds_node_id: matches!(low, Some(Value::NodeRelative(_))),
        high_adds_node_id: matches!(high, Some(Value::NodeRelative(_))),
    };
    // Limits that exclude a COB-ID's own start value would keep it from being switched off and on.
    let is_cob_id = matches!(
        cell.role,
        Role::PdoCobId | Role::EmcyCobId | Role::SyncCobId
    );
    let start = kind.rank(cell.start_number());
    let locks = is_cob_id && (start > limits.high || start.saturating_add(127) < limits.low);
    (limits != everything && !locks).then_some(limits)
}
