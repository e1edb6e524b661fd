//! Where each entry's value lives, and what the bus may do with it.

use crate::Address;

/// A value's class (high nibble) and its size in bytes (low nibble). Stored images hold this byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kind(pub u8);

impl Kind {
    pub const UNSIGNED: u8 = 0x00;
    pub const SIGNED: u8 = 0x10;
    pub const REAL: u8 = 0x20;

    /// 0 if the length varies.
    #[inline(always)]
    pub const fn size(self) -> u8 {
        self.0 & 0x0F
    }

    #[inline(always)]
    pub const fn class(self) -> u8 {
        self.0 & 0xF0
    }

    #[inline(always)]
    pub(crate) const fn mask(self) -> u64 {
        low_bits(self.size() * 8)
    }

    /// For a kind of one to four bytes.
    #[inline(always)]
    pub(crate) const fn word_mask(self) -> u32 {
        u32::MAX.wrapping_shr((self.0 as u32).wrapping_mul(8).wrapping_neg())
    }

    /// The number that `raw` stands for.
    #[inline]
    pub(crate) const fn extend(self, raw: u64) -> i64 {
        let spare = 64u32.wrapping_sub(self.size() as u32 * 8);
        if self.class() == Self::SIGNED {
            (raw.wrapping_shl(spare) as i64).wrapping_shr(spare)
        } else {
            raw as i64
        }
    }

    /// Maps values to unsigned numbers that sort as the values do.
    pub const fn rank(self, raw: u64) -> u64 {
        let sign = self.mask() ^ (self.mask() >> 1);
        match self.class() {
            Self::SIGNED => raw ^ sign,
            // Negative zero ranks with zero.
            Self::REAL if raw > sign => !raw & self.mask(),
            Self::REAL => raw | sign,
            _ => raw,
        }
    }
}

#[inline(always)]
pub const fn low_bits(bits: u8) -> u64 {
    !u64::MAX.unbounded_shl(bits as u32)
}

macro_rules! kinds {
    ($($name:ident = $byte:literal),*) => {
        $(pub const $name: Kind = Kind($byte);)*
        /// Each kind with the name of its constant.
        pub const KINDS: &[(Kind, &str)] = &[$(($name, stringify!($name))),*];
    };
}

kinds! {
    U8 = 0x01, U16 = 0x02, U24 = 0x03, U32 = 0x04, U40 = 0x05, U48 = 0x06, U56 = 0x07, U64 = 0x08,
    I8 = 0x11, I16 = 0x12, I24 = 0x13, I32 = 0x14, I40 = 0x15, I48 = 0x16, I56 = 0x17, I64 = 0x18,
    F32 = 0x24, F64 = 0x28, BOOL = 0x31, STRING = 0x40, DOMAIN = 0x50
}

/// A string starts with its length and its capacity, of two bytes each.
pub const STRING_HEADER: usize = 4;
/// A value is loaded as this many bytes and then masked, so that many must follow its offset.
pub const WINDOW: usize = 8;

/// A value's offset and kind. Offsets past the variables lie in the constant image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(pub u16, pub Kind);

/// An entry that the description lacks. It reads as 0 and ignores writes.
pub const ABSENT: Slot = Slot(u16::MAX, Kind(0));

impl Slot {
    #[inline(always)]
    pub const fn exists(self) -> bool {
        self.0 != ABSENT.0
    }
}

pub const RO: u8 = 1 << 0;
pub const WO: u8 = 1 << 1;
pub const RW: u8 = RO | WO;
/// A TPDO may carry the entry.
pub const TX: u8 = 1 << 2;
/// An RPDO may carry the entry.
pub const RX: u8 = 1 << 3;
/// A PDO may carry only its low bits.
pub const PART: u8 = 1 << 4;
/// The node-ID is added to the default.
pub const NODE: u8 = 1 << 5;
/// A write is saved at once.
pub const SAVES: u8 = 1 << 6;
/// Never reset or stored: the value is another entry's, or the serial number.
pub const UNMANAGED: u8 = 1 << 7;
/// A parameter at index 0, which is reset and stored but not on the bus.
pub const HIDDEN: u8 = 0;

/// What a service checks or does when the bus touches an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plain,
    PdoTimer,
    // Those that most devices have come first, which keeps their jump tables short.
    HeartbeatTime,
    Save,
    Restore,
    PdoCobId,
    PdoType,
    MappingCount,
    MappingSlot,
    /// The inhibit time or the SYNC start value.
    PdoSetting,
    EmcyCobId,
    SyncCobId,
    Fixed,
    ErrorCount,
    ErrorField,
    TimeCobId,
    SdoCobId,
    SyncPeriod,
    SyncOverflow,
    ConsumerTime,
    GuardTime,
    NodeId,
    BitRate,
    Preset,
    Step,
    Range,
}

impl Role {
    /// Whether a write is checked and followed up out of line, as it is rare at run time.
    #[inline(always)]
    pub(crate) const fn is_parameter(self) -> bool {
        self as u8 > Self::PdoTimer as u8
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Entry {
    /// Index, sub-index and kind, so that entries sort by address.
    pub key: u32,
    pub at: u16,
    pub flags: u8,
    pub role: Role,
}

/// An entry without a role. `address` is written as `0xIIII_SS`.
pub const fn entry(address: u32, kind: Kind, flags: u8, at: u16) -> Entry {
    let key = address << 8 | kind.0 as u32;
    Entry {
        key,
        at,
        flags,
        role: Role::Plain,
    }
}

impl Entry {
    pub const fn role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    #[inline(always)]
    pub const fn address(&self) -> Address {
        Address::of_mapping(self.key)
    }

    #[inline(always)]
    pub const fn kind(&self) -> Kind {
        Kind(self.key as u8)
    }

    #[inline(always)]
    pub const fn slot(&self) -> Slot {
        Slot(self.at, self.kind())
    }

    #[inline(always)]
    pub const fn has(&self, flags: u8) -> bool {
        self.flags & flags != 0
    }
}

/// Bounds on the [`Kind::rank`] of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    pub low: u64,
    pub high: u64,
    pub low_adds_node_id: bool,
    pub high_adds_node_id: bool,
}

/// The value at offset `at` may not have `value & mask` within `low..=high`.
#[derive(Clone, Copy, Debug)]
pub struct Refusal {
    pub at: u16,
    pub mask: u32,
    pub low: u32,
    pub high: u32,
}

/// The value at offset `at` is writable only while `on` has a bit of `mask` set.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    pub at: u16,
    pub on: Slot,
    pub mask: u32,
    pub abort: u32,
}

/// A write to offset `at` puts the entry at position `target` back to its default.
#[derive(Clone, Copy, Debug)]
pub struct Reset {
    pub at: u16,
    pub target: u16,
}
