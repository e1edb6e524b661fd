//! The client's state machines, against a device that is played from a script.

// An address is written as its index and sub-index.
#![allow(clippy::unusual_byte_groupings)]

mod dialogue;
mod lss;
mod pdo;
mod sdo;
mod watchers;
