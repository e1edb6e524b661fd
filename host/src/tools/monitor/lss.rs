//! LSS frames in words.

use edsmith_runtime::BitRate;

use crate::tools::value::little_endian;

const PARTS: [&str; 4] = ["vendor-ID", "product code", "revision", "serial number"];

pub(super) fn request(data: &[u8]) -> String {
    let [command, first, second] = start(data);
    match command {
        0x04 if first == 0 => "release all devices".into(),
        0x04 => "select all devices".into(),
        0x11 => format!("set node-ID {first}"),
        0x13 => match BitRate::from_index(second).filter(|_| first == 0) {
            Some(rate) => format!("set {rate}"),
            None => format!("set bit rate {second} of table {first}"),
        },
        0x15 => format!("switch the bit rate in {} ms", number(data) as u16),
        0x17 => "store".into(),
        0x40..=0x43 => format!(
            "select {} 0x{:08X}",
            PARTS[usize::from(command - 0x40)],
            number(data)
        ),
        0x46..=0x4B => "identify devices".into(),
        0x4C => "identify devices without a node-ID".into(),
        0x51 => format!("fastscan 0x{:08X}", number(data)),
        0x5A..=0x5D => format!("ask for the {}", PARTS[usize::from(command - 0x5A)]),
        0x5E => "ask for the node-ID".into(),
        _ => format!("command {command:02X}h"),
    }
}

pub(super) fn reply(data: &[u8]) -> String {
    match start(data) {
        [0x11 | 0x13 | 0x17, 0, _] => "accepted".into(),
        [0x11 | 0x13 | 0x17, error, _] => format!("refused with error {error}"),
        [0x44, ..] => "selected".into(),
        [0x4F, ..] => "a device matches".into(),
        [0x50, ..] => "a device has no node-ID".into(),
        [command @ 0x5A..=0x5D, ..] => {
            format!(
                "{} 0x{:08X}",
                PARTS[usize::from(command - 0x5A)],
                number(data)
            )
        }
        [0x5E, node_id, _] => format!("node-ID {node_id}"),
        [command, ..] => format!("reply {command:02X}h"),
    }
}

fn start(data: &[u8]) -> [u8; 3] {
    std::array::from_fn(|n| data.get(n).copied().unwrap_or(0))
}

fn number(data: &[u8]) -> u32 {
    (little_endian(data) >> 8) as u32
}
