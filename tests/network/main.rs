//! Network files: their verdict, the commands that take them, the macro and the supervisor.

mod apply;
mod boot;
mod commands;
mod findings;
mod image;
mod live;
#[path = "../client/peer.rs"]
#[allow(dead_code)]
mod peer;
mod rig;
#[path = "../support/mod.rs"]
mod support;
