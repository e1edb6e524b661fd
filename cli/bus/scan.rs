use edsmith_codegen::diagnostic::printable;
use edsmith_host::tools::monitor::state_name;
use edsmith_host::tools::scan::{Found, scan};
use serde_json::{Value as Json, json};

use super::arguments::Connection;
use super::print::{self, Format};
use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
}

pub fn run(Args { connection }: &Args) -> Outcome {
    let format = connection.common.format;
    let found = scan(
        &mut connection.open()?,
        &edsmith_codegen::built_in::all(),
        connection.common.timeout,
    );
    let found = found.map_err(|error| format.failure(error))?;
    let nodes = found.nodes.values();
    let warnings = (found.nodes.values())
        .flat_map(|node| node.warnings.iter().map(|message| (node.node_id, message)));
    if format == Format::Json {
        let warning = |(node_id, message)| json!({"node_id": node_id, "message": message});
        let nodes: Json = nodes.map(json).collect();
        print::line(json!({
            "nodes": nodes,
            "has_unconfigured": found.has_unconfigured,
            "warnings": warnings.map(warning).collect::<Json>(),
        }))?;
    } else {
        let header = ["NODE", "IDENTITY", "TYPE", "STATE", "NAME", "DEVICE"].map(String::from);
        let rows = nodes.map(row);
        if !found.nodes.is_empty() {
            table(&[header].into_iter().chain(rows).collect::<Vec<_>>())?;
        }
        for (node_id, message) in warnings {
            eprintln!("warning: node {node_id}: {message}");
        }
        if found.has_unconfigured {
            eprintln!("note: a device waits for a node-ID; see `edsmith lss --fastscan`");
        }
    }
    if found.nodes.is_empty() && !found.has_unconfigured {
        return Err(Failure::input(
            "no node answers; check the wiring and the bit rate",
        ));
    }
    Ok(())
}

fn json(node: &Found) -> Json {
    json!({
        "node_id": node.node_id,
        "identity": print::identity(node.identity),
        "device_type": node.device_type,
        "state": node.state.map(state_name),
        "name": node.name,
        "devices": node.devices,
    })
}

fn row(node: &Found) -> [String; 6] {
    [
        Some(node.node_id.to_string()),
        node.identity.map(|identity| identity.to_string()),
        node.device_type.map(|code| format!("{code:08X}")),
        node.state.map(|state| state_name(state).to_owned()),
        node.name.as_deref().map(printable),
        Some(node.devices.join(" or ")),
    ]
    .map(|cell| {
        cell.filter(|text| !text.is_empty())
            .unwrap_or("-".to_owned())
    })
}

fn table(rows: &[[String; 6]]) -> Outcome {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    for row in rows {
        let padded = |(column, cell)| format!("{cell:0$}  ", width(column).unwrap_or(0));
        print::line(
            row.iter()
                .enumerate()
                .map(padded)
                .collect::<String>()
                .trim_end(),
        )?;
    }
    Ok(())
}
