//! The rules that compare several DCFs.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::cob_ids::{Service, can_id, services};
use crate::diagnostic::{Diagnostic, Located, printable, rules};
use crate::model::Network;
use crate::reading::Document;

rules! {
    SHARED_NODE_ID: Error "shared-node-id" []
    "Two DCFs of one network have the same node-ID"
    "Both devices would answer each SDO request. DCFs and XDCs form a network when they have the \
     same `NetNumber` and `NetworkName`, and are named in one call. In a folder they also need a \
     `NetworkName` or a `NetNumber` above 0. If the files are alternatives, give them different \
     networks.";
    SHARED_PRODUCER: Error "shared-producer" []
    "Two DCFs of one network send on the same CAN-ID"
    "When two nodes send different data with one identifier, arbitration fails and both get bus \
     errors. This covers TPDOs, EMCY, SDOs, and SYNC and TIME producers. Change one COB-ID.";
}

/// What the network rules need of a DCF, so that the rest of it can be dropped.
pub struct Node {
    path: String,
    network: (Option<PathBuf>, Network),
    id: Located<u8>,
    producers: Vec<Service>,
}

impl Node {
    /// A file that was found in a folder, and not named by the user, shares a network only with
    /// its neighbours, and only if it says that it has one.
    pub fn found_in(self, folder: &Path) -> Option<Self> {
        let (_, network) = self.network;
        // Tools write `Network 0` where the user has named none.
        let is_named = !matches!(network.name.as_str(), "" | "Network 0");
        let has_network = is_named || network.number.is_some_and(|it| it > 0);
        has_network.then(|| Self {
            network: (Some(folder.to_owned()), network),
            ..self
        })
    }

    /// None unless the file configures a node.
    pub(super) fn of(document: &Document) -> Option<Self> {
        let description = document
            .description
            .as_ref()
            .filter(|it| it.is_configuration)?;
        Some(Self {
            path: printable(&document.source.path),
            network: (None, description.network.clone()),
            id: description.node_id.filter(|id| id.value <= 127)?,
            producers: services(description)
                .into_iter()
                .filter(|s| s.transmits)
                .collect(),
        })
    }
}

/// Each finding comes with the key of the node in whose file it lies.
pub fn check<K: Copy>(nodes: &[(K, Node)]) -> Vec<(K, Diagnostic)> {
    let mut findings = Vec::new();
    let mut ids = HashMap::new();
    let mut senders = HashMap::new();
    for (key, node) in nodes {
        let first: &Node = ids.entry((&node.network, node.id.value)).or_insert(node);
        if !std::ptr::eq(first, node) {
            let message = format!("node-ID {} is also that of {}", node.id.value, first.path);
            let help = "change one, or give the files different `NetNumber`s";
            findings.push((*key, SHARED_NODE_ID.at(node.id.span, message).help(help)));
            // Its COB-IDs clash for that same reason.
            continue;
        }
        for service in &node.producers {
            let (other, theirs) = *senders
                .entry((&node.network, service.id))
                .or_insert((node, service));
            if !std::ptr::eq(other, node) {
                let (ours, id) = (&service.name, can_id(service.id));
                let message = format!(
                    "{id} is sent by {ours}, and by {} in {}",
                    theirs.name, other.path
                );
                findings.push((
                    *key,
                    SHARED_PRODUCER
                        .at(service.span, message)
                        .help("change one COB-ID"),
                ));
            }
        }
    }
    findings
}
