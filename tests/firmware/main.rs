//! `edsmith new`, and the firmware that it writes. The tests that compile are slow: see `tools/test`.

#[path = "../support/mod.rs"]
mod support;

mod boards;
mod bootloader;
mod crates;
mod emulated;
mod examples;
mod frameworks;
mod generator;
mod installed;
mod link;
mod linux;
mod templates;
mod updated;
mod upgrade;
