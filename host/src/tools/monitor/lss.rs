//! LSS frames in words.

use edsmith_runtime::BitRate;
use edsmith_runtime::wire::lss::command::{
    ACTIVATE_BIT_RATE, CONFIGURE_BIT_RATE, CONFIGURE_NODE_ID, FASTSCAN, IDENTIFIED,
    IDENTIFY_SERIAL_HIGH, IDENTIFY_UNCONFIGURED, IDENTIFY_VENDOR, INQUIRE_NODE_ID, INQUIRE_SERIAL,
    INQUIRE_VENDOR, IS_UNCONFIGURED, SELECT_SERIAL, SELECT_VENDOR, SELECTED, STORE, SWITCH_GLOBAL,
};
use edsmith_runtime::wire::lss::{DONE, Packet, STANDARD_TABLE, WAITING};

const PARTS: [&str; 4] = ["vendor-ID", "product code", "revision", "serial number"];

pub(super) fn request(packet: Packet) -> String {
    let (command, [first, second], number) =
        (packet.command(), packet.arguments(), packet.number());
    let part = |first_command| PARTS[usize::from(command - first_command)];
    match command {
        SWITCH_GLOBAL if first == WAITING => "release all devices".into(),
        SWITCH_GLOBAL => "select all devices".into(),
        CONFIGURE_NODE_ID => format!("set node-ID {first}"),
        CONFIGURE_BIT_RATE => match BitRate::from_index(second) {
            Some(rate) if first == STANDARD_TABLE => format!("set {rate}"),
            _ => format!("set bit rate {second} of table {first}"),
        },
        ACTIVATE_BIT_RATE => format!("switch the bit rate in {} ms", number as u16),
        STORE => "store".into(),
        SELECT_VENDOR..=SELECT_SERIAL => format!("select {} 0x{number:08X}", part(SELECT_VENDOR)),
        IDENTIFY_VENDOR..=IDENTIFY_SERIAL_HIGH => "identify devices".into(),
        IDENTIFY_UNCONFIGURED => "identify devices without a node-ID".into(),
        FASTSCAN => format!("fastscan 0x{number:08X}"),
        INQUIRE_VENDOR..=INQUIRE_SERIAL => format!("ask for the {}", part(INQUIRE_VENDOR)),
        INQUIRE_NODE_ID => "ask for the node-ID".into(),
        _ => format!("command {command:02X}h"),
    }
}

/// To a search, silence is an answer too.
pub(super) fn expects_answer(request: Packet) -> bool {
    matches!(
        request.command(),
        CONFIGURE_NODE_ID | CONFIGURE_BIT_RATE | STORE | SELECT_SERIAL | INQUIRE_VENDOR
            ..=INQUIRE_NODE_ID
    )
}

pub(super) fn reply(packet: Packet) -> String {
    let (command, [first, _]) = (packet.command(), packet.arguments());
    match command {
        CONFIGURE_NODE_ID | CONFIGURE_BIT_RATE | STORE if first == DONE => "accepted".into(),
        CONFIGURE_NODE_ID | CONFIGURE_BIT_RATE | STORE => format!("refused with error {first}"),
        SELECTED => "selected".into(),
        IDENTIFIED => "a device matches".into(),
        IS_UNCONFIGURED => "a device has no node-ID".into(),
        INQUIRE_VENDOR..=INQUIRE_SERIAL => {
            let part = PARTS[usize::from(command - INQUIRE_VENDOR)];
            format!("{part} 0x{:08X}", packet.number())
        }
        INQUIRE_NODE_ID => format!("node-ID {first}"),
        _ => format!("reply {command:02X}h"),
    }
}
