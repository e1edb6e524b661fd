//! Any frames, times, samples and faults, on a node of each kind.
#![no_main]

#[path = "../harness/bus.rs"]
mod harness;

libfuzzer_sys::fuzz_target!(|input: &[u8]| harness::run(input));
