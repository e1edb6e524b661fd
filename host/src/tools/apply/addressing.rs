//! Gives the nodes that a network names by serial number their node-IDs, over LSS.

use std::time::Duration;

use edsmith_codegen::network::{Network, Node};
use edsmith_runtime::Address;
use edsmith_runtime::client::{Identity, NmtCommand};

use crate::Bus;
use crate::tools::commission::{Order, Selection, UNCONFIGURED, commission};
use crate::tools::remote::DEVICE_TYPE;
use crate::tools::{Error, Remote};

/// The node-ID that the device had, if that was another one.
pub type Moved = Result<Option<u8>, Error>;

pub(super) struct Addressing<'a> {
    pub bus: &'a mut Bus,
    pub network: &'a Network,
    pub timeout: Duration,
    pub dry_run: bool,
}

struct Stray {
    position: usize,
    identity: Identity,
    /// The node-ID that it has now.
    at: u8,
}

impl Addressing<'_> {
    /// Gives a result for each of the nodes.
    pub fn run(&mut self, nodes: &[&Node]) -> Vec<Moved> {
        let (mut results, mut strays) = (Vec::new(), Vec::new());
        for (position, node) in nodes.iter().enumerate() {
            let found = self
                .find(node)
                .map(|found| found.filter(|it| it.1 != node.id.value));
            results.push(found.map(|found| {
                let (identity, at) = found?;
                strays.push(Stray {
                    position,
                    identity,
                    at,
                });
                Some(at)
            }));
        }
        while !strays.is_empty() && !self.dry_run {
            let wanted = |stray: &Stray| nodes[stray.position].id.value;
            let is_free = |stray: &Stray| strays.iter().all(|other| other.at != wanted(stray));
            let (stray, moved) = match strays.iter().position(is_free) {
                Some(next) => {
                    let stray = strays.remove(next);
                    let moved = self.give(stray.identity, wanted(&stray));
                    (stray, moved)
                }
                // They are to swap, so one that is in the way steps aside.
                None => {
                    let in_the_way = strays.iter().position(|it| it.at == wanted(&strays[0]));
                    let stray = strays.remove(in_the_way.unwrap_or(0));
                    match self.park(stray.identity) {
                        Ok(at) => {
                            strays.push(Stray { at, ..stray });
                            continue;
                        }
                        Err(error) => (stray, Err(error)),
                    }
                }
            };
            if let Err(error) = moved {
                results[stray.position] = Err(error);
            }
        }
        results
    }

    fn remote(&mut self, node_id: u8) -> Remote<'_> {
        Remote::new(self.bus, node_id, self.timeout)
    }

    fn identity_at(&mut self, node_id: u8) -> Result<Option<Identity>, Error> {
        match self.remote(node_id).identity() {
            Err(error) if error.is_timeout() => Ok(None),
            told => told,
        }
    }

    fn is_in_network(&self, node_id: u8) -> bool {
        let mut ids = self
            .network
            .nodes
            .iter()
            .map(|node| node.id)
            .chain(self.network.controller.node_id);
        ids.any(|id| id.value == node_id)
    }

    /// The identity and the node-ID of a device that is named by its serial number, unless it
    /// answers where it should.
    fn find(&mut self, node: &Node) -> Result<Option<(Identity, u8)>, Error> {
        if node.serial_number.is_none() {
            return Ok(None);
        }
        let parts = [1, 2, 3, 4].map(|part| node.number(Address::new(0x1018, part)));
        let wanted = Identity::from(parts.map(|part| part.unwrap_or(0) as u32));
        let with_revision = |told: Identity| Identity {
            revision: told.revision,
            ..wanted
        };
        if self
            .identity_at(node.id.value)?
            .is_some_and(|told| told == with_revision(told))
        {
            return Ok(None);
        }
        if let Some(at) = self.ask(wanted)? {
            return Ok(Some((wanted, at)));
        }
        // Its revision may be newer than its description, and its state may be one without LSS.
        let delivered = node.product.plan.tables().nmt.default_node_id;
        if delivered != UNCONFIGURED
            && let Some(told) = self.identity_at(delivered)?
        {
            let may_pause = !self.dry_run && !self.is_in_network(delivered);
            let states = [NmtCommand::EnterPreOperational, NmtCommand::Stop];
            let mut at = self.ask(with_revision(told))?;
            for command in states.into_iter().filter(|_| may_pause) {
                if at.is_none() {
                    self.remote(delivered).nmt(command)?;
                    at = self.ask(with_revision(told))?;
                }
            }
            if let Some(at) = at {
                return Ok(Some((with_revision(told), at)));
            } else if may_pause {
                self.remote(delivered)
                    .nmt(NmtCommand::EnterPreOperational)?;
            }
        }
        Err(Error::Failed(format!(
            "no device answers LSS as {wanted}; check its power and its serial number, and give \
             its revision as `expect.\"1018:03\"` if that is another"
        )))
    }

    /// The node-ID of the device with this identity, if it answers.
    fn ask(&mut self, identity: Identity) -> Result<Option<u8>, Error> {
        match commission(self.bus, &self.order(identity, None)) {
            Ok(report) => Ok(Some(report.old_node_id.unwrap_or(UNCONFIGURED))),
            Err(Error::Failed(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The node-ID is stored, as the device would be lost again at its next start otherwise.
    fn give(&mut self, identity: Identity, node_id: u8) -> Result<(), Error> {
        if let Some(other) = self.identity_at(node_id)?.filter(|&it| it != identity) {
            return Err(Error::Failed(format!(
                "node-ID {node_id} is in use, by {other}"
            )));
        }
        match commission(self.bus, &self.order(identity, Some(node_id)))?.answers {
            Some(true) => Ok(()),
            _ => Err(Error::Failed(format!(
                "the device has taken node-ID {node_id}, but does not answer there; it may need a \
                 power cycle, or its switches may overrule LSS"
            ))),
        }
    }

    fn park(&mut self, identity: Identity) -> Result<u8, Error> {
        for node_id in (1..127).rev() {
            if !self.is_in_network(node_id) && !self.remote(node_id).answers(DEVICE_TYPE)? {
                return self.give(identity, node_id).map(|()| node_id);
            }
        }
        Err(Error::Failed(
            "no node-ID is free for it to step aside to".to_owned(),
        ))
    }

    fn order(&self, identity: Identity, node_id: Option<u8>) -> Order {
        Order {
            selection: Selection::Identity(identity),
            node_id,
            bit_rate: None,
            store: node_id.is_some(),
            activate: false,
            timeout: self.timeout,
        }
    }
}
