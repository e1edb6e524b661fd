//! The layout of each CANopen frame, for the node, the client and the monitor. It has no state.
//!
//! This module serves the other edsmith crates, and changes with them.

pub mod cob_id;
pub mod emcy;
pub mod lss;
pub mod nmt;
pub mod sdo;
