//! `edsmith sim`: the scripts of `tests/scripts`, the command itself, and a real master.

mod command;
mod live;
mod scripts;
#[path = "../support/mod.rs"]
mod support;
