//! A CANopen device and client for microcontrollers: no allocator, no I/O and no clock.
//!
//! - A device is a [`Node`] on a [`Dictionary`], which the crate `edsmith-macros` generates from an
//!   EDS. Its own code is an [`Application`]; [`storage`] keeps its parameters, and [`encoder`] has
//!   the types of the CiA 406 pipeline. A CiA 401 module has [`Node::set_input_pins`] and
//!   [`Node::get_output_pins`].
//! - A controller talks to devices through [`client`], with the same typed [`entry`] constants.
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
mod application;
mod bit_rate;
pub mod client;
mod crc;
mod dictionary;
pub mod entry;
mod frame;
mod frame_text;
mod node;
mod profiles;
mod services;
mod state;
pub mod storage;
#[doc(hidden)]
pub mod tables;
mod time;
pub mod types;
#[doc(hidden)]
pub mod update;
mod values;
#[doc(hidden)]
pub mod wire;
mod zero;

pub use abort::Abort;
pub use address::Address;
pub use application::{Application, Download, Hazard, Reset, Write};
pub use bit_rate::{BitRate, ParseBitRateError};
pub use dictionary::Dictionary;
pub use frame::Frame;
pub use frame_text::ParseFrameError;
pub use node::{Fault, Node};
pub use profiles::encoder;
pub use services::address::Config;
pub use services::leds::Leds;
pub use state::NmtState;
pub use time::Instant;
#[doc(inline)]
pub use wire::emcy::Emergency;
