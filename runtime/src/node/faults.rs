//! What the driver and the application report as wrong.

use super::Node;
use crate::storage::Storage;
use crate::tables::condition;
use crate::{Application, Dictionary, Emergency};

/// Something that only the driver or the sensor can know. The description says what follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// Received frames have been lost.
    Overrun,
    /// The CAN controller is error-passive.
    ErrorPassive,
    /// The CAN controller is off the bus.
    BusOff,
    /// The magnet is too far from the sensor.
    WeakMagnet,
    /// There are more magnets than channels.
    ExtraMagnet,
    /// The electronics are too hot.
    TooHot,
    /// A self-test has failed.
    SelfTest,
    /// Redundant channels disagree.
    ChannelMismatch,
    /// One of a behaviour file's `[conditions]`, counted from 0. The generated module `faults` has
    /// a constant for each.
    #[doc(hidden)]
    Own(u8),
}

impl Fault {
    fn condition(self) -> u32 {
        match self {
            Self::Overrun => condition::OVERRUN,
            Self::ErrorPassive => condition::ERROR_PASSIVE,
            Self::BusOff => condition::BUS_OFF,
            Self::WeakMagnet => condition::WEAK_MAGNET,
            Self::ExtraMagnet => condition::EXTRA_MAGNET,
            Self::TooHot => condition::TOO_HOT,
            Self::SelfTest => condition::SELF_TEST,
            Self::ChannelMismatch => condition::CHANNEL_MISMATCH,
            Self::Own(number) => (1u32 << condition::FIRST_OWN).unbounded_shl(number.into()),
        }
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Tells the node whether a fault is present. Only a change has an effect.
    #[inline(always)]
    pub fn report(&mut self, fault: Fault, present: bool) {
        self.device.cx.set_condition(fault.condition(), present);
        self.device.follow_conditions();
    }

    /// Reports an error of the application's own: sets `register` and the generic bit in 1001h,
    /// records `code` in 1003h, and sends an EMCY with five bytes of `data`.
    ///
    /// The error lasts until [`end_error`](Self::end_error) or a reset of the node. After a
    /// communication reset it is reported again. The node tells eight codes apart, or as many as
    /// the behaviour file's `application-errors`; only [`clear_error`](Self::clear_error) ends
    /// one beyond those.
    pub fn raise_error(&mut self, code: u16, register: u8, data: [u8; 5]) {
        let error = Emergency {
            code,
            register,
            data,
        };
        self.device.errors.raise_own(&mut self.device.cx, error);
    }

    /// Ends the error that was raised with this code, if there is one, and sends EMCY 0000h.
    /// The bits of 1001h that other errors have set stay.
    pub fn end_error(&mut self, code: u16) {
        self.device.errors.end_own(&mut self.device.cx, code);
    }

    /// Clears `register` in 1001h for all errors from [`raise_error`](Self::raise_error), and sends
    /// EMCY 0000h. An error ends with the last bit of its own. To end one error and leave those
    /// that share its bits, use [`end_error`](Self::end_error).
    pub fn clear_error(&mut self, register: u8) {
        self.device
            .errors
            .clear_own_bits(&mut self.device.cx, register);
    }

    /// Changes the NMT state as this sub-index of 1029h says, for a grave error of the application's
    /// own. The next [`poll`](Self::poll) does so, after it has sent the EMCYs that wait.
    pub fn follow_error_behaviour(&mut self, subindex: u8) {
        let cx = &mut self.device.cx;
        if let Some(class) = cx
            .tables()
            .error_classes
            .iter()
            .find(|it| it.subindex == subindex)
        {
            self.device.errors.fall_back(cx, class);
        }
    }
}
