//! Resolves a mapping into fields once, so that a transmission needs no look-up.

use crate::node::core::Core;
use crate::storage::Storage;
use crate::tables::{BOOL, PART, Pdo, Pool, RX, Role, STRING, STRING_HEADER, TX};
use crate::values::Slots;
use crate::zero::state;
use crate::{Abort, Address, Application, Dictionary};

const PDO_BITS: u32 = 64;
const GAP: u16 = u16::MAX;

state! {
    /// One mapped value.
    #[repr(align(4))]
    pub struct Field {
        /// In a TPDO the value's offset, in an RPDO the entry's position. A gap has one out of range.
        pub(super) target: u16,
        pub(super) bits: u8,
        pub(super) first_byte: u8,
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    pub(super) fn check_remapping(
        &mut self,
        role: Role,
        unit: usize,
        pdo: &Pdo,
        [old, new]: [u32; 2],
    ) -> Result<(), Abort> {
        let in_use =
            role == Role::MappingSlot && pdo.count_is_writable && self.od.word(pdo.count) != 0;
        if in_use || (pdo.can_be_invalidated && self.is_valid(pdo)) {
            Err(Abort::UNSUPPORTED_ACCESS)
        } else if role == Role::MappingSlot {
            self.resolve(unit, pdo, new)?;
            if pdo.count_is_writable {
                return Ok(());
            }
            // No write of the count will follow, which is where the length is checked otherwise.
            let others = self.map(unit, pdo, self.od.word(pdo.count)).unwrap_or(0);
            match others.saturating_sub(old & 0xFF) + (new & 0xFF) {
                ..=PDO_BITS => Ok(()),
                _ => Err(Abort::MAPPING_TOO_LONG),
            }
        } else {
            // The fields that are in use come out as they were.
            self.map(unit, pdo, new).map(drop)
        }
    }

    /// Gives the length in bits. A stored mapping that this dictionary cannot serve gives way to
    /// the default one; if that fails too, the PDO carries nothing.
    #[inline(always)]
    pub(super) fn map_or_restore(&mut self, unit: usize, pdo: &Pdo) -> u32 {
        let mut restored = false;
        loop {
            match self.map(unit, pdo, self.od.word(pdo.count)) {
                Ok(bits) => return bits,
                Err(_) if restored || !pdo.is_remappable => return 0,
                Err(_) => restored = true,
            }
            for entry in self.tables().run(pdo.mapping, usize::from(pdo.slots) + 1) {
                self.restore_default(entry);
            }
        }
    }

    /// Resolves the first `count` slots, and gives their length in bits.
    #[inline(never)]
    fn map(&mut self, unit: usize, pdo: &Pdo, count: u32) -> Result<u32, Abort> {
        let (mut bits, mut place) = (0, usize::from(pdo.first_field));
        if count > pdo.slots.into() {
            return Err(Abort::MAPPING_TOO_LONG);
        }
        for slot in self.tables().run(pdo.mapping + 1, count as usize) {
            let mapping = self.od.raw(slot.slot()) as u32;
            let target = self.resolve(unit, pdo, mapping)? as u16;
            if let Some(field) = self.fields.items_mut().get_mut(place) {
                *field = Field {
                    target,
                    bits: mapping as u8,
                    first_byte: (bits / 8) as u8,
                };
            }
            (bits, place) = (bits + (mapping & 0xFF), place + 1);
        }
        if bits > PDO_BITS {
            Err(Abort::MAPPING_TOO_LONG)
        } else {
            Ok(bits)
        }
    }

    /// Gives the target of a field.
    #[inline(never)]
    fn resolve(&self, unit: usize, pdo: &Pdo, mapping: u32) -> Result<u32, Abort> {
        let (tables, address, bits) = (self.tables(), Address::of_mapping(mapping), mapping as u8);
        if mapping == 0 || is_allowed_dummy(pdo, address, bits) {
            return Ok(GAP.into());
        }
        let Ok(entry) = tables.find(address) else {
            return Err(Abort::NOT_MAPPABLE);
        };
        let is_string = tables.pdo.shifts && entry.kind() == STRING;
        let room = 8 * if is_string {
            self.od.capacity(entry.at)
        } else {
            entry.kind().size().into()
        };
        let may_be_short =
            tables.pdo.shifts && (entry.has(PART) || (entry.kind() == BOOL && bits == 1));
        let fits = u32::from(bits) == room || (may_be_short && bits != 0 && u32::from(bits) < room);
        let (direction, target) = match self.is_tpdo(unit) {
            true if is_string => (TX, u32::from(entry.at) + STRING_HEADER as u32),
            true => (TX, entry.at.into()),
            false => (RX, tables.position_of(entry) as u32),
        };
        if entry.has(direction) && fits {
            Ok(target)
        } else {
            Err(Abort::NOT_MAPPABLE)
        }
    }
}

/// The fields of a PDO within the node's pool.
#[inline(always)]
pub(super) fn fields<'a>(pool: &'a [Field], pdo: &Pdo, count: u8) -> &'a [Field] {
    let own = pool.get(usize::from(pdo.first_field)..).unwrap_or_default();
    own.get(..count.into()).unwrap_or(own)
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
