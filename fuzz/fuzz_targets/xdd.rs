//! Starts from an XDD or XDC.
#![no_main]

#[path = "../harness/description.rs"]
mod harness;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| harness::run("fuzz.xdc", bytes));
