//! What stands between an edsmith node and a chip.
//!
//! - [`Firmware`] is a whole main loop, over your [`Logic`], a [`Board`] and a [`Can`] controller.
//! - [`Link`] is the part of it that joins a node to a controller, for a program that has a loop
//!   or a task of its own.
//! - [`can`] has the drivers, and [`flash`] makes storage of a chip's own flash.
//! - With the feature `update`, the modules `update` and `bootloader` replace the firmware over CAN.
//! - With the feature `testing`, `Bench` runs a [`Logic`] on a PC, with frames and a fake clock.
#![no_std]

#[cfg(feature = "testing")]
mod bench;
#[cfg(all(feature = "update", feature = "cortex-m"))]
pub mod bootloader;
pub mod can;
pub mod flash;
mod identity;
mod link;
mod main_loop;
mod registers;
#[doc(hidden)]
pub mod room;
#[cfg(feature = "cortex-m")]
mod sleep;
#[cfg(feature = "update")]
pub mod update;

#[cfg(feature = "testing")]
pub use bench::{Bench, BenchStorage};
pub use can::Can;
pub use identity::{serial_number, with_switches};
pub use link::Link;
pub use main_loop::{Board, Firmware, Logic};
#[cfg(feature = "cortex-m")]
pub use sleep::sleep_on_systick;

/// Logs through defmt if the calling crate has its feature `defmt` on, and costs nothing otherwise.
#[macro_export]
macro_rules! log {
    ($($message:tt)*) => {
        #[cfg(feature = "defmt")]
        ::defmt::info!($($message)*);
    };
}
