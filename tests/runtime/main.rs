//! The runtime through its public interface, on generated dictionaries and a fake clock.
//! What a script can say is in `tests/scripts/runtime`.

mod application;
mod encoder;
mod endless;
mod errors;
mod fail_safe;
mod flash;
mod flash_format;
mod harness;
mod io;
mod leds;
mod redundant;
mod robustness;
mod settings;
mod storage;
#[path = "../support/mod.rs"]
mod support;
mod transmitter;
mod update;
