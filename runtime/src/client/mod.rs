//! The controller's end of the wire.
//!
//! [`Client`] blocks until a device has answered, and takes the typed entries that
//! `#[canopen_device]` makes. Beneath it are state machines without I/O, for programs that cannot
//! block: the [`Exchange`]s of [`sdo`] and [`lss`], [`HeartbeatMonitor`] and [`Emergency`].

mod blocking;
mod exchange;
mod heartbeat;
mod identity;
pub mod lss;
pub mod sdo;

pub use blocking::{Client, Error, Inspect, Link, Lss, Polled, PolledError};
pub use exchange::{Exchange, Step};
pub use heartbeat::{HeartbeatEvent, HeartbeatMonitor};
pub use identity::Identity;

#[doc(inline)]
pub use crate::wire::{emcy::Emergency, nmt::NmtCommand};
