//! What the nodes of one bus must share, and what they must not.

use std::collections::HashMap;

use edsmith_runtime::wire::cob_id::{ERROR_CONTROL, SDO_REPLY, SDO_REQUEST, SYNC, identifier};

use super::node::Node;
use super::{BIT_RATE, CLASH, Findings, MAPPING, Network};
use crate::diagnostic::{Diagnostic, Span, either};
use crate::model::Address;
use crate::model::pdo::{Direction, Mapped};
use crate::rules::cob_ids::{can_id, services};

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Sender,
    /// The receiving end of SYNC, TIME or an SDO channel.
    Listener,
    Pdo {
        direction: Direction,
        bytes: u32,
        /// The file names it, and of an RPDO also its COB-ID.
        may_be_linked: bool,
    },
}

struct Use {
    id: u32,
    name: String,
    role: Role,
    span: Span,
    /// Whether the file gives the CAN-ID, which otherwise follows from the node-ID.
    is_given: bool,
}

pub(super) fn check(network: &Network, findings: &mut Findings) {
    let mut node_ids = HashMap::new();
    node_ids.extend(network.controller.node_id.map(|id| (id.value, id.span)));
    let (mut serial_numbers, mut uses) = (HashMap::new(), controller_uses(network));
    for node in &network.nodes {
        findings.0.extend(lacks_bit_rate(network, node));
        if let Some(serial) = node.serial_number {
            let product = [1, 2].map(|part| node.number(Address::new(0x1018, part)));
            if let Some(first) = serial_numbers.insert((product, serial.value), serial.span) {
                let finding = CLASH.at(serial.span, "two nodes are the same device");
                findings.0.push(finding.related(first, "the other one"));
            }
        }
        match node_ids.insert(node.id.value, node.id.span) {
            // Its COB-IDs clash for that same reason.
            Some(first) => {
                let message = format!("node-ID {} is taken", node.id.value);
                (findings.0).push(
                    CLASH
                        .at(node.id.span, message)
                        .related(first, "it is taken here"),
                );
            }
            None => uses.extend(node_uses(node)),
        }
    }
    uses.sort_by_key(|it| (it.id, it.is_given));
    for sharing in uses.chunk_by(|a, b| a.id == b.id) {
        let is_fed = sharing.iter().any(|it| it.is_pdo(Direction::Transmit));
        let later = (1..sharing.len()).filter_map(|n| {
            (sharing[..n].iter()).find_map(|first| conflict(first, &sharing[n], is_fed))
        });
        findings.0.extend(later);
    }
}

fn lacks_bit_rate(network: &Network, node: &Node) -> Option<Diagnostic> {
    let (rates, wanted) = (node.plan.bit_rates(), network.bit_rate);
    (!rates.contains(&wanted.value)).then(|| {
        let message = format!("the device of {} lacks {}", node.label(), wanted.value);
        let rates = either(rates.iter().map(|rate| rate.kbit().to_string()));
        let finding = BIT_RATE.at(node.device_span, message);
        (finding.related(wanted.span, "the network's bit rate"))
            .help(format!("it has {rates} kbit/s"))
    })
}

fn controller_uses(network: &Network) -> Vec<Use> {
    let controller = network.controller;
    let sync = (controller.sync != 0).then_some((SYNC, "SYNC", controller.sync_span));
    let heartbeat = controller.node_id.filter(|_| controller.heartbeat != 0);
    let heartbeat = heartbeat.map(|id| (ERROR_CONTROL + u16::from(id.value), "heartbeat", id.span));
    let uses = sync
        .into_iter()
        .chain(heartbeat)
        .map(|(id, name, span)| Use {
            id: id.into(),
            name: format!("the controller's {name}"),
            role: Role::Sender,
            span,
            is_given: false,
        });
    uses.collect()
}

fn node_uses(node: &Node) -> Vec<Use> {
    let of_node = |id, name: &str, role, given: Option<Span>| Use {
        id,
        name: format!("{name} of {}", node.label()),
        role,
        span: given.unwrap_or(node.id.span),
        is_given: given.is_some(),
    };
    let sdo = |base: u16| u32::from(base) + u32::from(node.id.value);
    let mut uses = vec![
        of_node(node.heartbeat_id(), "the heartbeat", Role::Sender, None),
        of_node(sdo(SDO_REPLY), "the SDO responses", Role::Sender, None),
        of_node(sdo(SDO_REQUEST), "the SDO requests", Role::Listener, None),
    ];
    for service in services(node.description()) {
        let index = service.address.index();
        let role = match Direction::of_communication(index) {
            Some((direction, slot)) => match Mapped::of(node.description(), direction, slot) {
                Some(mapped) => Role::Pdo {
                    direction,
                    bytes: mapped.bytes(),
                    may_be_linked: node
                        .named(direction, slot)
                        .is_some_and(|it| direction == Direction::Transmit || it.has_cob_id),
                },
                None => continue,
            },
            None if index == 0x1200 => continue,
            None if service.transmits => Role::Sender,
            None => Role::Listener,
        };
        let given = node.place_of(service.address);
        uses.push(of_node(identifier(service.id), &service.name, role, given));
    }
    uses
}

impl Use {
    fn is_pdo(&self, wanted: Direction) -> bool {
        matches!(self.role, Role::Pdo { direction, .. } if direction == wanted)
    }

    /// The length, if this is a PDO that may feed another or be fed.
    fn linked_bytes(&self) -> Option<u32> {
        match self.role {
            Role::Pdo {
                bytes,
                may_be_linked,
                ..
            } => may_be_linked.then_some(bytes),
            _ => None,
        }
    }
}

/// `is_fed` tells that some TPDO has the CAN-ID.
fn conflict(first: &Use, second: &Use, is_fed: bool) -> Option<Diagnostic> {
    let mut pair = [first, second];
    pair.sort_by_key(|it| it.is_pdo(Direction::Receive));
    let [sender, taker] = pair;
    let mut help = "change one COB-ID, or switch a PDO off with `enabled = false`";
    match (sender.role, taker.role) {
        (Role::Listener, Role::Listener | Role::Sender) | (Role::Sender, Role::Listener) => {
            return None;
        }
        _ if sender.is_pdo(Direction::Receive) && is_fed => return None,
        _ if sender.is_pdo(Direction::Transmit) && taker.is_pdo(Direction::Receive) => {
            if let (Some(sent), Some(needed)) = (sender.linked_bytes(), taker.linked_bytes()) {
                let (sender, name) = (&sender.name, &taker.name);
                let message = format!("{name} needs {needed} bytes, and {sender} has {sent}");
                return (sent < needed).then(|| MAPPING.at(taker.span, message));
            }
            help = "change one COB-ID; or, if the TPDO is to feed the RPDO, name both, and give the RPDO this `cob-id`";
        }
        _ => {}
    }
    let message = format!(
        "{} and {} share {}",
        first.name,
        second.name,
        can_id(first.id)
    );
    let finding = CLASH.at(second.span, message).help(help);
    Some(match first.span == second.span {
        true => finding,
        false => finding.related(first.span, "the other one"),
    })
}
