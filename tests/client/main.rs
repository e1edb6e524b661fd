//! The client library, the transports and the bus commands.

mod commands;
mod corpus;
mod dcf;
mod dialogue;
mod hub;
mod lss;
mod monitor;
mod pdo;
mod peer;
mod process_data;
mod python;
mod sdo;
mod simulated;
#[path = "../support/mod.rs"]
mod support;
mod watchers;
