//! The parts of edsmith that need an operating system.

mod bus;

pub use bus::{Bus, BusError};
