//! The `edsmith` program: arguments and printing.

mod failure;

use std::process::ExitCode;

use clap::Parser;

use crate::failure::Outcome;

/// A toolchain for CANopen devices.
///
/// DEVICE is a built-in name (see `edsmith list`) or the path of an EDS, DCF or behaviour file.
#[derive(Parser)]
#[command(name = "edsmith", version)]
enum Command {}

fn run(command: Command) -> Outcome {
    match command {}
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
