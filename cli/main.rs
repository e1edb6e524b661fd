//! The `edsmith` program: arguments and printing.
// The checker alone leaves some of the shared helpers unused.
#![cfg_attr(not(feature = "all-commands"), allow(dead_code))]

mod check;
mod completions;
mod device;
mod diff;
mod explain;
mod failure;
mod output;
mod render;

#[cfg(feature = "all-commands")]
mod bus;
#[cfg(feature = "all-commands")]
mod expand;
#[cfg(feature = "all-commands")]
mod export;
#[cfg(feature = "all-commands")]
mod image;
#[cfg(feature = "all-commands")]
mod init;
#[cfg(feature = "all-commands")]
mod input;
#[cfg(feature = "all-commands")]
mod list;
#[cfg(feature = "all-commands")]
mod new;
#[cfg(feature = "all-commands")]
mod packed;
#[cfg(feature = "all-commands")]
mod show;
#[cfg(feature = "all-commands")]
mod sim;
#[cfg(feature = "all-commands")]
mod upgrade;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::failure::Outcome;

/// A toolchain for CANopen devices.
///
/// DEVICE is a built-in name (see `edsmith list`) or the path of an EDS, DCF, XDD, XDC or behaviour file.
#[derive(Parser)]
#[command(name = "edsmith", version)]
enum Command {
    /// Write a starting description, which needs no EDS
    #[cfg(feature = "all-commands")]
    Init(init::Args),
    /// Validate descriptions
    Check(check::Args),
    /// Print a device's dictionary
    #[cfg(feature = "all-commands")]
    Show(show::Args),
    /// Write a device as it really behaves: its EDS, XDD, manual, C header or DBC
    #[cfg(feature = "all-commands")]
    Export(export::Args),
    /// Print the Rust that `#[canopen_device]` makes of a device
    #[cfg(feature = "all-commands")]
    Expand(expand::Args),
    /// List the built-in devices, the boards and the rules
    #[cfg(feature = "all-commands")]
    List(list::Args),
    /// Simulate devices, by a script or in real time
    #[cfg(feature = "all-commands")]
    Sim(sim::Args),
    /// Write a firmware crate for a device and a board
    #[cfg(feature = "all-commands")]
    New(new::Args),
    /// Make the image of an update from a firmware crate's program
    #[cfg(feature = "all-commands")]
    Image(image::Args),
    /// Bring the edsmith libraries in a firmware crate up to date
    #[cfg(feature = "all-commands")]
    Upgrade(upgrade::Args),
    /// Explain a rule of `check`
    Explain(explain::Args),
    /// Compare two versions of a device, and fail on a change that breaks a master
    Diff(diff::Args),
    #[command(flatten)]
    #[cfg(feature = "all-commands")]
    Bus(bus::Command),
    /// Print the JSON schema of behaviour files
    #[cfg(feature = "all-commands")]
    Schema,
    /// Print a script that completes these commands in a shell
    Completions(completions::Args),
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Check(args) => check::run(args),
        #[cfg(feature = "all-commands")]
        Command::Init(args) => init::run(args),
        #[cfg(feature = "all-commands")]
        Command::Export(args) => export::run(args),
        #[cfg(feature = "all-commands")]
        Command::Schema => output::print(&init::schema()),
        #[cfg(feature = "all-commands")]
        Command::Show(args) => show::run(args),
        #[cfg(feature = "all-commands")]
        Command::Expand(args) => expand::run(args),
        #[cfg(feature = "all-commands")]
        Command::List(args) => list::run(args),
        #[cfg(feature = "all-commands")]
        Command::Sim(args) => sim::run(args),
        #[cfg(feature = "all-commands")]
        Command::New(args) => new::run(args),
        #[cfg(feature = "all-commands")]
        Command::Image(args) => image::run(&args),
        #[cfg(feature = "all-commands")]
        Command::Upgrade(args) => upgrade::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Diff(args) => diff::run(args),
        #[cfg(feature = "all-commands")]
        Command::Bus(command) => bus::run(command),
        Command::Completions(args) => completions::run(&args, Command::command()),
    }
}

fn main() -> ExitCode {
    // A release build cannot unwind. Keep Rust's usual status for a panic, in place of SIGABRT.
    if cfg!(panic = "abort") {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            std::process::exit(101);
        }));
    }
    match run(Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
