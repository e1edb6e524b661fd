//! The parts of edsmith that need an operating system.

mod bus;
mod flash;
#[cfg(feature = "tools")]
#[doc(hidden)]
pub mod sim;
#[cfg(feature = "tools")]
#[doc(hidden)]
pub mod tools;

pub use bus::{AsyncBus, Bus, BusError};
pub use flash::FileFlash;
