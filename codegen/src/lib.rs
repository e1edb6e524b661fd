//! Reads and validates CANopen EDS and DCF files, and generates Rust from them.
//!
//! The hidden modules serve the other edsmith crates, and change without notice.

#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod diff;
#[doc(hidden)]
pub mod eds;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod rules;
