//! The client library, the transports and the bus commands.

// An address is written as its index and sub-index.
#![allow(clippy::unusual_byte_groupings)]

mod absent;
mod asynchronous;
mod commands;
mod corpus;
mod dcf;
mod flash;
mod hub;
mod logs;
mod lss;
mod monitor;
mod order;
mod peer;
mod process_data;
mod python;
mod quirky;
mod simulated;
#[path = "../support/mod.rs"]
mod support;
mod verify;
mod verify_writes;
