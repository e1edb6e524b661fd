//! Resolves a mapping into fields once, so that a transmission needs no look-up.

use crate::node::core::Core;
use crate::storage::Storage;
use crate::tables::{ABSENT, BOOL, Entry, PART, Pdo, RX, Role, STRING, STRING_HEADER, TX};
use crate::values::Slots;
use crate::{Abort, Address, Application, Dictionary};

const PDO_BITS: u32 = 64;

/// One mapped value.
#[derive(Clone, Copy, Default)]
pub struct Field {
    /// In a TPDO the value's offset, in an RPDO the entry's position. A gap has one out of range.
    pub(super) target: u16,
    pub(super) bits: u8,
}

#[derive(Default)]
pub(super) struct Mapped {
    pub len: u8,
    pub fields: u8,
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    fn mapping_count(&self, pdo: &Pdo) -> u32 {
        let count = self.tables().entry(pdo.mapping);
        self.od.word(count.map_or(ABSENT, Entry::slot))
    }

    #[inline(always)]
    pub(super) fn check_remapping(
        &mut self,
        role: Role,
        unit: usize,
        pdo: &Pdo,
        new: u32,
    ) -> Result<(), Abort> {
        let count = self.tables().entry(pdo.mapping);
        let count_is_writable = count.is_some_and(|count| count.role == Role::MappingCount);
        let in_use = role == Role::MappingSlot && count_is_writable && self.mapping_count(pdo) != 0;
        if in_use || (self.is_valid(pdo) && pdo.can_be_invalidated) {
            Err(Abort::UNSUPPORTED_ACCESS)
        } else if role == Role::MappingSlot {
            self.resolve(unit, pdo, new).map(drop)
        } else {
            self.walk_mapping(unit, pdo, new, false).map(drop)
        }
    }

    pub(super) fn map(&mut self, unit: usize, pdo: &Pdo) -> Result<Mapped, Abort> {
        self.walk_mapping(unit, pdo, self.mapping_count(pdo), true)
    }

    /// Replaces a stored mapping that this dictionary cannot serve by the default one.
    pub fn reset_mappings(&mut self) {
        let tables = self.tables();
        for unit in 0..self.pdos.as_ref().len() {
            if let Some(pdo) = tables.pdo(unit)
                && self.map(unit, pdo).is_err()
            {
                let entries = tables.entries.iter().skip(pdo.mapping.into());
                for entry in entries.take(usize::from(pdo.slots) + 1) {
                    self.restore_default(entry);
                }
            }
        }
    }

    #[inline(never)]
    fn walk_mapping(
        &mut self,
        unit: usize,
        pdo: &Pdo,
        count: u32,
        keep: bool,
    ) -> Result<Mapped, Abort> {
        if count > pdo.slots.into() {
            return Err(Abort::MAPPING_TOO_LONG);
        }
        let mut bits = 0;
        let slots = self.tables().entries_after(pdo.mapping, count as u8);
        for (place, slot) in (usize::from(pdo.first_field)..).zip(slots) {
            let field = self.resolve(unit, pdo, self.od.word(slot.slot()))?;
            bits += u32::from(field.bits);
            if let Some(kept) = self.fields.as_mut().get_mut(place).filter(|_| keep) {
                *kept = field;
            }
        }
        if bits > PDO_BITS {
            return Err(Abort::MAPPING_TOO_LONG);
        }
        Ok(Mapped {
            len: bits.div_ceil(8) as u8,
            fields: count as u8,
        })
    }

    fn resolve(&self, unit: usize, pdo: &Pdo, mapping: u32) -> Result<Field, Abort> {
        let (address, bits) = (Address::of_mapping(mapping), mapping as u8);
        if mapping == 0 || is_allowed_dummy(pdo, address, bits) {
            let target = u16::MAX;
            return Ok(Field { target, bits });
        }
        if let 1..=7 = address.index() {
            return Err(Abort::NOT_MAPPABLE);
        }
        let (position, entry) = self.tables().find(address)?;
        let is_string = entry.kind() == STRING;
        let room = match entry.kind().size() {
            _ if is_string => self.od.capacity(entry.at),
            size => size.into(),
        } * 8;
        let short = entry.has(PART) || (entry.kind() == BOOL && bits == 1);
        let fits = u32::from(bits) == room || (short && bits != 0 && u32::from(bits) < room);
        let (direction, target) = match self.is_tpdo(unit) {
            true if is_string => (TX, entry.at.saturating_add(STRING_HEADER as u16)),
            true => (TX, entry.at),
            false => (RX, position),
        };
        if entry.has(direction) && fits {
            Ok(Field { target, bits })
        } else {
            Err(Abort::NOT_MAPPABLE)
        }
    }
}

/// The fields of a PDO within the node's pool.
#[inline(always)]
pub(super) fn fields<'a>(pool: &'a [Field], pdo: &Pdo, count: u8) -> &'a [Field] {
    let first = usize::from(pdo.first_field);
    (pool.get(first..first + usize::from(count))).unwrap_or_default()
}

#[inline(always)]
fn is_allowed_dummy(pdo: &Pdo, address: Address, bits: u8) -> bool {
    /// The widths of the data types 0 to 7.
    const WIDTHS: [u8; 8] = [0, 1, 8, 16, 32, 8, 16, 32];
    let data_type = address.index();
    pdo.dummies.unbounded_shr(data_type.into()) & 1 != 0
        && address.subindex() == 0
        && WIDTHS.get(usize::from(data_type)) == Some(&bits)
}
