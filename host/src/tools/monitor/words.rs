//! The frames that need no state to be put into words.

use edsmith_runtime::NmtState;
use edsmith_runtime::client::{Emergency, NmtCommand};

use super::Decoded;
use crate::tools::{Dictionary, value};

pub(super) fn emergency(dictionary: Dictionary, data: &[u8]) -> Decoded {
    let Some(emergency) = Emergency::decode(data) else {
        return Decoded::new("EMCY", "malformed");
    };
    let own = dictionary.emergency_text(emergency.code);
    let meaning = own.or(emergency.meaning()).unwrap_or("unknown code");
    let mut text = format!("{:04X}h {meaning}", emergency.code);
    if emergency.register != 0 {
        let names: Vec<_> = emergency.register_names().collect();
        text += &format!(
            "; register {:02X}h ({})",
            emergency.register,
            names.join(", ")
        );
    }
    if emergency.data != [0; 5] {
        text += &format!("; data {}", value::hex(&emergency.data));
    }
    Decoded {
        emergency: Some(emergency),
        ..Decoded::new("EMCY", text)
    }
}

pub(super) fn sync(data: &[u8]) -> Decoded {
    let counter = data.first().map(|counter| format!("counter {counter}"));
    Decoded::new("SYNC", counter.unwrap_or_default())
}

pub(super) fn time(data: &[u8]) -> String {
    if data.len() < 6 {
        return "malformed".to_owned();
    }
    let raw = value::little_endian(data);
    let (days, millis) = ((raw >> 32) as u16, raw & 0x0FFF_FFFF);
    let (hours, minutes, seconds) = (millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60);
    format!(
        "{hours:02}:{minutes:02}:{seconds:02}.{:03} on day {days} since 1984",
        millis % 1000
    )
}

pub fn command_name(command: NmtCommand) -> &'static str {
    match command {
        NmtCommand::Start => "start",
        NmtCommand::Stop => "stop",
        NmtCommand::EnterPreOperational => "pre-operational",
        NmtCommand::ResetNode => "reset",
        NmtCommand::ResetCommunication => "reset-communication",
    }
}

pub fn state_name(state: NmtState) -> &'static str {
    match state {
        NmtState::Initialising => "booting",
        NmtState::Stopped => "stopped",
        NmtState::Operational => "operational",
        NmtState::PreOperational => "pre-operational",
    }
}
