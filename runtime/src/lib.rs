//! A CANopen device and client for microcontrollers: no allocator, no I/O and no clock.
#![no_std]
#![cfg_attr(
    not(test),
    deny(
        clippy::indexing_slicing,
        clippy::unwrap_used,
        clippy::expect_used,
        clippy::panic
    )
)]

mod abort;
mod address;
mod bit_rate;
pub mod client;
mod crc;
pub mod entry;
mod frame;
mod frame_text;
mod state;
mod time;
pub mod types;

pub use abort::Abort;
pub use address::Address;
pub use bit_rate::{BitRate, ParseBitRateError};
pub use frame::Frame;
pub use frame_text::ParseFrameError;
pub use state::NmtState;
pub use time::Instant;
