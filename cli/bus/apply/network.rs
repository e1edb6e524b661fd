//! `edsmith apply` of a network file.

use edsmith_codegen::diagnostic::printable;
use edsmith_codegen::network::{Network, Node};
use edsmith_host::Bus;
use edsmith_host::tools::apply::Report;
use edsmith_host::tools::apply::network::{Moved, address, configure};
use edsmith_host::tools::commission::UNCONFIGURED;
use edsmith_host::tools::{Dictionary, Remote};
use edsmith_runtime::client::NmtCommand;
use serde_json::json;

use super::Args;
use crate::bus::print::{self, Format, count};
use crate::bus::{arguments, progress};
use crate::failure::{Failure, Outcome};

pub fn run(arguments: &Args, network: &Network) -> Outcome {
    let is_chosen = |node: &&Node| arguments.node_id.is_none_or(|id| id == node.id.value);
    let nodes: Vec<_> = network.nodes.iter().filter(is_chosen).collect();
    if nodes.is_empty() {
        return Err(Failure::usage("the network has no node with this node-ID"));
    }
    let mut bus = arguments.bus.as_deref().map(arguments::open).transpose()?;
    let moves = match &mut bus {
        Some(bus) => address(
            bus,
            network,
            &nodes,
            arguments.common.timeout,
            arguments.dry_run,
        ),
        None => nodes.iter().map(|_| Ok(None)).collect(),
    };

    let (mut failed, mut paused, mut results) = (Vec::new(), 0, Vec::new());
    for (node, moved) in nodes.iter().zip(moves) {
        let old_node_id = moved.as_ref().ok().copied().flatten();
        let report = commission(arguments, bus.as_mut(), node, moved);
        let is_done = report.error.is_none() && report.failed.is_empty();
        failed.extend((!is_done).then(|| printable(&node.name)));
        paused += usize::from(report.is_paused && !(is_done && arguments.start));
        match arguments.common.format {
            Format::Human => human(arguments, node, old_node_id, &report)?,
            Format::Json => {
                let mut result = super::json(&report, arguments.options(node.id.value));
                result["name"] = json!(node.name);
                result["old_node_id"] = json!(old_node_id);
                results.push(result);
            }
        }
    }
    if arguments.common.format == Format::Json {
        print::line(json!({"nodes": results}))?;
    }
    if paused > 0 {
        eprintln!(
            "note: {} left pre-operational; --start starts them",
            count(paused, "node")
        );
    }
    match failed.len() {
        0 => Ok(()),
        failures => Err(Failure::input(format!(
            "{failures} of {} failed: {}",
            count(nodes.len(), "node"),
            failed.join(", ")
        ))),
    }
}

fn commission(arguments: &Args, bus: Option<&mut Bus>, node: &Node, moved: Moved) -> Report {
    let options = arguments.options(node.id.value);
    let report = moved.and_then(|moved| {
        // A dry run has left the device at its old node-ID.
        let bus = bus.filter(|_| !(options.dry_run && moved.is_some()));
        let mut remote = bus.map(|bus| Remote::new(bus, options.node_id, arguments.common.timeout));
        let mut report = progress::with_bar("applying", |progress| {
            configure(remote.as_mut(), node, options, progress)
        })?;
        let starts = arguments.start && !options.dry_run && report.failed.is_empty();
        if let Some(remote) = remote.as_mut().filter(|_| starts && report.error.is_none()) {
            report.error = remote.nmt(NmtCommand::Start).err();
        }
        Ok(report)
    });
    report.unwrap_or_else(|error| Report {
        error: Some(error),
        ..Report::default()
    })
}

fn human(arguments: &Args, node: &Node, old_node_id: Option<u8>, report: &Report) -> Outcome {
    let (name, id) = (printable(&node.name), node.id.value);
    print::line(format!("== {name}, node {id}"))?;
    if let Some(old) = old_node_id {
        let verb = if arguments.dry_run {
            "would give"
        } else {
            "gave"
        };
        let old = if old == UNCONFIGURED {
            "none".to_owned()
        } else {
            old.to_string()
        };
        print::line(format!("{verb} it node-ID {id} by LSS, was {old}"))?;
    }
    super::human(
        report,
        Dictionary::from(&node.configured),
        arguments.options(id),
    )?;
    match (&report.error, report.failed.len()) {
        (Some(error), _) => print::line(format!("failed: {error}")),
        (None, 0) => Ok(()),
        (None, failed) => print::line(format!("failed: it lacks {}", count(failed, "value"))),
    }
}
