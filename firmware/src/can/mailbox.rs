use edsmith_runtime::Frame;
use embedded_can::{ExtendedId, Frame as _, Id, StandardId};

use super::Inbox;

/// The bits by which an extended identifier is longer than a standard one.
const EXTENSION: u32 = 18;

/// A frame as controllers hold it.
pub(super) struct Mailbox {
    /// 29 bits, of which a standard identifier is the highest 11.
    pub id: u32,
    pub is_extended: bool,
    pub is_remote: bool,
    /// The codes 9 to 15 are legal, and mean 8 bytes.
    pub length_code: u8,
    /// The first byte is the lowest.
    pub data: u64,
}

impl Mailbox {
    pub fn of(frame: &Frame) -> Self {
        let is_extended = frame.is_extended();
        Self {
            id: frame.raw_id() << if is_extended { 0 } else { EXTENSION },
            is_extended,
            is_remote: frame.is_remote(),
            length_code: frame.dlc() as u8,
            data: u64::from_le_bytes(frame.mailbox()),
        }
    }

    pub fn deliver_to(&self, inbox: &Inbox) {
        if let Some(frame) = self.frame() {
            inbox.deliver(frame);
        }
    }

    pub fn frame(&self) -> Option<Frame> {
        let id = match self.is_extended {
            true => Id::Extended(ExtendedId::new(self.id)?),
            false => Id::Standard(StandardId::new((self.id >> EXTENSION) as u16)?),
        };
        let len = self.length_code.min(8);
        match self.is_remote {
            true => Frame::new_remote(id, len.into()),
            false => Some(Frame::from_mailbox(id, len, self.data.to_le_bytes())),
        }
    }
}

/// `bit` if the condition holds, and else 0.
pub(super) fn flag<T: Default>(condition: bool, bit: T) -> T {
    if condition { bit } else { T::default() }
}
