use core::fmt;

/// The index and sub-index of a dictionary entry. It prints as `6020:01`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(u32);

impl Address {
    /// The entry at `index` and `subindex`.
    pub const fn new(index: u16, subindex: u8) -> Self {
        Self((index as u32) << 8 | subindex as u32)
    }

    /// The object's index.
    pub const fn index(self) -> u16 {
        (self.0 >> 8) as u16
    }

    /// The sub-index within the object.
    pub const fn subindex(self) -> u8 {
        self.0 as u8
    }

    /// The entry that a PDO mapping value such as `0x6020_0120` names.
    pub const fn of_mapping(mapping: u32) -> Self {
        Self(mapping >> 8)
    }

    /// The PDO mapping value for `bits` bits of this entry.
    pub const fn mapping(self, bits: u8) -> u32 {
        self.0 << 8 | bits as u32
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:02X}", self.index(), self.subindex())
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
