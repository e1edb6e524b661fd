//! The settings of transmission, heartbeat and guarding.

use std::collections::BTreeMap;

use super::Checker;
use crate::diagnostic::{Located, rules};
use crate::model::Entry;

rules! {
    TRANSMISSION_TYPE: Error "transmission-type" ["CiA 301, 7.5.2.35 and .37"]
    "A PDO has a reserved transmission type"
    "Types 0 to 240 are synchronous and 254 and 255 are event-driven. A TPDO may also wait for a \
     remote frame, with 252 or 253. A device refuses the others.";
    MONITORED_TWICE: Error "monitored-twice" ["CiA 301, 7.5.2.19"]
    "1016h monitors one node twice"
    "Each entry holds a node-ID in bits 16 to 23 and a time in bits 0 to 15. A device refuses a \
     second time for the same node. Set one entry to 0.";
    HEARTBEAT_AND_GUARDING: Warning "heartbeat-and-guarding" ["CiA 301, 7.2.8"]
    "Heartbeat and guarding are both on"
    "A device uses one of the two. With 1017h above 0 it sends heartbeats and ignores 100Ch and \
     100Dh, so a master that guards it is misled. Set one of the times to 0.";
    RESERVED_VALUE: Warning "reserved-value" ["CiA 301, 7.5.2.17, .19, .22, .32 and .37"]
    "A communication parameter starts with a reserved value"
    "Bit 30 of 1014h and bits 24 to 31 of 1016h are 0. The SYNC counter of 1019h is off (0) or \
     overflows at 2 to 240, and a TPDO's SYNC start value is at most 240. The error behaviours of \
     1029h are 0 to 2, and a maker's own from 80h. A device may refuse any other value.";
}

pub(super) fn check(checker: &mut Checker) {
    transmission_types(checker);
    consumers(checker);
    reserved_values(checker);
    if let Some(heartbeat @ Located { value: 1.., .. }) = checker.description.number(0x1017, 0)
        && let Some(guard @ Located { value: 1.., .. }) = checker.description.number(0x100C, 0)
        && checker
            .description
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
        .filter_map(Entry::start_number)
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

fn reserved_values(checker: &mut Checker) {
    let objects = checker.description.objects.range(0x1014..0x1A00);
    for entry in objects.flat_map(|(_, object)| &object.entries) {
        let Some((value, span)) = entry
            .start()
            .and_then(|it| Some((it.value.integer(1)?, it.span)))
        else {
            continue;
        };
        let help = match (entry.address.index(), entry.address.subindex(), value) {
            (0x1014, 0, _) if value & (1 << 30) != 0 => "clear bit 30",
            (0x1016, 1..0x80, 0x0100_0000..) => {
                "write the node-ID in bits 16 to 23, and the time below it"
            }
            (0x1019, 0, 1 | 241..) => "write 0, or 2 to 240",
            (0x1029, 1..=0xFE, 3..0x80) => {
                "write 0 (pre-operational), 1 (no change) or 2 (stopped)"
            }
            (0x1800.., 6, 241..) => "write 0 to 240",
            _ => continue,
        };
        let message = format!("{} starts with a reserved value", entry.address);
        checker.report(RESERVED_VALUE.at(span, message).help(help));
    }
}
