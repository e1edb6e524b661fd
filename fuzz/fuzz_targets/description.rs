//! Starts from an EDS or DCF.
#![no_main]

#[path = "../harness/description.rs"]
mod harness;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| harness::run("fuzz.dcf", bytes));
