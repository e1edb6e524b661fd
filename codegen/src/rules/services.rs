//! The settings of transmission, heartbeat and guarding.

use std::collections::BTreeMap;

use super::{Checker, number};
use crate::diagnostic::{Located, rules};

rules! {
    TRANSMISSION_TYPE: Error "transmission-type" "A PDO has a reserved transmission type"
    "Types 0 to 240 are synchronous and 254 and 255 are event-driven. A TPDO may also wait for a \
     remote frame, with 252 or 253. A device refuses the others.";
    MONITORED_TWICE: Error "monitored-twice" "1016h monitors one node twice"
    "Each entry holds a node-ID in bits 16 to 23 and a time in bits 0 to 15. A device refuses a \
     second time for the same node. Set one entry to 0.";
    HEARTBEAT_AND_GUARDING: Warning "heartbeat-and-guarding" "Heartbeat and guarding are both on"
    "A device uses one of the two. With 1017h above 0 it sends heartbeats and ignores 100Ch and \
     100Dh, so a master that guards it is misled. Set one of the times to 0.";
}

pub(super) fn check(checker: &mut Checker) {
    transmission_types(checker);
    consumers(checker);
    if let Some(heartbeat @ Located { value: 1.., .. }) = checker.number(0x1017, 0)
        && let Some(guard @ Located { value: 1.., .. }) = checker.number(0x100C, 0)
        && checker
            .number(0x100D, 0)
            .is_none_or(|factor| factor.value > 0)
    {
        checker.report(
            HEARTBEAT_AND_GUARDING
                .at(guard.span, "guarding is on, and so is the heartbeat")
                .related(heartbeat.span, "the heartbeat time")
                .help("set 100Ch or 1017h to 0"),
        );
    }
}

fn transmission_types(checker: &mut Checker) {
    for (records, pdo, reserved) in [
        (0x1400..0x1600, "an RPDO", 241..=253),
        (0x1800..0x1A00, "a TPDO", 241..=251),
    ] {
        let entries = checker
            .description
            .objects
            .range(records)
            .filter_map(|(_, record)| record.entry(2));
        for located in entries.flat_map(|entry| entry.default.iter().chain(&entry.value)) {
            if let Some(value) = located
                .value
                .integer(0)
                .filter(|value| reserved.contains(value))
            {
                let message = format!("transmission type {value} is reserved for {pdo}");
                let finding = TRANSMISSION_TYPE.at(located.span, message);
                checker.report(finding.help("use 0 to 240 for SYNC, or 254 or 255 for events"));
            }
        }
    }
}

fn consumers(checker: &mut Checker) {
    let entries = checker
        .description
        .objects
        .get(&0x1016)
        .into_iter()
        .flat_map(|object| &object.entries);
    let mut monitored = BTreeMap::new();
    for Located { value, span } in entries
        .filter(|entry| entry.address.subindex() > 0)
        .filter_map(number)
    {
        let (node, time) = ((value >> 16) as u8, value as u16);
        if (1..=127).contains(&node)
            && time > 0
            && let Some(first) = monitored.insert(node, span)
        {
            let finding = MONITORED_TWICE.at(span, format!("node {node} is monitored twice"));
            checker.report(
                finding
                    .related(first, "the other entry")
                    .help("set one of the two to 0"),
            );
        }
    }
}
