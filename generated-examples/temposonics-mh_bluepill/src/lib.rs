//! The device's description and logic, which know of no board. Your part is `sensor.rs`.
#![no_std]

pub mod sensor;

/// The object dictionary. The module `device` names its entries.
#[edsmith_macros::canopen_device("description/device.toml")]
pub struct Device;
