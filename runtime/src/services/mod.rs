//! The services of CiA 301 and CiA 305. Each owns its state and its timers.
//!
//! The [node](crate::node) hands a service the [`Context`], and passes on what one has for another.

pub mod address;
pub mod clock;
mod context;
pub mod emcy_consumer;
pub mod errors;
pub mod guarding;
pub mod heartbeat;
pub mod leds;
pub mod lss;
pub mod pdo;
pub mod rules;
pub mod sdo;
pub mod store;
pub mod sync;
pub mod time;

pub use context::{Context, Work};

use crate::tables::{ABSENT, Row, Slot};
use crate::zero::zeros;
use crate::{Abort, Frame};

/// The transmitter has no room. The service keeps its frame, and offers it again later.
pub struct Busy;

pub trait Transmitter {
    /// Offers a data frame on the identifier bits of a COB-ID, with the low `len` bytes of `data`.
    fn offer(&mut self, key: u32, len: u8, data: u64) -> Result<(), Busy>;
}

impl<F: FnMut(&Frame) -> bool> Transmitter for F {
    fn offer(&mut self, key: u32, len: u8, data: u64) -> Result<(), Busy> {
        let bytes = data.to_le_bytes();
        self(&Frame { key, bytes, len }).then_some(()).ok_or(Busy)
    }
}

/// Refuses a value unless something holds of it.
pub fn require(holds: bool) -> Result<(), Abort> {
    holds.then_some(()).ok_or(Abort::INVALID_VALUE)
}

/// The entry whose write makes the services decode their settings again, if it was a write.
#[derive(Clone, Copy)]
#[repr(C, align(4))]
pub struct Written {
    index: u16,
    at: u16,
}

// It counts only for the first decoding, at which all services start afresh anyway.
zeros!(Written = Self { index: 0, at: 0 });

impl Written {
    /// No setting lies at this index, and no slot has this offset, not even an absent one.
    pub const NOTHING: Self = Self {
        index: 0,
        at: ABSENT.at - 1,
    };

    pub fn to(row: &Row) -> Self {
        let (index, at) = (row.address().index(), row.at);
        Self { index, at }
    }

    fn is(self, slot: Slot) -> bool {
        self.at == slot.at
    }
}
