//! What can be wrong with a device, and how it shows that.

use super::Slot;

macro_rules! conditions {
    ($($name:ident = $bit:literal, $text:literal;)*) => {
        /// Bits in the node's set of active conditions.
        pub mod condition {
            $(pub const $name: u32 = 1 << $bit;)*
            /// Each condition with its name in a behaviour file.
            pub const NAMES: &[(u32, &str)] = &[$(($name, $text)),*];
        }
    };
}

conditions! {
    OVERRUN = 0, "overrun";
    ERROR_PASSIVE = 1, "error-passive";
    BUS_OFF = 2, "bus-off";
    WEAK_MAGNET = 3, "weak-magnet";
    EXTRA_MAGNET = 4, "extra-magnet";
    TOO_HOT = 5, "too-hot";
    SELF_TEST = 6, "self-test";
    CHANNEL_MISMATCH = 7, "channel-mismatch";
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
    NO_MAGNET = 18, "no-magnet";
    OUT_OF_RANGE = 19, "out-of-range";
    SETTLING = 20, "settling";
    PRE_OPERATIONAL = 21, "pre-operational";
    OPERATIONAL = 22, "operational";
    STOPPED = 23, "stopped";
}

/// An error that lasts while any of the conditions `when` is active.
#[derive(Clone, Copy, Debug)]
pub struct Reaction {
    pub when: u32,
    /// The EMCY's two halves, with the bits that the error sets in the place of the register.
    pub message: [u32; 2],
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
}

/// The two halves of an EMCY.
#[inline(always)]
pub const fn emcy_message(code: u16, register: u8, [a, b, c, d, e]: [u8; 5]) -> [u32; 2] {
    [
        code as u32 | (register as u32) << 16 | (a as u32) << 24,
        u32::from_le_bytes([b, c, d, e]),
    ]
}
