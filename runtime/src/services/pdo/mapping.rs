//! Checks a mapping, and resolves it into fields (CiA 301, 7.5.2.36 and 7.5.2.38).

use crate::services::{Context, rules};
use crate::tables::{
    BOOL, IN_RPDO, IN_TPDO, Layout, PARTLY, Pdo, Pool, RULED, Row, STRING, STRING_HEADER, Tables,
    WORD,
};
use crate::values::Untyped;
use crate::zero::{Zero, state};
use crate::{Abort, Address, Dictionary};

const PDO_BITS: u8 = 64;

state! {
    /// One mapped value.
    #[derive(Clone, Copy)]
    #[repr(C, packed)]
    pub struct Field {
        /// In a TPDO the value's offset, in an RPDO the position of its row.
        pub target: u16,
        pub bits: u8,
    }
}

impl Field {
    /// The target of a dummy, which lies beyond all offsets and rows.
    const GAP: u16 = u16::MAX;

    /// Whether two values of a TPDO are neighbours in RAM too, and one word holds both.
    fn adjoins(self, next: Self) -> bool {
        let end = 8 * usize::from(self.target) + usize::from(self.bits);
        end == 8 * usize::from(next.target)
            && usize::from(self.bits) + usize::from(next.bits) <= 8 * WORD
    }
}

state! {
    /// What the fields of a mapping add up to.
    pub struct Extent {
 /// In bytes.
 len: u8,
        count: u8,
        /// Some field is more than a whole number of up to 32 bits in RAM, which is simply copied.
        is_intricate: bool,
    }
}

state! {
    #[repr(C)]
    pub struct Mapping<L: Layout> {
        extent: Extent,
        fields: Pool<L::Fields, Field>,
    }
}

/// The count, and then the slots.
fn rows(cx: &Context<impl Dictionary>, pdo: &Pdo) -> &'static [Row] {
    cx.tables().run(pdo.mapping, usize::from(pdo.slots) + 1)
}

fn count(cx: &Context<impl Dictionary>, pdo: &Pdo) -> u32 {
    (cx.tables().row(pdo.mapping)).map_or(0, |row| cx.od().word_of(row))
}

#[inline(never)]
fn restore_defaults(cx: &mut Context<impl Dictionary>, pdo: &Pdo) {
    for row in rows(cx, pdo) {
        rules::restore_default(cx, row);
    }
}

impl<L: Layout> Mapping<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.fields.reserve(tables);
    }

    /// The bytes in the frame.
    pub fn len(&self) -> u8 {
        self.extent.len
    }

    pub fn is_intricate(&self) -> bool {
        self.extent.is_intricate
    }

    pub fn fields(&self) -> &[Field] {
        self.fields
            .get(..self.extent.count.into())
            .unwrap_or(&self.fields)
    }

    /// A stored mapping that this dictionary cannot serve gives way to the default one. If that
    /// fails too, the PDO carries nothing.
    pub fn resolve_or_restore(&mut self, cx: &mut Context<impl Dictionary>, pdo: &Pdo) {
        for _ in 0..2 {
            if self
                .extent
                .resolve(cx, pdo, count(cx, pdo), &mut self.fields)
                .is_ok()
            {
                return;
            }
            if !super::can_remap(cx.tables()) {
                break;
            }
            restore_defaults(cx, pdo);
        }
        self.extent = Extent::ZERO;
    }
}

impl Extent {
    pub fn check_slot(
        &mut self,
        cx: &Context<impl Dictionary>,
        pdo: &Pdo,
        old: u32,
        new: u32,
    ) -> Result<(), Abort> {
        let count = count(cx, pdo);
        if pdo.count_is_writable && count != 0 {
            return Err(Abort::UNSUPPORTED_ACCESS);
        }
        self.target_of_slot(cx, pdo, new)
            .map_err(|_| Abort::NOT_MAPPABLE)?;
        if !cx.tables().pdo.has_fixed_counts {
            return Ok(());
        }
        // No write of the count may follow, which is where the length is checked otherwise.
        let slots = rows(cx, pdo).iter().skip(1).take(count as usize);
        let bits: u32 = slots.map(|row| cx.od().word_of(row) & 0xFF).sum();
        let fits = bits.saturating_sub(old & 0xFF) + (new & 0xFF) <= PDO_BITS.into();
        fits.then_some(()).ok_or(Abort::MAPPING_TOO_LONG)
    }

