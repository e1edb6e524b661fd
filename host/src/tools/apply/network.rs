//! Commissions the nodes of a network file. One that fails does not hold up the others.

use std::time::Duration;

use edsmith_codegen::model::Value;
use edsmith_codegen::network::{Network, Node};
use edsmith_codegen::settings::{OPERATING_PARAMETERS, sets_scale};

use super::addressing::Addressing;
pub use super::addressing::Moved;
use super::{Options, Report, flaws, pdo};
use crate::Bus;
use crate::tools::{Dictionary, Error, Progress, Remote, value};

/// Gives the nodes that are named by serial number their node-IDs. It comes before any
/// configuration, since devices are delivered with one and the same.
pub fn address(
    bus: &mut Bus,
    network: &Network,
    nodes: &[&Node],
    timeout: Duration,
    dry_run: bool,
) -> Vec<Moved> {
    Addressing {
        bus,
        network,
        timeout,
        dry_run,
    }
    .run(nodes)
}

/// As [`apply`](super::apply), for one node of a network.
pub fn configure(
    mut remote: Option<&mut Remote>,
    node: &Node,
    options: Options,
    progress: Progress,
) -> Result<Report, Error> {
    let delivered = Dictionary::from(&node.product.device).description();
    if delivered.entries().any(|entry| entry.value.is_some()) {
        flaws::refuse(&node.product.device.eds, delivered)?;
    }
    let mut report = super::write(remote.as_deref_mut(), &node.configured, options, progress)?;
    if let Some(remote) = remote.filter(|_| report.error.is_none()) {
        report.error = compare(remote, node, &mut report).err();
    }
    let encoder = node.plan.tables().profiles.encoder;
    let mut written = report.writes.iter().map(|write| write.address);
    if let Some(scale) = written.find(|&it| sets_scale(it) && it != OPERATING_PARAMETERS)
        && encoder.is_some_and(|it| it.scale_applies_when_saved)
        && !options.store
    {
        let reason = "the device keeps its old scale until this is stored; use --store";
        report.doubts.push((scale, reason.to_owned()));
    }
    Ok(report)
}

/// Reads the entries that must hold a value without being given it. A 0 in the identity is any.
fn compare(remote: &mut Remote, node: &Node, report: &mut Report) -> Result<(), Error> {
    let dictionary = Dictionary::from(&node.configured);
    for entry in node
        .expected
        .iter()
        .filter_map(|&it| node.description().entry(it))
    {
        let (address, data_type) = (entry.address, entry.data_type);
        let wanted = entry.start_value().unwrap_or(&Value::Integer(0));
        let wanted = value::decode(&wanted.bytes(data_type, node.id.value), data_type);
        if wanted.is_zero() && matches!(address.index(), 0x1000 | 0x1018) {
            continue;
        }
        let shown = |value| dictionary.reading(address, value, None).value_text();
        match remote.try_read(address, data_type)? {
            Ok(held)
                if held == wanted || Some(&held) == pdo::without_rtr(address, &wanted).as_ref() => {
            }
            Ok(held) => report.failed.push((
                address,
                format!("it is {}, not {}", shown(held), shown(wanted)),
            )),
            Err(reason) => report.failed.push((address, reason)),
        }
    }
    Ok(())
}
