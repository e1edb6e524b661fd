//! Reads and validates CANopen EDS and DCF files, and generates Rust from them.
//!
//! The hidden modules serve the other edsmith crates, and change without notice.

#[doc(hidden)]
pub mod behaviour;
#[doc(hidden)]
pub mod device;
#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod diff;
#[doc(hidden)]
pub mod eds;
#[doc(hidden)]
pub mod emit;
#[doc(hidden)]
pub mod generator;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod names;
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
pub mod rules;
mod spell;

pub use generator::{Error, Generator};
