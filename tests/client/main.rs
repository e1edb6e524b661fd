//! The client library, the transports and the bus commands.

mod dialogue;
mod hub;
mod lss;
mod monitors;
mod pdo;
mod peer;
mod python;
mod sdo;
#[path = "../support/mod.rs"]
mod support;
