//! Where each entry's value lives, and what the bus may do with it.

use crate::Address;

/// A value's class (high nibble) and its size in bytes (low nibble). Stored records hold this byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kind(pub u8);

impl Kind {
    pub const UNSIGNED: u8 = 0x00;
    pub const SIGNED: u8 = 0x10;
    pub const REAL: u8 = 0x20;

    /// 0 if the length varies.
    pub const fn size(self) -> u8 {
        self.0 & 0x0F
    }

    pub const fn class(self) -> u8 {
        self.0 & 0xF0
    }

    /// By halves, as a 32-bit core needs the library for a shift of 64 bits.
    pub(crate) const fn mask(self) -> u64 {
        (self.high_word().word_mask() as u64) << 32 | self.word_mask() as u64
    }

    /// What a number has beyond its first 32 bits, which may be nothing.
    pub(crate) const fn high_word(self) -> Self {
        Self(self.size().saturating_sub(WORD as u8))
    }

    /// The highest bit of a number.
    const fn sign(self) -> u64 {
        self.mask() ^ (self.mask() >> 1)
    }

    /// The low 32 bits of [`mask`](Self::mask).
    pub(crate) const fn word_mask(self) -> u32 {
        !u32::MAX.unbounded_shl(self.size() as u32 * 8)
    }

    /// The number that `raw` stands for.
    pub(crate) const fn extend(self, raw: u64) -> i64 {
        if self.class() == Self::SIGNED {
            ((raw & self.mask()) ^ self.sign()).wrapping_sub(self.sign()) as i64
        } else {
            raw as i64
        }
    }

    /// Maps values to unsigned numbers that sort as the values do.
    pub const fn rank(self, raw: u64) -> u64 {
        let sign = self.sign();
        match self.class() {
            Self::SIGNED => raw ^ sign,
            // Negative zero ranks with zero.
            Self::REAL if raw > sign => !raw & self.mask(),
            Self::REAL => raw | sign,
            _ => raw,
        }
    }
}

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

/// A string starts with its length, in this many bytes.
pub const STRING_HEADER: usize = 2;
/// A number is loaded as this many bytes and then masked, so that many must follow its offset.
pub const WORD: usize = 4;

/// A value's offset and kind. Offsets past the variables lie among the constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(4))]
pub struct Slot {
    pub at: u16,
    pub kind: Kind,
}

/// An entry that the description lacks. It reads as 0 and ignores writes.
pub const ABSENT: Slot = Slot::new(u16::MAX, Kind(0));

impl Slot {
    pub const fn new(at: u16, kind: Kind) -> Self {
        Self { at, kind }
    }

    pub const fn exists(self) -> bool {
        self.at != ABSENT.at
    }
}

/// One entry of the dictionary, in six bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(2))]
pub struct Row {
    /// The address, with the number of the traits in the low byte.
    key: u32,
    /// The offset of the value.
    pub at: u16,
}

/// `address` is written as `0xIIII_SS`.
pub const fn row(address: u32, traits: u8, at: u16) -> Row {
    let key = address << 8 | traits as u32;
    Row { key, at }
}

impl Row {
    pub const fn address(&self) -> Address {
        Address::of_mapping(self.key)
    }

    pub const fn traits(&self) -> u8 {
        self.key as u8
    }

    pub(super) const fn is_at_most(&self, address: Address) -> bool {
        self.key <= address.mapping(u8::MAX)
    }
}

macro_rules! flags {
    ($($(#[$doc:meta])* $name:ident = $bit:literal;)*) => {
        $($(#[$doc])* pub const $name: u16 = 1 << $bit;)*
        /// Each flag with the name of its constant.
        pub const FLAGS: &[(u16, &str)] = &[$(($name, stringify!($name))),*];
    };
}

flags! {
    /// The bus may read the entry.
    READ = 0;
    /// The bus may write it. With neither of the two it is a hidden parameter, at index 0.
    WRITE = 1;
    /// A write does more than store the value: something checks it, or follows from it.
    RULED = 2;
    /// The node-ID is added to the default.
    ADDS_NODE_ID = 3;
    /// A TPDO may carry the entry.
    IN_TPDO = 4;
    /// An RPDO may carry it.
    IN_RPDO = 5;
    /// A PDO may carry only its low bits.
    PARTLY = 6;
    /// No reset and no save touches it: the value is another entry's, or the serial number.
    UNMANAGED = 7;
    /// The value is stored, be it under another entry's address.
    PARAMETER = 8;
    /// A write is saved at once.
    SAVED_ON_WRITE = 9;
}

/// The rules of CiA 301 that bind an entry, and the service that acts on a write to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Plain,
    /// Takes only the value that it has.
    Fixed,
    Save,
    Restore,
    /// A sub-index of 1020h.
    ConfigurationStamp,
    ErrorCount,
    ErrorField,
    HeartbeatTime,
    ConsumerTime,
    GuardTime,
    NodeId,
    BitRate,
    SdoCobId,
    EmcyCobId,
    TimeCobId,
    SyncCobId,
    SyncPeriod,
    SyncOverflow,
    TpdoCobId,
    RpdoCobId,
    TpdoType,
    RpdoType,
    InhibitTime,
    EventTimer,
    SyncStart,
    MappingCount,
    MappingSlot,
    /// The device profile checks a write, and acts on it.
    Profile,
    /// The device profile hears of a write, which is otherwise a plain one.
    Watched,
    /// A hidden value that the node keeps by itself. Every rewrite of the storage writes it.
    Kept,
    /// 1F51h:01 of a device with a bootloader.
    ProgramControl,
}

impl Role {
    pub const fn bit(self) -> u32 {
        1 << self as u32
    }
}

/// All about an entry that is neither its address nor its offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Traits {
    pub kind: Kind,
    pub flags: u16,
    pub role: Role,
    /// The groups that save the value and that restore it: bit n is sub-index n + 1 of 1010h and
    /// 1011h. A value that no group saves is not stored at all.
    pub saved_by: u8,
    pub restored_by: u8,
    /// A position in the table of limits, or [`UNLIMITED`].
    pub limits: u16,
}

pub const UNLIMITED: u16 = u16::MAX;

impl Traits {
    pub const NONE: Self = Self {
        kind: Kind(0),
        flags: 0,
        role: Role::Plain,
        saved_by: 0,
        restored_by: 0,
        limits: UNLIMITED,
    };

    /// Whether it has any of these flags.
    pub const fn has(&self, flags: u16) -> bool {
        self.flags & flags != 0
    }
}

/// Bounds on the [`Kind::rank`] of a number, or on the length of a string.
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

/// A write to offset `at` puts the row at position `target` back to its default.
#[derive(Clone, Copy, Debug)]
pub struct Reset {
    pub at: u16,
    pub target: u16,
}
