//! Puts the frames of a bus into words.

pub mod log;
mod lss;
mod node;
mod sdo;

use std::collections::BTreeMap;

use edsmith_codegen::model::pdo::Direction;
use edsmith_runtime::client::{Emergency, NmtCommand};
use edsmith_runtime::{Abort, Frame, NmtState};

use self::node::{Node, Service};
use self::sdo::{Event, Side};
use super::{Dictionary, Reading, value};

#[derive(Debug, Default)]
pub struct Decoded {
    pub node_id: Option<u8>,
    /// Such as `SDO` or `TPDO1`; empty for a frame that CANopen does not explain.
    pub service: String,
    /// What happened, apart from the values.
    pub text: String,
    pub values: Vec<Reading>,
    pub abort: Option<Abort>,
    pub emergency: Option<Emergency>,
}

impl Decoded {
    pub fn new(service: &str, text: impl Into<String>) -> Self {
        Self {
            service: service.to_owned(),
            text: text.into(),
            ..Self::default()
        }
    }
}

pub struct Decoder<'a> {
    /// At the position of its node-ID; position 0 is not used.
    nodes: Vec<Node<'a>>,
    /// What each node's dictionary says of identifiers.
    services: Vec<Vec<(u32, Service)>>,
    routes: BTreeMap<u32, (u8, Service)>,
}

impl<'a> Decoder<'a> {
    /// The nodes without a dictionary of their `own` are read by that for the `others`.
    pub fn new(own: &BTreeMap<u8, Dictionary<'a>>, others: Dictionary<'a>) -> Self {
        let node = |id| Node::new(id, own.get(&id).copied().unwrap_or(others));
        let nodes: Vec<_> = (0..=127).map(node).collect();
        // A node that may not even exist claims no identifiers until it shows itself.
        let services = |node: &Node| own.contains_key(&node.id).then(|| node.services());
        let mut decoder = Self {
            services: nodes
                .iter()
                .map(|n| services(n).unwrap_or_default())
                .collect(),
            nodes,
            routes: BTreeMap::new(),
        };
        decoder.reroute(0);
        decoder
    }

    fn reroute(&mut self, node_id: u8) {
        self.services[usize::from(node_id)] = self.nodes[usize::from(node_id)].services();
        self.routes.clear();
        for (node_id, services) in (0..=127).zip(&self.services).skip(1) {
            for &(key, service) in services {
                // Where one node's TPDO is another's RPDO, the sender's names tell more.
                let is_sender = matches!(service, Service::Pdo(Direction::Transmit, _));
                if is_sender || !self.routes.contains_key(&key) {
                    self.routes.insert(key, (node_id, service));
                }
            }
        }
    }

    pub fn decode(&mut self, frame: &Frame) -> Decoded {
        let key = frame.raw_id() | u32::from(frame.is_extended()) << 29;
        let data = frame.data();
        let (node_id, service) = match self.routes.get(&key) {
            Some(&(node_id, service)) => (node_id, Some(service)),
            None => (key as u8 & 0x7F, predefined(key)),
        };
        let mut decoded = match (service, key) {
            (Some(Service::Sync), _) => {
                let counter = data.first().map(|counter| format!("counter {counter}"));
                return Decoded::new("SYNC", counter.unwrap_or_default());
            }
            (Some(Service::Emergency), _) => self.emergency(node_id, data),
            (Some(Service::Pdo(direction, slot)), _) => self.pdo(node_id, direction, slot, frame),
            (_, 0) => return self.nmt(frame),
            (_, 0x100) => return Decoded::new("TIME", time(data)),
            (_, 0x581..=0x5FF) => self.sdo(node_id, Side::Server, data),
            (_, 0x601..=0x67F) => self.sdo(node_id, Side::Client, data),
            (_, 0x701..=0x77F) => self.error_control(node_id, frame),
            (_, 0x7E4) => return Decoded::new("LSS", lss::reply(data)),
            (_, 0x7E5) => return Decoded::new("LSS", lss::request(data)),
            _ => return Decoded::default(),
        };
        decoded.node_id = Some(node_id);
        decoded
    }

