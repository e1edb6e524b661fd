//! `#[canopen_device]`, `edsmith expand` and the generator for build scripts.

mod accessors;
mod budget;
mod builds;
mod corpus;
mod cortex_m;
mod names;
#[path = "../support/mod.rs"]
mod support;
