//! Hands waiting frames to the transmitter. Each service keeps its own until it has been taken.

use super::Node;
use crate::storage::Storage;
use crate::{Application, Dictionary, Frame};

/// What waits to be sent or done.
pub(super) mod due {
    pub const LSS: u16 = 1 << 0;
    /// The bit rate is being switched, and nothing may be sent.
    pub const SILENCE: u16 = 1 << 1;
    pub const BOOT_UP: u16 = 1 << 2;
    pub const SYNC: u16 = 1 << 3;
    pub const EMCY: u16 = 1 << 4;
    pub const HEARTBEAT: u16 = 1 << 5;
    pub const GUARD_REPLY: u16 = 1 << 6;
    /// An error asks for another NMT state, which must not hold back the error's EMCY.
    pub const FALL_BACK: u16 = 1 << 7;
    /// The bit rate has changed, and the driver gets a turn to follow before more is sent.
    pub const NEW_BIT_RATE: u16 = 1 << 8;
    pub const SDO: u16 = 1 << 9;
    pub const TPDO: u16 = 1 << 10;
    pub const SEGMENTS: u16 = 1 << 11;

    /// All that is less frequent than SDO and PDO, and goes before them.
    pub const MANAGEMENT: u16 = SDO - 1;
}

/// The transmitter has no room.
pub(super) struct Busy;

pub(super) trait Transmitter {
    /// Offers a data frame on a COB-ID.
    fn offer(&mut self, cob_id: u32, bytes: [u8; 8], len: u8) -> Result<(), Busy>;
}

impl<F: FnMut(&Frame) -> bool> Transmitter for F {
    #[inline]
    fn offer(&mut self, cob_id: u32, bytes: [u8; 8], len: u8) -> Result<(), Busy> {
        let key = super::cob_id::key(cob_id);
        if self(&Frame { key, bytes, len }) {
            Ok(())
        } else {
            Err(Busy)
        }
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    #[inline]
    pub(super) fn flush(&mut self, out: &mut impl Transmitter) {
        // A frame that was refused stays due, so there is nothing to do about `Busy`.
        let _ = self.send_due(out);
    }

    #[inline]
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
