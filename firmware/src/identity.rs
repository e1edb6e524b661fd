//! What a board tells a node about itself at power-up.

use edsmith_runtime::{BitRate, Config};

/// Folds a chip's unique ID into the 32 bits of a serial number, with the FNV-1a hash.
pub fn serial_number(unique_id: &[u8]) -> u32 {
    let mix = |hash: u32, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    unique_id.iter().fold(0x811C_9DC5, mix)
}

/// Reads ten switches, the lowest bit first: seven for the node-ID, three for the rate's index.
pub fn with_switches(config: Config, closed: [bool; 10]) -> Config {
    let shift_in = |bits: u16, &closed| (bits << 1) | u16::from(closed);
    let bits = closed.iter().rev().fold(0, shift_in);
    let rate = BitRate::from_index((bits >> 7) as u8).unwrap_or(BitRate::Kbit125);
    config.switches(bits as u8 & 0x7F, rate)
}
