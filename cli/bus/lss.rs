use std::time::Duration;

use edsmith_codegen::typed;
use edsmith_host::tools::commission::{Order, Report, Selection, UNCONFIGURED, commission};
use edsmith_runtime::BitRate;
use edsmith_runtime::client::Identity;
use serde_json::json;

use super::arguments::{self, Connection};
use super::print;
use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
#[command(
    after_help = "Without --node-id, --identity or --fastscan, the device must be the only \
                        one that answers LSS. With nothing to set, its identity is shown."
)]
pub struct Args {
    /// The node-ID to give it, or 255 to take it away
    #[arg(long, value_name = "N", value_parser = typed::node_id_or_none)]
    set_node_id: Option<u8>,
    /// The bit rate to give it, as `250k`
    #[arg(long, value_name = "RATE")]
    set_bit_rate: Option<BitRate>,
    /// Have it store both, so that they outlast a power cycle
    #[arg(long)]
    store: bool,
    /// Switch it and an SLCAN adapter to the bit rate now; other nodes stay at theirs
    #[arg(long, requires = "set_bit_rate")]
    activate: bool,
    /// Choose the device that has this node-ID
    #[arg(long, value_name = "N", value_parser = arguments::node_id, group = "selection")]
    node_id: Option<u8>,
    /// Choose it by VENDOR:PRODUCT:REVISION:SERIAL, in hex as `edsmith scan` prints them
    #[arg(long, value_parser = identity, group = "selection")]
    identity: Option<Identity>,
    /// Choose one that has no node-ID
    #[arg(long, group = "selection")]
    fastscan: bool,
    /// The time for each of the fastscan's 133 steps
    #[arg(long, value_name = "TIME", default_value = "40ms", value_parser = arguments::duration)]
    step: Duration,
    #[command(flatten)]
    connection: Connection,
}

fn identity(text: &str) -> Result<Identity, &'static str> {
    let parts: Option<Vec<_>> = text.split(':').map(typed::hex).collect();
    let parts = parts.and_then(|parts| <[u32; 4]>::try_from(parts).ok());
    (parts.map(Identity::from)).ok_or("write four hex numbers, as `40:1234:10002:4D`")
}

pub fn run(arguments: &Args) -> Outcome {
    let format = arguments.connection.common.format;
    let order = Order {
        selection: match (arguments.node_id, arguments.identity) {
            (Some(node_id), _) => Selection::Node(node_id),
            (_, Some(identity)) => Selection::Identity(identity),
            _ if arguments.fastscan => Selection::Unconfigured(arguments.step),
            _ => Selection::Only,
        },
        node_id: arguments.set_node_id,
        bit_rate: arguments.set_bit_rate,
        store: arguments.store,
        activate: arguments.activate,
        timeout: arguments.connection.common.timeout,
    };
    let mut bus = arguments.connection.open()?;
    let report = commission(&mut bus, &order);
    if order.activate && order.bit_rate == Some(BitRate::Kbit800) {
        arguments::warn(&bus);
    }
    let report = report.map_err(|error| format.failure(error))?;
    let json = json!({
        "identity": print::identity(report.identity),
        "old_node_id": report.old_node_id,
        "node_id": order.node_id.or(report.old_node_id),
        "bit_rate": order.bit_rate.map(|rate| u32::from(rate.kbit()) * 1000),
        "stored": order.store,
        "answers": report.answers,
    });
    format.print(human(&order, &report), json)?;

    if !order.store && (order.node_id.is_some() || order.bit_rate.is_some()) {
        eprintln!("note: without --store the device forgets this when it loses power");
    }
    match (order.node_id, report.answers) {
        // A device that resets when it stores comes back at its new bit rate.
        (Some(node_id), Some(false)) if order.store && order.bit_rate.is_some() => {
            eprintln!("note: node {node_id} is silent; it may be at its new bit rate already");
            Ok(())
        }
        (Some(node_id), Some(false)) => Err(Failure::input(format!(
            "the device took node-ID {node_id} but does not answer there; it may need a power cycle"
        ))),
        _ => Ok(()),
    }
}

fn human(order: &Order, report: &Report) -> String {
    let node_id = |id| match id {
        Some(UNCONFIGURED) => "none".to_owned(),
        Some(id) => id.to_string(),
        None => "unknown".to_owned(),
    };
    let identity = report
        .identity
        .map_or("unknown".into(), |id| id.to_string());
    let mut text = format!(
        "identity  {identity}\nnode-ID   {}",
        node_id(report.old_node_id)
    );
    if order.node_id.is_some() {
        text += &format!(" -> {}", node_id(order.node_id));
    }
    if let Some(rate) = order.bit_rate {
        let when = match (order.activate, order.store) {
            (true, _) => "now",
            (false, true) => "from its next start",
            (false, false) => "neither stored nor activated",
        };
        text += &format!("\nbit rate  {rate}, {when}");
    }
    if order.store {
        text += "\nstored";
    }
    text
}
