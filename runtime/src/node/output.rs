//! Hands waiting frames to the transmitter. Each service keeps its own until it has been taken.

use super::Node;
use crate::storage::Storage;
use crate::{Application, Dictionary, Frame, Instant};

/// What waits to be sent or done.
pub(super) mod due {
    pub const LSS: u32 = 1 << 0;
    /// The bit rate is being switched, and nothing may be sent.
    pub const SILENCE: u32 = 1 << 1;
    pub const BOOT_UP: u32 = 1 << 2;
    pub const SYNC: u32 = 1 << 3;
    pub const EMCY: u32 = 1 << 4;
    pub const HEARTBEAT: u32 = 1 << 5;
    pub const GUARD_REPLY: u32 = 1 << 6;
    /// An error asks for another NMT state, which must not hold back the error's EMCY.
    pub const FALL_BACK: u32 = 1 << 7;
    /// The bit rate has changed, and the driver gets a turn to follow before more is sent.
    pub const NEW_BIT_RATE: u32 = 1 << 8;
    pub const SDO: u32 = 1 << 9;
    pub const TPDO: u32 = 1 << 10;
    pub const SEGMENTS: u32 = 1 << 11;

    /// All that is less frequent than SDO and PDO, and goes before them.
    pub const MANAGEMENT: u32 = SDO - 1;
}

/// The transmitter has no room.
pub(super) struct Busy;

/// The data of a frame, from its two halves.
#[inline(always)]
pub(super) fn join([low, high]: [u32; 2]) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

pub(super) trait Transmitter {
    /// Offers a data frame with this key, of the low `len` bytes of `data`.
    fn offer(&mut self, key: u32, len: u8, data: u64) -> Result<(), Busy>;
}

impl<F: FnMut(&Frame) -> bool> Transmitter for F {
    #[inline]
    fn offer(&mut self, key: u32, len: u8, data: u64) -> Result<(), Busy> {
        let bytes = data.to_le_bytes();
        if self(&Frame { key, bytes, len }) {
            Ok(())
        } else {
            Err(Busy)
        }
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    #[inline(never)]
    pub(super) fn flush(&mut self, now: Instant, out: &mut impl Transmitter) {
        self.core.clock.now = now;
        // A frame that was refused stays due, so there is nothing to do about `Busy`.
        let _ = self.send_due(out);
    }

    #[inline(always)]
    fn send_due(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        if self.core.due & due::MANAGEMENT != 0 {
            self.manage(out)?;
        }
        if self.core.due & due::SDO != 0 {
            self.servers.send_replies(&mut self.core, out)?;
        }
        if self.core.due & due::TPDO != 0 {
            self.core.send_tpdos(out)?;
        }
        // Last, so that a long upload cannot starve the process data.
        if self.core.due & due::SEGMENTS != 0 {
            self.servers.send_segments(&mut self.core, out)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn manage(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        let sent = self.send_management(out);
        if self.core.tables().serious != 0 && self.core.due & due::FALL_BACK != 0 {
            self.core.due &= !due::FALL_BACK;
            self.fall_back();
        }
        sent
    }

    fn send_management(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        self.send_lss(out)?;
        let core = &mut self.core;
        if core.due & (due::SILENCE | due::NEW_BIT_RATE) != 0 {
            if core.due & due::NEW_BIT_RATE != 0 {
                core.due &= !due::NEW_BIT_RATE;
                core.clock.wake_now();
            }
            return Err(Busy);
        }
        core.send_boot_up(out)?;
        core.send_sync(out)?;
        core.send_emcy(out)?;
        core.send_error_control(out)
    }
}
