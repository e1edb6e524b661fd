//! The bytes behind a dictionary: variables in RAM, and past their end the constants in flash.

use core::fmt;

use crate::Dictionary;
use crate::tables::{self, Kind, Row, STRING_HEADER, Slot, Traits, WORD};
use crate::types::{Scalar, TooLong};

/// The variables of a generated dictionary, each at an offset aligned for its size.
#[repr(C, align(4))]
pub struct Values<const N: usize> {
    /// The values, in the order that the generator has chosen.
    pub bytes: [u8; N],
    /// The node has decoded the settings of its services as they are now.
    pub is_followed: bool,
}

/// A node knows nothing of a copy, which may yet take the original's place.
impl<const N: usize> Clone for Values<N> {
    fn clone(&self) -> Self {
        Self::new(self.bytes)
    }
}

impl<const N: usize> PartialEq for Values<N> {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl<const N: usize> Eq for Values<N> {}

/// Methods that are not generic, which the type checker gets through faster.
macro_rules! primitives {
    ($($type:ident $setter:ident),*) => {$(
        #[inline(always)]
        pub fn $type(&self, at: u16) -> $type {
            load(&self.bytes, at).unwrap_or_default()
        }

        #[inline(always)]
        pub fn $setter(&mut self, at: u16, value: $type) {
            store(&mut self.bytes, at, value);
        }
    )*};
}

#[doc(hidden)]
impl<const N: usize> Values<N> {
    primitives!(
        bool set_bool, u8 set_u8, u16 set_u16, u32 set_u32, u64 set_u64, i8 set_i8, i16 set_i16,
        i32 set_i32, i64 set_i64, f32 set_f32, f64 set_f64
    );

    const fn new(bytes: [u8; N]) -> Self {
        let is_followed = false;
        Self { bytes, is_followed }
    }

    /// Variables that start with `defaults`, and go on with zeros.
    pub const fn starting_with(defaults: &[u8]) -> Self {
        let (mut values, mut at) = (Self::new([0; N]), 0);
        // Byte by byte, as `copy_from_slice` would link a `memcpy` of 750 bytes.
        #[allow(clippy::indexing_slicing)]
        while at < N && at < defaults.len() {
            values.bytes[at] = defaults[at];
            at += 1;
        }
        values
    }

    #[inline(always)]
    pub fn get_all<T: Scalar, const LEN: usize>(
        &self,
        offsets: [u16; LEN],
        constants: &[u8],
    ) -> [T; LEN] {
        offsets.map(|at| load(from(&self.bytes, constants, at), 0).unwrap_or(T::from_raw(0)))
    }

