//! The bytes behind a dictionary: variables in RAM, and past their end the constants in flash.

use core::fmt;

use crate::Dictionary;
use crate::tables::{self, Kind, STRING_HEADER, Slot, WINDOW};
use crate::types::{Scalar, TooLong};

/// The variables of a generated dictionary, each at an offset aligned for its size.
#[derive(Clone, PartialEq, Eq)]
#[repr(C, align(4))]
pub struct Values<const N: usize>(pub [u8; N]);

/// Methods that are not generic, which the type checker gets through faster.
macro_rules! primitives {
    ($($type:ident $setter:ident),*) => {$(
        #[inline(always)]
        pub fn $type(&self, at: u16) -> $type {
            load(&self.0, at).unwrap_or_default()
        }

        #[inline(always)]
        pub fn $setter(&mut self, at: u16, value: $type) {
            store(&mut self.0, at, value);
        }
    )*};
}

#[doc(hidden)]
impl<const N: usize> Values<N> {
    primitives!(
        bool set_bool, u8 set_u8, u16 set_u16, u32 set_u32, u64 set_u64, i8 set_i8, i16 set_i16,
        i32 set_i32, i64 set_i64, f32 set_f32, f64 set_f64
    );

    /// The defaults at the start of `image`.
    pub const fn from_image(image: &[u8]) -> Self {
        match image.first_chunk() {
            Some(defaults) => Self(*defaults),
            None => Self([0; N]),
        }
    }

    /// Offsets past the variables are looked up in `image`.
    #[inline(always)]
    pub fn get_all<T: Scalar, const LEN: usize>(
        &self,
        offsets: [u16; LEN],
        image: &[u8],
    ) -> [T; LEN] {
        offsets.map(|at| {
            load(&self.0, at)
                .or_else(|| load(image, at))
                .unwrap_or(T::from_raw(0))
        })
    }

    #[inline(always)]
    pub fn set_all<T: Scalar, const LEN: usize>(&mut self, offsets: [u16; LEN], values: [T; LEN]) {
        for (at, value) in offsets.into_iter().zip(values) {
            store(&mut self.0, at, value);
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

#[inline]
pub(crate) fn string(bytes: &[u8], at: u16) -> Option<&[u8]> {
    let len: u16 = load(bytes, at)?;
    let text = bytes.get(usize::from(at) + STRING_HEADER..)?;
    text.get(..usize::from(len))
}

/// Empties the string at `at`, and gives room for `len` bytes in it.
pub(crate) fn resize(bytes: &mut [u8], at: u16, len: usize) -> Option<&mut [u8]> {
    let slot = bytes.get_mut(usize::from(at)..)?;
    let (header, text) = slot.split_first_chunk_mut::<STRING_HEADER>()?;
    let capacity: u16 = load(header, 2)?;
    let (used, spare) = (text.get_mut(..capacity.into())?).split_at_mut_checked(len)?;
    // A PDO carries a fixed number of a string's bytes, and must not show an older one's.
    spare.fill(0);
    store(header, 0, len as u16);
    Some(used)
}

pub(crate) fn fill(bytes: &mut [u8], at: u16, text: &[u8]) -> Result<(), TooLong> {
    copy(resize(bytes, at, text.len()).ok_or(TooLong)?, text);
    Ok(())
}

/// Copies what fits, and cannot panic as `copy_from_slice` can.
#[inline]
pub(crate) fn copy(to: &mut [u8], from: &[u8]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to = *from;
    }
}

#[inline(always)]
pub(crate) fn window(bytes: &[u8], at: u16) -> Option<&[u8; WINDOW]> {
    bytes.get(usize::from(at)..)?.first_chunk()
}

/// Untyped access by slot, for the services.
pub(crate) trait Slots: Dictionary {
    /// The eight bytes from `at` on.
    #[inline(always)]
    fn window(&self, at: u16) -> u64 {
        let bytes = window(self.__values(), at).or_else(|| window(self.__tables().image, at));
        bytes.map_or(0, |bytes| u64::from_le_bytes(*bytes))
    }

    /// Tells the optimiser that no number has more than 32 bits, where that is so.
    #[inline(always)]
    fn narrow(&self, raw: u64) -> u64 {
        if self.__tables().has_wide_numbers {
            raw
        } else {
            u64::from(raw as u32)
        }
    }

    #[inline(always)]
    fn mask(&self, kind: Kind) -> u64 {
        if self.__tables().has_wide_numbers {
            kind.mask()
        } else {
            kind.word_mask().into()
        }
    }

    /// For a slot that is known only at run time.
    #[inline]
    fn raw(&self, Slot(at, kind): Slot) -> u64 {
        self.window(at) & self.mask(kind)
    }

    /// For a slot of the tables, where this folds into one load.
    #[inline(always)]
    fn word(&self, Slot(at, kind): Slot) -> u32 {
        let window = self.window(at);
        match kind.size() {
            1 => (window as u8).into(),
            2 => (window as u16).into(),
            3 => window as u32 & 0xFF_FFFF,
            _ => window as u32,
        }
    }

    /// For a slot of the tables, where this folds into one store.
    #[inline(always)]
    fn set_word(&mut self, slot: Slot, value: u32) {
        match slot.1.size() {
            0 => {}
            1 => store(self.__values_mut(), slot.0, value as u8),
            2 => store(self.__values_mut(), slot.0, value as u16),
            4 => store(self.__values_mut(), slot.0, value),
            _ => self.set_raw(slot, value.into()),
        }
    }

    /// The value with its sign.
    fn integer(&self, slot: Slot) -> i64 {
        slot.1.extend(self.raw(slot))
    }

    #[inline]
    fn set_raw(&mut self, Slot(at, kind): Slot, raw: u64) {
        let (mask, is_wide) = (self.mask(kind), self.__tables().has_wide_numbers);
        let bytes = self.__values_mut().get_mut(usize::from(at)..);
        if let Some(bytes) = bytes.and_then(<[u8]>::first_chunk_mut::<WINDOW>) {
            let old = u64::from_le_bytes(*bytes);
            let new = old ^ ((old ^ raw) & mask);
            if is_wide {
                store(bytes, 0, new)
            } else {
                store(bytes, 0, new as u32)
            }
        }
    }

    /// Stores the nearest value that the slot's type can hold.
    fn set_saturating(&mut self, slot: Slot, value: i64) {
        let (low, high) = bounds(slot.1);
        self.set_raw(slot, value.max(low).min(high) as u64);
    }

    fn string(&self, at: u16) -> &[u8] {
        let text = string(self.__values(), at).or_else(|| string(self.__tables().image, at));
        text.unwrap_or_default()
    }

    fn capacity(&self, at: u16) -> u32 {
        (self.window(at) as u32) >> 16
    }

    #[inline(always)]
    fn is_variable(&self, at: u16) -> bool {
        usize::from(at) < self.__values().len()
    }
}

impl<D: Dictionary> Slots for D {}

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
    let mut map = f.debug_map();
    for entry in dictionary.__tables().entries {
        if entry.address().index() == 0 || !dictionary.is_variable(entry.at) {
            continue;
        }
        let raw = dictionary.raw(entry.slot());
        map.key(&entry.address());
        match entry.kind() {
            tables::STRING => map.value(&dictionary.string(entry.at)),
            tables::F32 => map.value(&f32::from_raw(raw)),
            tables::F64 => map.value(&f64::from_raw(raw)),
            kind if kind.class() == Kind::SIGNED => map.value(&kind.extend(raw)),
            _ => map.value(&raw),
        };
    }
    map.finish()
}