    /// Takes the first `count` slots, and fills as many of `fields` as there are.
    pub fn resolve(
        &mut self,
        cx: &Context<impl Dictionary>,
        pdo: &Pdo,
        count: u32,
        fields: &mut [Field],
    ) -> Result<(), Abort> {
        *self = Self::ZERO;
        if count > pdo.slots.into() {
            return Err(Abort::MAPPING_TOO_LONG);
        }
        let mut total = 0;
        for row in cx.tables().run(pdo.mapping + 1, count as usize) {
            let slot = cx.od().word_of(row);
            let (target, bits) = (self.target_of_slot(cx, pdo, slot)? as u16, slot as u8);
            total += u32::from(bits);
            let (count, next) = (usize::from(self.count), Field { target, bits });
            let last = fields.get_mut(count.wrapping_sub(1));
            if let Some(last) = last.filter(|last| pdo.transmits() && last.adjoins(next)) {
                last.bits += bits;
            } else if let Some(field) = fields.get_mut(count).filter(|_| bits != 0) {
                (*field, self.count) = (next, self.count + 1);
            }
        }
        self.len = total.div_ceil(8) as u8;
        (total <= PDO_BITS.into())
            .then_some(())
            .ok_or(Abort::MAPPING_TOO_LONG)
    }

    /// Files leave slots at 0, which map nothing.
    fn target_of_slot(
        &mut self,
        cx: &Context<impl Dictionary>,
        pdo: &Pdo,
        slot: u32,
    ) -> Result<u32, Abort> {
        let (address, bits) = (Address::of_mapping(slot), slot as u8);
        if slot == 0 || is_allowed_dummy(pdo, address, bits) {
            self.is_intricate |=
                cx.tables().pdo.shifts && bits != 0 && (pdo.transmits() || bits == 1);
            return Ok(Field::GAP.into());
        }
        let row = cx.tables().find(address).ok_or(Abort::NO_OBJECT)?;
        let target = self.target(cx, pdo, row, bits.into());
        target.map(u32::from).ok_or(Abort::NOT_MAPPABLE)
    }

    /// The target of a field with this many bits of an entry, if the PDO may carry that.
    fn target(
        &mut self,
        cx: &Context<impl Dictionary>,
        pdo: &Pdo,
        row: &Row,
        bits: usize,
    ) -> Option<u16> {
        let (tables, od) = (cx.tables(), cx.od());
        let (traits, shifts) = (od.traits(row), tables.pdo.shifts);
        let is_string = shifts && traits.kind == STRING;
        let room = 8 * match is_string {
            true => tables.capacity_of(traits).max(od.value(od.slot(row)).len()),
            false => traits.kind.size().into(),
        };
        let may_be_short = shifts && (traits.has(PARTLY) || (traits.kind == BOOL && bits == 1));
        let fits = bits != 0 && (bits == room || (may_be_short && bits < room));
        let is_word = bits == room && room <= 8 * WORD && od.is_variable(row.at);
        self.is_intricate |= shifts && (is_string || !is_word);
        if pdo.transmits() {
            let header = if is_string { STRING_HEADER as u16 } else { 0 };
            (fits && traits.has(IN_TPDO)).then_some(row.at + header)
        } else {
            self.is_intricate |= traits.has(RULED);
            (fits && traits.has(IN_RPDO)).then_some(tables.position_of(row) as u16)
        }
    }
}

fn is_allowed_dummy(pdo: &Pdo, address: Address, bits: u8) -> bool {
    /// The widths of the data types 0 to 7.
    const WIDTHS: [u8; 8] = [0, 1, 8, 16, 32, 8, 16, 32];
    let data_type = address.index();
    WIDTHS.get(usize::from(data_type)) == Some(&bits)
        && pdo.dummies >> data_type & 1 != 0
        && address.subindex() == 0
}
