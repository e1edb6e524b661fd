//! The set of active conditions, and the errors and status bits that follow from it.

use super::Node;
use super::core::Core;
use super::output::due;
use crate::storage::Storage;
use crate::tables::condition::{self, STORAGE_DAMAGED};
use crate::tables::emcy_message;
use crate::values::Slots;
use crate::{Application, Dictionary};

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
        }
    }
}

/// What a reset does not end: the faults, and the state of the sensor.
const OUTLASTS_RESET: u32 =
    (STORAGE_DAMAGED - 1) | condition::NO_MAGNET | condition::OUT_OF_RANGE | condition::SETTLING;
const NMT_STATE: u32 = condition::PRE_OPERATIONAL | condition::OPERATIONAL | condition::STOPPED;

const GENERIC_ERROR: u8 = 1;

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Tells the node whether a fault is present. Only a change has an effect.
    #[inline]
    pub fn report(&mut self, fault: Fault, present: bool) {
        self.core.set_condition(fault.condition(), present);
    }

    /// Reports an error of the application's own: sets `register` and the generic bit in 1001h,
    /// records `code` in 1003h, and sends an EMCY with five bytes of `data`.
    pub fn raise_error(&mut self, code: u16, register: u8, data: [u8; 5]) {
        self.core.own_errors |= register | GENERIC_ERROR;
        self.core.emit(emcy_message(code, 0, data));
    }

    /// Ends an error from [`raise_error`](Self::raise_error): clears `register` in 1001h, and the
    /// generic bit with the last other one, and sends EMCY 0000h.
    pub fn clear_error(&mut self, register: u8) {
        let left = self.core.own_errors & !register & !GENERIC_ERROR;
        let left = left | u8::from(left != 0);
        if core::mem::replace(&mut self.core.own_errors, left) != left {
            self.core.emit([0; 2]);
        }
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    pub fn is_active(&self, conditions: u32) -> bool {
        self.conditions & conditions != 0
    }

    #[inline]
    pub fn set_condition(&mut self, condition: u32, active: bool) {
        self.update(condition, if active { condition } else { 0 });
    }

    /// As [`update`](Self::update), at no cost to a device that ignores all of `mask`.
    #[inline(always)]
    pub fn update_watched(&mut self, mask: u32, active: u32) {
        if self.tables().watched & mask != 0 {
            self.update(mask, active);
        }
    }

    /// Sets the conditions of `mask` as in `active`.
    #[inline]
    pub fn update(&mut self, mask: u32, active: u32) {
        let now = (self.conditions & !mask) | active;
        if now != self.conditions {
            self.change_conditions(self.conditions, now);
        }
    }

    /// Reports a condition even if it is active already, for another cause.
    pub fn raise_again(&mut self, condition: u32) {
        self.change_conditions(self.conditions & !condition, self.conditions | condition);
    }

    /// After a reset: reports anew what is still wrong, and forgets the rest.
    pub fn announce_conditions(&mut self, storage_intact: bool) {
        self.own_errors = 0;
        let damage = if storage_intact { 0 } else { STORAGE_DAMAGED };
        let lasting = self.conditions & (OUTLASTS_RESET | NMT_STATE);
        self.change_conditions(0, lasting | damage);
    }

    #[inline(never)]
    fn change_conditions(&mut self, before: u32, now: u32) {
        let tables = self.tables();
        self.conditions = now;
        self.show_conditions();
        if now & !before & tables.serious != 0 {
            self.due |= due::FALL_BACK;
        }
        let mut any_ended = false;
        for reaction in tables.reactions {
            match (before & reaction.when != 0, now & reaction.when != 0) {
                (false, true) => self.emit(reaction.message),
                (true, false) => any_ended = true,
                _ => {}
            }
        }
        if any_ended {
            self.emit([0; 2]);
        }
        if tables
            .encoder
            .is_some_and(|encoder| (before ^ now) & encoder.invalid_when != 0)
        {
            self.publish();
        }
    }

    /// Updates the error register, and gives it.
    pub fn show_errors(&mut self) -> u8 {
        let (tables, mut register) = (self.tables(), self.own_errors);
        for reaction in tables.reactions {
            if self.is_active(reaction.when) {
                register |= (reaction.message[0] >> 16) as u8;
            }
        }
        register &= tables.emcy.register_mask;
        self.od.set_word(tables.emcy.register, register.into());
        self.clock.wake_now();
        register
    }

    #[inline(always)]
    fn show_conditions(&mut self) {
        let tables = self.tables();
        self.show_errors();
        for indicator in tables.indicators {
            let others = self.od.word(indicator.slot) & !indicator.bits;
            let lit = self.is_active(indicator.when) != indicator.inverted;
            let bits = if lit { indicator.bits } else { 0 };
            self.od.set_raw(indicator.slot, (others | bits).into());
        }
    }
}