    #[inline(always)]
    pub fn set_all<T: Scalar, const LEN: usize>(&mut self, offsets: [u16; LEN], values: [T; LEN]) {
        for (at, value) in offsets.into_iter().zip(values) {
            store(&mut self.bytes, at, value);
        }
    }
}

/// The value in `bits` bits of a PDO, from the bit `first` on.
#[inline]
pub fn pdo_field<T: Scalar>(data: &[u8], first: u32, bits: u32, signed: bool) -> T {
    let spare = u64::BITS.saturating_sub(bits);
    let raw = u64::from_le_bytes(crate::frame::padded(data))
        .unbounded_shr(first)
        .unbounded_shl(spare);
    T::from_raw(match signed {
        true => (raw as i64).unbounded_shr(spare) as u64,
        false => raw.unbounded_shr(spare),
    })
}

#[inline(always)]
pub(crate) fn load<T: Scalar>(bytes: &[u8], at: u16) -> Option<T> {
    let mut raw = [0; 8];
    let source = bytes.get(usize::from(at)..usize::from(at) + T::BYTES)?;
    raw.get_mut(..T::BYTES)?.copy_from_slice(source);
    Some(T::from_raw(u64::from_le_bytes(raw)))
}

#[inline(always)]
pub(crate) fn store<T: Scalar>(bytes: &mut [u8], at: u16, value: T) {
    let raw = value.to_raw().to_le_bytes();
    let target = bytes.get_mut(usize::from(at)..usize::from(at) + T::BYTES);
    if let (Some(target), Some(source)) = (target, raw.get(..T::BYTES)) {
        target.copy_from_slice(source);
    }
}

/// The bytes from the offset `at` on.
#[inline(always)]
fn from<'a>(variables: &'a [u8], constants: &'a [u8], at: u16) -> &'a [u8] {
    let rest = match usize::from(at).checked_sub(variables.len()) {
        None => variables.get(usize::from(at)..),
        Some(past) => constants.get(past..),
    };
    rest.unwrap_or_default()
}

/// The value of this kind at the start of `bytes`, as on the wire.
pub(crate) fn value(bytes: &[u8], kind: Kind) -> &[u8] {
    let range = match usize::from(kind.size()) {
        0 => STRING_HEADER..STRING_HEADER + usize::from(load::<u16>(bytes, 0).unwrap_or(0)),
        size => 0..size,
    };
    bytes.get(range).unwrap_or_default()
}

/// The little-endian number in the first four bytes.
#[inline(always)]
pub(crate) fn word(bytes: &[u8]) -> u32 {
    (bytes.iter().rev()).fold(0, |word, &byte| word << 8 | u32::from(byte))
}

/// The little-endian number in the first eight bytes.
pub(crate) fn number(bytes: &[u8]) -> u64 {
    (bytes.iter().rev()).fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Compares without the library's routine, which is large.
pub(crate) fn equal(one: &[u8], other: &[u8]) -> bool {
    one.iter().eq(other)
}

/// Copies what fits, and cannot panic as `copy_from_slice` can.
pub(crate) fn copy(to: &mut [u8], from: &[u8]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to = *from;
    }
}

/// Copies what fits, and fills the rest with zeros.
pub(crate) fn copy_padded(to: &mut [u8], from: &[u8]) {
    for (place, byte) in to.iter_mut().enumerate() {
        *byte = from.get(place).copied().unwrap_or(0);
    }
}

/// Untyped access by offset, for the services.
pub(crate) trait Untyped: Dictionary {
    fn bytes_from(&self, at: u16) -> &[u8] {
        from(self.__values(), self.__tables().constants, at)
    }

    /// Empty for a constant.
    fn bytes_from_mut(&mut self, at: u16) -> &mut [u8] {
        (self.__values_mut().get_mut(usize::from(at)..)).unwrap_or_default()
    }

    fn is_variable(&self, at: u16) -> bool {
        usize::from(at) < self.__values().len()
    }

    /// The value as on the wire.
    fn value(&self, slot: Slot) -> &[u8] {
        value(self.bytes_from(slot.at), slot.kind)
    }

    /// As [`Tables::traits_of`](tables::Tables::traits_of), which is not worth repeating everywhere.
    #[inline(never)]
    fn traits(&self, row: &Row) -> &'static Traits {
        self.__tables().traits_of(row)
    }

    fn slot(&self, row: &Row) -> Slot {
        Slot::new(row.at, self.traits(row).kind)
    }

    /// The low 32 bits of a number. For a slot that the compiler knows, this is one load.
    fn word(&self, slot: Slot) -> u32 {
        let past = slot.at.wrapping_sub(self.__values().len() as u16);
        let word: u32 = match load(self.__values(), slot.at) {
            Some(word) => word,
            None => load(self.__tables().constants, past).unwrap_or(0),
        };
        word & slot.kind.word_mask()
    }

    /// As [`word`](Self::word), for a slot that is known only at run time.
    fn look_up(&self, slot: Slot) -> u32 {
        self.word(slot)
    }

    fn word_of(&self, row: &Row) -> u32 {
        self.look_up(self.slot(row))
    }

    /// All the bits of a number.
    fn raw(&self, slot: Slot) -> u64 {
        let high = self.high_word(slot).map_or(0, |high| self.look_up(high));
        u64::from(high) << 32 | u64::from(self.look_up(slot))
    }

