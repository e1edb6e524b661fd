//! `#[canopen_device]`, `edsmith expand` and the generator for build scripts.

mod accessors;
mod budget;
mod builds;
mod corpus;
mod cortex_m;
mod names;
mod scratch;
#[path = "../support/mod.rs"]
mod support;
