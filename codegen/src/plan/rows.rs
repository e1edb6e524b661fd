//! The last pass: turns the cells into rows, the traits that those share, and start values.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use edsmith_runtime::tables::{self as rt, Limits, PAGE, Role, Tables, Traits};

use super::cells::{Cell, raw_of};
use super::placement::{Memory, bytes_of};
use super::{Claimed, Lists, Planner};
use crate::model::Value;

/// Gives each distinct item a number, in order of appearance.
struct Numbering<T>(HashMap<T, usize>, Vec<T>);

impl<T: Copy + Eq + Hash> Numbering<T> {
    fn new() -> Self {
        Self(HashMap::new(), Vec::new())
    }

    fn number(&mut self, item: T) -> usize {
        *self.0.entry(item).or_insert_with(|| {
            self.1.push(item);
            self.1.len() - 1
        })
    }
}

impl Planner<'_, Claimed> {
    pub(super) fn into_lists(mut self, memory: &Memory, options: &Tables<'_>) -> Lists {
        let traits = self.traits(options);
        let distinct = traits.iter().collect::<HashSet<_>>().len();
        let is_paged = distinct > PAGE;
        let page_len = if is_paged { PAGE } else { traits.len() };
        for (cells, traits) in self.cells.chunks(page_len).zip(traits.chunks(page_len)) {
            let mut numbering = Numbering::new();
            for (cell, &traits) in cells.iter().zip(traits) {
                let (address, number) = (cell.address.mapping(0) >> 8, numbering.number(traits));
                self.lists
                    .rows
                    .push(rt::row(address, number as u8, cell.at));
            }
            self.lists
                .pages
                .extend(is_paged.then_some(self.lists.traits.len() as u16));
            self.lists.traits.extend(numbering.1);
        }
        self.list_start_values(memory);
        self.lists
    }

    /// The traits of each cell.
    fn traits(&mut self, options: &Tables<'_>) -> Vec<Traits> {
        let lists = &self.lists;
        let ruled: HashSet<_> = (lists.refusals.iter().map(|it| it.at))
            .chain(lists.guards.iter().map(|it| it.at))
            .chain(lists.resets.iter().map(|it| it.at))
            .collect();
        let storage = &options.storage;
        let follows_parameters = storage.automatic.exists() || storage.stamp[0].exists();
        let mut limits = Numbering::new();
        let traits_of = |cell: &Cell| {
            let limits = limits_of(cell).map_or(rt::UNLIMITED, |it| limits.number(it) as u16);
            let is_ruled = cell.role != Role::Plain
                || cell.kind == rt::STRING
                || limits != rt::UNLIMITED
                || ruled.contains(&cell.at)
                || options.is_setting(cell.at)
                || cell.flags & rt::SAVED_ON_WRITE != 0
                || (cell.flags & rt::PARAMETER != 0 && follows_parameters);
            Traits {
                kind: cell.kind,
                flags: cell.flags | if is_ruled { rt::RULED } else { 0 },
                role: cell.role,
                saved_by: cell.saved_by,
                restored_by: cell.restored_by,
                limits,
            }
        };
        let traits = self.cells.iter().map(traits_of).collect();
        self.lists.limits = limits.1;
        traits
    }

    fn list_start_values(&mut self, memory: &Memory) {
        let (mut bytes, mut defaults) = (vec![0; memory.end], 0);
        for cell in self.cells.iter().filter(|cell| cell.same_as.is_none()) {
            let (at, value) = (usize::from(cell.at), bytes_of(cell));
            bytes[at..][..value.len()].copy_from_slice(&value);
            if !cell.constant && value.iter().any(|&byte| byte != 0) {
                defaults = defaults.max(at + value.len().next_multiple_of(rt::WORD));
            }
        }
        self.lists.constants = bytes.split_off(memory.variables);
        bytes.truncate(defaults);
        self.lists.defaults = bytes;
    }
}

fn everything(kind: rt::Kind) -> Limits {
    Limits {
        low: 0,
        high: rt::low_bits(kind.size() * 8),
        low_adds_node_id: false,
        high_adds_node_id: false,
    }
}

fn limits_of(cell: &Cell) -> Option<Limits> {
    let kind = cell.kind;
    let is_command = matches!(cell.role, Role::Save | Role::Restore) || cell.constant;
    if cell.is_variable_string() {
        return Some(Limits {
            high: cell.capacity as u64,
            ..everything(kind)
        });
    }
    if !cell.is_writable() || kind.size() == 0 || is_command {
        return None;
    }
    let (low, high) = cell.entry?.limits();
    let everything = everything(kind);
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
        Role::TpdoCobId | Role::RpdoCobId | Role::EmcyCobId | Role::SyncCobId
    );
    let start = kind.rank(cell.start_number());
    let locks = is_cob_id && (start > limits.high || start.saturating_add(127) < limits.low);
    (limits != everything && !locks).then_some(limits)
}