    /// Where a number has its bits beyond the first 32, if any number of the device has some.
    #[inline(always)]
    fn high_word(&self, slot: Slot) -> Option<Slot> {
        let high = Slot::new(slot.at.wrapping_add(WORD as u16), slot.kind.high_word());
        self.__tables().has_wide_numbers.then_some(high)
    }

    /// A variable's number, and above it whatever bytes follow.
    fn unmasked(&self, slot: Slot) -> u64 {
        match self.__tables().has_wide_numbers {
            true => self.raw(slot),
            false => load::<u32>(self.__values(), slot.at).unwrap_or(0).into(),
        }
    }

    /// A number with its sign.
    fn integer(&self, slot: Slot) -> i64 {
        slot.kind.extend(self.raw(slot))
    }

    /// Sets the low 32 bits of a number. A constant stays as it is.
    fn set_word(&mut self, slot: Slot, word: u32) {
        self.set_bits(slot.at, slot.kind.word_mask(), word);
    }

    /// Sets the bits of `mask` in the word at an offset.
    #[inline(always)]
    fn set_bits(&mut self, at: u16, mask: u32, word: u32) {
        if let Some(old) = load::<u32>(self.__values(), at) {
            store(self.__values_mut(), at, old ^ ((old ^ word) & mask));
        }
    }

    #[inline(never)]
    fn set_bytes(&mut self, at: u16, bytes: &[u8]) {
        copy(self.bytes_from_mut(at), bytes);
    }

    fn set_raw(&mut self, slot: Slot, raw: u64) {
        self.set_word(slot, raw as u32);
        if let Some(high) = self.high_word(slot) {
            self.set_word(high, (raw >> 32) as u32);
        }
    }

    /// Stores the nearest value that the slot's type can hold.
    fn set_saturating(&mut self, slot: Slot, value: i64) {
        let (low, high) = bounds(slot.kind);
        self.set_raw(slot, value.max(low).min(high) as u64);
    }

    /// Makes a string `len` zeros, and gives those to fill in.
    fn resize_string(&mut self, row: &Row, len: usize) -> Result<&mut [u8], TooLong> {
        let tables = self.__tables();
        let capacity = tables.capacity_of(self.traits(row));
        let bytes = self
            .bytes_from_mut(row.at)
            .get_mut(..STRING_HEADER + capacity);
        let bytes = bytes.filter(|_| len <= capacity).ok_or(TooLong)?;
        // A PDO carries a fixed number of a string's bytes, and must not show an older one's.
        copy_padded(bytes, &(len as u16).to_le_bytes());
        (bytes.get_mut(STRING_HEADER..STRING_HEADER + len)).ok_or(TooLong)
    }

    fn set_text(&mut self, row: &Row, text: &[u8]) -> Result<(), TooLong> {
        copy(self.resize_string(row, text.len())?, text);
        Ok(())
    }
}

impl<D: Dictionary> Untyped for D {}

/// The least and the greatest value of an integer kind, as far as `i64` reaches.
pub(crate) fn bounds(kind: Kind) -> (i64, i64) {
    let half = (kind.mask() >> 1) as i64;
    match kind.class() {
        Kind::SIGNED => (!half, half),
        _ => (0, (kind.mask() as i64) & i64::MAX),
    }
}

/// The `Debug` output of a generated dictionary: its variables by address.
pub fn debug_entries(dictionary: &impl Dictionary, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (tables, mut map) = (dictionary.__tables(), f.debug_map());
    for row in tables.rows {
        if row.address().index() == 0 || !dictionary.is_variable(row.at) {
            continue;
        }
        let slot = tables.slot_of(row);
        let raw = dictionary.raw(slot);
        map.key(&row.address());
        match slot.kind {
            tables::STRING => map.value(&dictionary.value(slot)),
            tables::F32 => map.value(&f32::from_raw(raw)),
            tables::F64 => map.value(&f64::from_raw(raw)),
            kind if kind.class() == Kind::SIGNED => map.value(&kind.extend(raw)),
            _ => map.value(&raw),
        };
    }
    map.finish()
}
