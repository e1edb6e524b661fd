//! The node-ID and bit rate of a configuration.

use crate::diagnostic::{Diagnostic, Located, rules};
use crate::model::BitRate;

rules! {
    NODE_ID: Error "node-id" ["CiA 301, 7.3; CiA 305"]
    "A DCF's node-ID is outside 1 to 127"
    "Node-IDs run from 1 to 127, and 255 marks a device that waits for LSS to give it one. Any other \
     `NodeID` is read as absent.";
    UNSUPPORTED_BIT_RATE: Error "unsupported-bit-rate" ["CiA 306, 4.5 and 5.3.3.3"]
    "A DCF's bit rate is not one that the device lists"
    "`Baudrate` in `[DeviceComissioning]` is in kbit/s, and `[DeviceInfo]` must have that rate's \
     `BaudRate_` key set to 1. A device at another rate never joins the bus. A rate that CANopen \
     does not have is read as absent.";
}

pub fn node_id(
    Located { value, span }: Located<i128>,
    findings: &mut Vec<Diagnostic>,
) -> Option<Located<u8>> {
    if let 1..=127 | 255 = value {
        return Some(Located {
            value: value as u8,
            span,
        });
    }
    let finding = NODE_ID.at(span, format!("{value} is not a node-ID"));
    findings.push(finding.help("use 1 to 127, or 255 for an unconfigured device"));
    None
}

pub fn bit_rate(
    Located { value: kbit, span }: Located<i128>,
    listed: &[BitRate],
    findings: &mut Vec<Diagnostic>,
) -> Option<Located<BitRate>> {
    // Editors write 0 where no rate was chosen.
    if kbit == 0 {
        return None;
    }
    let rate = u16::try_from(kbit).ok().and_then(BitRate::from_kbit);
    // That a device lists no rate at all is a flaw of its own.
    let listed = if listed.is_empty() {
        BitRate::ALL
    } else {
        listed
    };
    if !rate.is_some_and(|rate| listed.contains(&rate)) {
        let rates: Vec<_> = listed.iter().map(|rate| rate.kbit().to_string()).collect();
        let message = format!("the device does not support {kbit} kbit/s");
        let help = format!("use one of {}", rates.join(", "));
        findings.push(UNSUPPORTED_BIT_RATE.at(span, message).help(help));
    }
    Some(Located { value: rate?, span })
}
