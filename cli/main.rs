//! The `edsmith` program: arguments and printing.

mod bus;
mod check;
mod completions;
mod device;
mod diff;
mod expand;
mod explain;
mod export;
mod failure;
mod init;
mod list;
mod new;
mod output;
mod packed;
mod render;
mod show;
mod sim;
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
    Init(init::Args),
    /// Validate descriptions
    Check(check::Args),
    /// Print a device's dictionary
    Show(show::Args),
    /// Write a device as it really behaves: its EDS, XDD, manual, C header or DBC
    Export(export::Args),
    /// Print the Rust that `#[canopen_device]` makes of a device
    Expand(expand::Args),
    /// List the built-in devices, the boards and the rules
    List(list::Args),
    /// Simulate devices, by a script or in real time
    Sim(sim::Args),
    /// Write a firmware crate for a device and a board
    New(new::Args),
    /// Bring the edsmith libraries in a firmware crate up to date
    Upgrade(upgrade::Args),
    /// Explain a rule of `check`
    Explain(explain::Args),
    /// Compare two versions of a device, and fail on a change that breaks a master
    Diff(diff::Args),
    #[command(flatten)]
    Bus(bus::Command),
    /// Print the JSON schema of behaviour files
    Schema,
    /// Print a script that completes these commands in a shell
    Completions(completions::Args),
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Check(args) => check::run(args),
        Command::Init(args) => init::run(args),
        Command::Export(args) => export::run(args),
        Command::Schema => output::print(&init::schema()),
        Command::Show(args) => show::run(args),
        Command::Expand(args) => expand::run(args),
        Command::List(args) => list::run(args),
        Command::Sim(args) => sim::run(args),
        Command::New(args) => new::run(args),
        Command::Upgrade(args) => upgrade::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Diff(args) => diff::run(args),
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
