//! The CAN identifiers that a device's services use.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::Checker;
use crate::diagnostic::{Span, rules};
use crate::model::{Address, Description, Value};

rules! {
    SHARED_COB_ID: Error "shared-cob-id" []
    "Two services of a device use one CAN-ID"
    "Frames of one service would be taken for the other's. An EDS is checked for every node-ID, and \
     a DCF for its own. Services that are switched off by bit 31 do not count. Give one of them \
     another COB-ID, or switch it off.";
    RESTRICTED_CAN_ID: Error "restricted-can-id" ["CiA 301, 7.3.5"]
    "A service uses a CAN-ID that CiA 301 keeps for others"
    "No service whose COB-ID can be set, an SDO included, may use 000h-07Fh, 101h-180h, 581h-5FFh, \
     601h-67Fh, 6E0h-6FFh or 701h-7FFh. They belong to NMT, the default SDOs, heartbeats and LSS, or \
     are reserved. An SDO client does use the default SDOs' to reach them. An identifier above 7FFh \
     needs bit 29. Choose another, or switch the service off with bit 31.";
    SDO_CHANNEL: Warning "sdo-channel" ["CiA 301, 7.3.5 and 7.5.2.33"]
    "The default SDO server is moved, or a further one takes its CAN-IDs"
    "The server of 1200h takes requests on 600h and answers on 580h, each plus the node-ID: masters \
     assume so. A further server on 581h-5FFh or 601h-67Fh clashes with the node that has that \
     node-ID, if the network has one.";
}

const RESTRICTED: [RangeInclusive<u32>; 6] = [
    0..=0x7F,
    0x101..=0x180,
    0x581..=0x5FF,
    0x601..=0x67F,
    0x6E0..=0x6FF,
    0x701..=0x7FF,
];
const OFF: u32 = 1 << 31;
const PRODUCER: u32 = 1 << 30;
const EXTENDED: u32 = 1 << 29;

/// A service that is switched on.
pub(crate) struct Service {
    pub name: String,
    /// The CAN-ID with bit 29, before any node-ID is added.
    pub id: u32,
    is_relative: bool,
    pub transmits: bool,
    pub address: Address,
    pub span: Span,
}

/// With a DCF's node-ID already added.
pub(crate) fn services(description: &Description) -> Vec<Service> {
    let node = description
        .node_id
        .map(|node| node.value)
        .filter(|&node| node <= 127);
    let entries = description
        .objects
        .range(0x1005..0x1A00)
        .flat_map(|(_, object)| &object.entries);
    let services = entries.filter_map(|entry| {
        let located = entry.start()?;
        let is_relative = node.is_none() && matches!(located.value, Value::NodeRelative(_));
        let cob_id = u32::try_from(located.value.integer(node.unwrap_or(0))?).ok()?;
        let (name, transmits) = role(entry.address, cob_id)?;
        Some(Service {
            name,
            id: cob_id & !(OFF | PRODUCER),
            is_relative,
            transmits,
            address: entry.address,
            span: located.span,
        })
    });
    services.collect()
}

/// The name of the service whose COB-ID is at `address`, and whether the device sends on it.
fn role(address: Address, cob_id: u32) -> Option<(String, bool)> {
    let produces = cob_id & PRODUCER != 0;
    Some(match (address.index(), address.subindex()) {
        (0x1005, 0) => ("SYNC".to_owned(), produces),
        (0x1012, 0) if cob_id & (OFF | PRODUCER) != 0 => ("TIME".to_owned(), produces),
        _ if cob_id & OFF != 0 => return None,
        (0x1014, 0) => ("EMCY".to_owned(), true),
        // An unused channel is often left at 0.
        (0x1200..0x1300, _) if cob_id == 0 => return None,
        (index @ 0x1200..0x1300, subindex @ (1 | 2)) => {
            let is_request = subindex == 1;
            let part = if is_request { "requests" } else { "responses" };
            (
                format!("the SDO {part} of {index:04X}h"),
                is_request == (index >= 0x1280),
            )
        }
        (index @ 0x1400..0x1600, 1) => (format!("RPDO{}", index - 0x13FF), false),
        (index @ 0x1800..0x1A00, 1) => (format!("TPDO{}", index - 0x17FF), true),
        _ => return None,
    })
}

