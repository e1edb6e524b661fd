//! What can be wrong with a device, and how it shows that.

use super::Slot;
pub use crate::Emergency;

macro_rules! conditions {
    ($($group:ident { $($name:ident = $bit:literal, $text:literal;)* })*) => {
        /// Bits in the node's set of active conditions.
        pub mod condition {
            $(
                $(pub const $name: u32 = 1 << $bit;)*
                pub const $group: u32 = $($name)|*;
            )*
            /// The bits from this one on are the description's own conditions.
            pub const FIRST_OWN: u32 = 24;
            /// The pipeline's finding, apart from the reported fault of the same name so that neither
            /// ends the other. It takes the last place of the own conditions.
            pub const CHANNELS_APART: u32 = 1 << 31;
            /// Each condition with its name in a behaviour file.
            pub const NAMES: &[(u32, &str)] = &[$($(($name, $text),)*)*];
        }
    };
}

conditions! {
    // The driver or the sensor finds these, so they outlast a reset.
    FROM_OUTSIDE {
        OVERRUN = 0, "overrun";
        ERROR_PASSIVE = 1, "error-passive";
        BUS_OFF = 2, "bus-off";
        WEAK_MAGNET = 3, "weak-magnet";
        EXTRA_MAGNET = 4, "extra-magnet";
        TOO_HOT = 5, "too-hot";
        SELF_TEST = 6, "self-test";
        CHANNEL_MISMATCH = 7, "channel-mismatch";
        NO_MAGNET = 18, "no-magnet";
        OUT_OF_RANGE = 19, "out-of-range";
        SETTLING = 20, "settling";
    }
    FROM_SERVICES {
        STORAGE_DAMAGED = 8, "storage-damaged";
        QUEUE_OVERFLOW = 9, "queue-overflow";
        HEARTBEAT_TIMEOUT = 10, "heartbeat-timeout";
        LIFE_GUARD = 11, "life-guard";
        SYNC_TIMEOUT = 12, "sync-timeout";
        SYNC_LENGTH = 13, "sync-length";
        RPDO_SHORT = 14, "rpdo-short";
        RPDO_LONG = 15, "rpdo-long";
        RPDO_TIMEOUT = 16, "rpdo-timeout";
        TIMER_TOO_SHORT = 17, "timer-too-short";
    }
    NMT_STATES {
        PRE_OPERATIONAL = 21, "pre-operational";
        OPERATIONAL = 22, "operational";
        STOPPED = 23, "stopped";
    }
}

/// An error that lasts while any of the conditions `when` is active.
#[derive(Clone, Copy, Debug)]
pub struct Reaction {
    pub when: u32,
    /// Its register has the bits that this error sets.
    pub error: Emergency,
}

/// A sub-index of 1029h, which says what the onset of these conditions does to the NMT state.
#[derive(Clone, Copy, Debug)]
pub struct ErrorClass {
    pub subindex: u8,
    pub when: u32,
    pub behaviour: Slot,
}

/// Status bits that are set while any of the conditions `when` is active, or while none is.
#[derive(Clone, Copy, Debug)]
pub struct Indicator {
    pub when: u32,
    pub inverted: bool,
    pub slot: Slot,
    pub bits: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct LedOptions {
    /// How long a blinking LED stays on, and off.
    pub blink_ms: u16,
    /// The conditions that light the error LED steadily.
    pub steady_error: u32,
    /// The error LED also shows the flashes of CiA 303-3.
    pub error_flashes: bool,
    /// How long both are on after power-up.
    pub start_flash_ms: u16,
}