    fn nmt(&mut self, frame: &Frame) -> Decoded {
        let Some((command, node_id)) = NmtCommand::from_frame(frame) else {
            return Decoded::new("NMT", "malformed");
        };
        for node in self
            .nodes
            .iter_mut()
            .filter(|node| node_id == 0 || node.id == node_id)
        {
            node.keeps_application = command == NmtCommand::ResetCommunication;
        }
        let whom = if node_id == 0 { ", all nodes" } else { "" };
        Decoded {
            node_id: (node_id != 0).then_some(node_id),
            ..Decoded::new("NMT", format!("{}{whom}", command_name(command)))
        }
    }

    fn error_control(&mut self, node_id: u8, frame: &Frame) -> Decoded {
        match frame.data().first().map(|&byte| NmtState::from_byte(byte)) {
            _ if frame.is_remote() => Decoded::new("guarding", "request"),
            Some(Some(NmtState::Initialising)) => {
                self.nodes[usize::from(node_id)].boot();
                self.reroute(node_id);
                Decoded::new("boot-up", "")
            }
            Some(Some(state)) => Decoded::new("heartbeat", state_name(state)),
            _ => Decoded::new("heartbeat", "malformed"),
        }
    }

    fn emergency(&self, node_id: u8, data: &[u8]) -> Decoded {
        let Some(emergency) = Emergency::decode(data) else {
            return Decoded::new("EMCY", "malformed");
        };
        let own = self.nodes[usize::from(node_id)]
            .dictionary
            .emergency_text(emergency.code);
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

    fn pdo(&self, node_id: u8, direction: Direction, slot: u16, frame: &Frame) -> Decoded {
        let service = format!("{}{}", direction.name(), slot + 1);
        if frame.is_remote() {
            return Decoded::new(&service, "request");
        }
        let (values, mapped) = self.nodes[usize::from(node_id)].pdo(direction, slot, frame.data());
        let text = match frame.data().len() {
            sent if sent != mapped && mapped != 0 => {
                format!("({sent} bytes, but {mapped} are mapped)")
            }
            _ => String::new(),
        };
        Decoded {
            values,
            ..Decoded::new(&service, text)
        }
    }

    fn sdo(&mut self, node_id: u8, side: Side, data: &[u8]) -> Decoded {
        let mut decoded = Decoded::new("SDO", "malformed");
        if data.is_empty() {
            return decoded;
        }
        let node = &mut self.nodes[usize::from(node_id)];
        let event = node.transfer.follow(side, data);
        let label = |address| node.dictionary.label(address);
        decoded.text = match &event {
            Event::Read(address) => format!("read {}", label(*address)),
            Event::Value { .. } => "value".to_owned(),
            Event::Write { .. } => "write".to_owned(),
            Event::Written { address, .. } => format!("wrote {}", label(*address)),
            Event::Abort(address, abort) => format!("{}: {abort}", label(*address)),
            Event::Step(Some(address), what) => format!("{address} {what}"),
            Event::Step(None, what) => (*what).to_owned(),
        };
        let (reading, is_write) = match event {
            Event::Value { address, data } => (node.transferred(address, &data), false),
            Event::Written { address, data } => (node.transferred(address, &data), true),
            Event::Write { address, data } => {
                decoded.values.push(node.transferred(address, &data));
                return decoded;
            }
            Event::Abort(_, abort) => {
                decoded.abort = Some(abort);
                return decoded;
            }
            Event::Read(_) | Event::Step(..) => return decoded,
        };
        node.learn(&reading, is_write);
        let place = (reading.address.index(), reading.address.subindex());
        if matches!(place, (0x1005 | 0x1014, 0) | (0x1400..=0x15FF | 0x1800..=0x19FF, 1)) {
            self.reroute(node_id);
        }
        decoded.values.extend((!is_write).then_some(reading));
        decoded
    }
}

/// The service of an identifier in the predefined connection set.
fn predefined(key: u32) -> Option<Service> {
    let slot = (key.saturating_sub(0x180) >> 8) as u16;
    match key {
        0x80 => Some(Service::Sync),
        0x81..=0xFF => Some(Service::Emergency),
        _ if !(0x181..=0x57F).contains(&key) || key & 0x7F == 0 => None,
        _ if key & 0x80 != 0 => Some(Service::Pdo(Direction::Transmit, slot)),
        _ => Some(Service::Pdo(Direction::Receive, slot)),
    }
}

fn time(data: &[u8]) -> String {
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
