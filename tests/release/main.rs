//! What was written against the first release, or stored by it, still works.
//! `tests/firmware/upgrade.rs` has its firmware crates.

mod programs;
mod scripts;
mod stored;
#[path = "../support/mod.rs"]
mod support;