pub(crate) fn can_id(id: u32) -> String {
    format!("CAN-ID {:03X}h", id & !EXTENDED)
}

fn on_node(node: u32) -> String {
    if node == 0 {
        String::new()
    } else {
        format!(" when the node-ID is {node}")
    }
}

pub(super) fn check(checker: &mut Checker) {
    let services = services(checker.description);
    let mut fixed = BTreeMap::<u32, &Service>::new();
    let mut relative = BTreeMap::<u32, &Service>::new();
    for service in &services {
        if is_restricted(checker, service) {
            continue;
        }
        sdo_channel(checker, service);
        let id = service.id;
        let (alike, meeting) = match service.is_relative {
            true => {
                let met = fixed.range(id + 1..=id + 127).next();
                (
                    &mut relative,
                    met.map(|(&other, &first)| (first, other, other - id)),
                )
            }
            false => {
                let met = relative.range(id.saturating_sub(127)..id).next();
                (
                    &mut fixed,
                    met.map(|(&base, &first)| (first, id, id - base)),
                )
            }
        };
        let first = *alike.entry(id).or_insert(service);
        let (first, shared) = match meeting {
            _ if !std::ptr::eq(first, service) => {
                let plus = if service.is_relative {
                    " + node-ID"
                } else {
                    ""
                };
                (first, format!("{}{plus}", can_id(id)))
            }
            Some((first, id, node)) => (first, format!("{}{}", can_id(id), on_node(node))),
            None => continue,
        };
        let message = format!("{} and {} share {shared}", first.name, service.name);
        let finding = SHARED_COB_ID
            .at(service.span, message)
            .related(first.span, "the other COB-ID");
        checker.report(finding.help("choose another COB-ID, or switch one off with bit 31"));
    }
}

fn is_default_sdo(id: u32) -> bool {
    matches!(id, 0x581..=0x5FF | 0x601..=0x67F)
}

fn sdo_channel(checker: &mut Checker, service: &Service) {
    let (id, name) = (service.id, &service.name);
    let (message, help) = match service.address.index() {
        0x1200 => {
            let base = if service.transmits { 0x580 } else { 0x600 };
            // A file for one node may have the sum worked out, without saying for which.
            let is_right = match (service.is_relative, checker.description.own_node_id()) {
                (true, _) => id == base,
                (false, Some(node)) => id == base + u32::from(node),
                (false, None) => (base + 1..=base + 127).contains(&id),
            };
            if is_right {
                return;
            }
            (
                format!("{name} are not at {base:X}h plus the node-ID"),
                format!("write `$NODEID+{base:#X}`"),
            )
        }
        0x1201..0x1280 if is_default_sdo(id + u32::from(service.is_relative)) => (
            format!("{name} use a CAN-ID of the default SDOs"),
            "choose one in 680h-6DFh, or keep that node-ID free".to_owned(),
        ),
        _ => return,
    };
    checker.report(SDO_CHANNEL.at(service.span, message).help(help));
}

fn is_restricted(checker: &mut Checker, service: &Service) -> bool {
    if service.id & EXTENDED != 0 {
        return false;
    }
    let is_sdo = (0x1200..0x1300).contains(&service.address.index());
    let is_barred = |id: u32| match service.address.index() {
        _ if id > 0x7FF => true,
        0x1200 => false,
        _ => RESTRICTED.iter().any(|r| r.contains(&id)) && !(is_sdo && is_default_sdo(id)),
    };
    let mut nodes = if service.is_relative { 1..=127 } else { 0..=0 };
    let Some(node) = nodes.find(|node| is_barred(service.id + node)) else {
        return false;
    };
    let id = service.id + node;
    let flaw = if id > 0x7FF {
        "has more than 11 bits"
    } else {
        "is restricted"
    };
    let message = format!("{} of {} {flaw}{}", can_id(id), service.name, on_node(node));
    let help = match service.name.as_str() {
        "SYNC" => "the usual COB-ID is `0x80`",
        _ => "choose another COB-ID, or switch the service off with bit 31",
    };
    checker.report(RESTRICTED_CAN_ID.at(service.span, message).help(help));
    true
}
