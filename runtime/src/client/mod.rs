//! The controller's end of the wire.
//!
//! [`Client`] blocks until a device has answered, and takes the typed entries that
//! `#[canopen_device]` makes. [`AsyncClient`] has the same calls. Beneath them are state machines
//! without I/O: the [`Exchange`]s of [`sdo`] and [`lss`], [`HeartbeatMonitor`] and [`Emergency`].
//! A [`Supervisor`] runs a whole network.

mod asynchronous;
pub(crate) mod blocking;
mod error;
mod exchange;
mod heartbeat;
mod identity;
pub mod lss;
mod pdo_layout;
pub mod sdo;
pub mod supervisor;

pub use asynchronous::{AsyncClient, AsyncLink, AsyncLss};
pub use blocking::{Client, Inspect, Link, Lss, Polled, PolledError};
pub use error::Error;
pub use exchange::{Exchange, Step};
pub use heartbeat::{HeartbeatEvent, HeartbeatMonitor};
pub use identity::Identity;
pub use pdo_layout::{PdoLayout, PdoValues};
#[doc(no_inline)]
pub use supervisor::Supervisor;

#[doc(inline)]
pub use crate::wire::{emcy::Emergency, nmt::NmtCommand};
