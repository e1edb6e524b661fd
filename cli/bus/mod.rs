//! The commands that talk to devices.

mod access;
mod apply;
pub mod arguments;
mod dump;
mod flash;
mod lss;
mod monitor;
mod nmt;
mod print;
mod progress;
mod scan;
mod verify;

use edsmith_codegen::device::Device;
use edsmith_host::tools::{Error, Remote, identity};

use crate::failure::{Failure, Outcome};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the nodes on a bus, with their identities
    Scan(scan::Args),
    /// Read an entry of a node
    Read(access::Read),
    /// Write an entry of a node
    Write(access::Write),
    /// Start, stop or reset nodes
    Nmt(nmt::Args),
    /// Set a device's node-ID and bit rate over LSS
    Lss(lss::Args),
    /// Decode the traffic on a bus or in a log
    Monitor(monitor::Args),
    /// Save a node's values as a DCF
    Dump(dump::Args),
    /// Write a DCF's values to a node, or a network file's to all, and read them back
    Apply(apply::Args),
    /// Compare a node with its description, and fail if they differ
    Verify(verify::Args),
    /// Update a node's firmware
    Flash(flash::Args),
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Scan(arguments) => scan::run(&arguments),
        Command::Read(arguments) => access::read(&arguments),
        Command::Write(arguments) => access::write(&arguments),
        Command::Nmt(arguments) => nmt::run(&arguments),
        Command::Lss(arguments) => lss::run(&arguments),
        Command::Monitor(arguments) => monitor::run(&arguments),
        Command::Dump(arguments) => dump::run(&arguments),
        Command::Apply(arguments) => apply::run(&arguments),
        Command::Verify(arguments) => verify::run(&arguments),
        Command::Flash(arguments) => flash::run(&arguments),
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Usage(message) => Self::Usage(message),
            error => Self::input(error),
        }
    }
}

/// The built-in device that a node is, if it is exactly one.
fn recognise(remote: &mut Remote) -> Result<Option<Device>, Error> {
    let Some(found) = remote.identity()? else {
        return Ok(None);
    };
    let devices = edsmith_codegen::built_in::all();
    Ok(match identity::recognise(remote, found, &devices)?[..] {
        [device] => Some(device.clone()),
        _ => None,
    })
}

/// A device that has a description. Flaws that leave it usable are for `check` to tell.
fn open_device(spec: &str) -> Result<Device, Failure> {
    let device = crate::device::open(spec)?;
    if device.description().is_none() || !device.behaviour_findings().is_empty() {
        crate::device::plan(&device)?;
    }
    Ok(device)
}
