//! `edsmith sim`: the scripts of `tests/scripts`, the command itself, and a real master.

mod behaviour;
mod built_in;
mod command;
mod docs;
mod groups;
mod io;
mod live;
mod scripts;
#[path = "../support/mod.rs"]
mod support;
