use edsmith_host::tools::monitor::command_name;
use edsmith_runtime::client::NmtCommand;
use serde_json::json;

use super::arguments::{self, BUS_HELP};
use super::print::Format;
use crate::failure::Outcome;

#[derive(clap::Args)]
pub struct Args {
    command: Command,
    /// The node to command
    #[arg(long, value_name = "N", value_parser = arguments::node_id)]
    #[arg(required_unless_present = "all", conflicts_with = "all")]
    node_id: Option<u8>,
    /// Command all nodes
    #[arg(long)]
    all: bool,
    #[arg(long, help = BUS_HELP)]
    bus: String,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Command {
    /// Go to the operational state, in which PDOs run
    Start,
    /// Go to the stopped state, in which not even SDOs run
    Stop,
    /// Go to the pre-operational state
    #[value(alias = "preop")]
    PreOperational,
    /// Start again with the stored values of all objects
    #[value(alias = "reset-node")]
    Reset,
    /// Start again with the stored values of objects 1000h to 1FFFh
    ResetCommunication,
}

pub fn run(arguments: &Args) -> Outcome {
    let command = match arguments.command {
        Command::Start => NmtCommand::Start,
        Command::Stop => NmtCommand::Stop,
        Command::PreOperational => NmtCommand::EnterPreOperational,
        Command::Reset => NmtCommand::ResetNode,
        Command::ResetCommunication => NmtCommand::ResetCommunication,
    };
    let (node_id, name) = (arguments.node_id, command_name(command));
    let mut bus = arguments::open(&arguments.bus)?;
    let sent = bus.send(&command.frame(node_id.unwrap_or(0)));
    let sent = sent.and_then(|()| bus.flush());
    sent.map_err(|error| arguments.format.failure(error.into()))?;
    let whom = node_id.map_or("all nodes".to_owned(), |id| format!("node {id}"));
    let json = json!({"command": name, "node_id": node_id});
    arguments
        .format
        .print(format!("sent {name} to {whom}"), json)
}
