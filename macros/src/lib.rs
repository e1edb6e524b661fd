//! The `#[canopen_device]` attribute.
