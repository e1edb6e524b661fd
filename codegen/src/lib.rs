//! Reads and validates CANopen device descriptions (EDS, DCF, XDD and XDC), and generates Rust from them.
//!
//! [`inspect`] gives a description's entries and findings, and [`Generator`] its typed dictionary.
//!
//! The hidden modules serve the other edsmith crates, and change without notice.

#[doc(hidden)]
pub mod behaviour;
#[doc(hidden)]
pub mod built_in;
mod catalogue;
#[doc(hidden)]
pub mod device;
#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod diff;
mod eds;
#[doc(hidden)]
pub mod emit;
#[doc(hidden)]
pub mod export;
#[doc(hidden)]
pub mod generator;
pub mod inspect;
#[doc(hidden)]
pub mod markdown;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod names;
#[doc(hidden)]
pub mod network;
#[doc(hidden)]
pub mod order;
#[doc(hidden)]
pub mod plan;
#[doc(hidden)]
pub mod process_data;
#[cfg(feature = "project")]
#[doc(hidden)]
pub mod project;
#[doc(hidden)]
pub mod quantity;
#[doc(hidden)]
pub mod reading;
#[doc(hidden)]
pub mod rules;
#[doc(hidden)]
pub mod settings;
mod spell;
#[doc(hidden)]
pub mod typed;
mod xdd;

pub use generator::{Error, Generator};
