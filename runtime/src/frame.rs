use core::fmt;

use embedded_can::{ExtendedId, Id, StandardId};

/// A classic CAN frame. It prints in `cansend` syntax, as `601#4000100000000000`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Frame {
    /// Laid out as a COB-ID, so that matching one is a single comparison.
    pub(crate) key: u32,
    /// Beyond `len` they may be anything.
    pub(crate) bytes: [u8; 8],
    pub(crate) len: u8,
}

impl Frame {
    pub(crate) const EXTENDED: u32 = crate::wire::cob_id::EXTENDED;
    pub(crate) const REMOTE: u32 = 1 << 30;
    /// A key that no frame has, for a service that does not listen.
    pub(crate) const NO_KEY: u32 = u32::MAX;

    /// A data frame of eight bytes on the identifier bits of a COB-ID.
    pub(crate) const fn full(key: u32, bytes: [u8; 8]) -> Self {
        Self { key, bytes, len: 8 }
    }

    /// A data frame on the low 11 bits of `id`. More than 8 bytes do not compile.
    #[inline]
    pub fn standard<const N: usize>(id: u16, data: [u8; N]) -> Self {
        const { assert!(N <= 8, "a CAN frame holds at most 8 bytes") };
        Self {
            key: u32::from(id & 0x7FF),
            bytes: padded(&data),
            len: N as u8,
        }
    }

    /// A data frame from a controller's mailbox, without a copy of varying length.
    /// A length code above 8 means 8 bytes, as on the wire.
    #[inline]
    pub fn from_mailbox(id: impl Into<Id>, len: u8, bytes: [u8; 8]) -> Self {
        Self {
            key: key_of(id.into()),
            bytes,
            len: len.min(8),
        }
    }

    /// A copy of a driver's frame, or `None` if it has more than 8 bytes.
    #[inline]
    pub fn from_can(frame: &impl embedded_can::Frame) -> Option<Self> {
        convert(frame)
    }

    /// This frame as a driver's type, or `None` if that type refuses it.
    #[inline]
    pub fn to_can<F: embedded_can::Frame>(&self) -> Option<F> {
        convert(self)
    }

    /// The 11 or 29 bits of the identifier.
    pub const fn raw_id(&self) -> u32 {
        self.key & (Self::EXTENDED - 1)
    }

    /// Whether the identifier has 29 bits.
    pub const fn is_extended(&self) -> bool {
        self.key & Self::EXTENDED != 0
    }

    /// Whether this is a remote frame.
    pub const fn is_remote(&self) -> bool {
        self.key & Self::REMOTE != 0
    }

    /// Eight bytes that start with the data, as a controller's mailbox takes them.
    #[inline]
    pub const fn mailbox(&self) -> [u8; 8] {
        self.bytes
    }

    /// The data, which is empty in a remote frame.
    #[inline]
    pub fn data(&self) -> &[u8] {
        let len = if self.is_remote() { 0 } else { self.len };
        self.bytes.get(..usize::from(len)).unwrap_or(&self.bytes)
    }
}

/// The first 8 bytes of `data`, filled up with zeros.
#[inline]
pub(crate) fn padded(data: &[u8]) -> [u8; 8] {
    let mut bytes = [0; 8];
    for (to, from) in bytes.iter_mut().zip(data) {
        *to = *from;
    }
    bytes
}

fn convert<F: embedded_can::Frame>(frame: &impl embedded_can::Frame) -> Option<F> {
    if frame.is_remote_frame() {
        F::new_remote(frame.id(), frame.dlc())
    } else {
        F::new(frame.id(), frame.data())
    }
}

#[inline]
fn key_of(id: Id) -> u32 {
    match id {
        Id::Standard(id) => u32::from(id.as_raw()),
        Id::Extended(id) => id.as_raw() | Frame::EXTENDED,
    }
}

impl embedded_can::Frame for Frame {
    #[inline]
    fn new(id: impl Into<Id>, data: &[u8]) -> Option<Self> {
        (data.len() <= 8).then(|| Self {
            key: key_of(id.into()),
            bytes: padded(data),
            len: data.len() as u8,
        })
    }

    #[inline]
    fn new_remote(id: impl Into<Id>, dlc: usize) -> Option<Self> {
        (dlc <= 8).then(|| Self {
            key: key_of(id.into()) | Self::REMOTE,
            bytes: [0; 8],
            len: dlc as u8,
        })
    }

    fn is_extended(&self) -> bool {
        self.is_extended()
    }

    fn is_remote_frame(&self) -> bool {
        self.is_remote()
    }

    #[inline]
    fn id(&self) -> Id {
        if self.is_extended() {
            Id::Extended(ExtendedId::new(self.raw_id()).unwrap_or(ExtendedId::MAX))
        } else {
            Id::Standard(StandardId::new(self.key as u16 & 0x7FF).unwrap_or(StandardId::MAX))
        }
    }

    fn dlc(&self) -> usize {
        usize::from(self.len)
    }

    fn data(&self) -> &[u8] {
        self.data()
    }
}

impl PartialEq for Frame {
    fn eq(&self, other: &Self) -> bool {
        (self.key, self.len, self.data()) == (other.key, other.len, other.data())
    }
}

impl Eq for Frame {}

impl core::hash::Hash for Frame {
    fn hash<H: core::hash::Hasher>(&self, hasher: &mut H) {
        (self.key, self.len, self.data()).hash(hasher);
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = if self.is_extended() { 8 } else { 3 };
        write!(f, "{:0digits$X}#", self.raw_id())?;
        match (self.is_remote(), self.len) {
            (true, 0) => f.write_str("R"),
            (true, len) => write!(f, "R{len}"),
            (false, _) => self.data().iter().try_for_each(|b| write!(f, "{b:02X}")),
        }
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
