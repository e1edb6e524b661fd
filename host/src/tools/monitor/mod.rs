//! Puts the frames of a bus into words.

mod absences;
pub mod log;
mod lss;
mod node;
mod sdo;
mod transfers;
mod words;

use std::cell::LazyCell;
use std::collections::BTreeMap;

use edsmith_codegen::device::Device;
use edsmith_codegen::model::pdo::Direction;
use edsmith_runtime::client::{Emergency, NmtCommand};
use edsmith_runtime::wire::cob_id::{
    EMCY, ERROR_CONTROL, EXTENDED, LSS_REPLY, LSS_REQUEST, NMT, PDO_DISTANCE, RPDO, SDO_REPLY,
    SDO_REQUEST, SYNC, TIME, TPDO, is_node_id,
};
use edsmith_runtime::{Abort, Frame, NmtState, wire};

pub use self::absences::Remark;
use self::absences::{ANSWER_LIMIT, Absences, STORAGE_LIMIT};
use self::node::{Node, Service};
use self::sdo::Side;
pub use self::words::{command_name, state_name};
use super::{Dictionary, Reading};

/// The devices that a node may turn out to be. They are loaded when the first identity is seen.
pub type Known<'a> = &'a LazyCell<Vec<Device>>;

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
    /// The known device that this frame has shown the node to be.
    pub recognised: Option<String>,
}

impl Decoded {
    pub fn new(service: &str, text: impl Into<String>) -> Self {
        Self {
            service: service.to_owned(),
            text: text.into(),
            ..Self::default()
        }
    }

    /// Mentions an earlier request that this frame gives up on.
    fn recall(&mut self, unanswered: Option<Remark>) {
        if let Some(remark) = unanswered {
            self.text += &format!(" (after {})", remark.text);
        }
    }
}

pub struct Decoder<'a> {
    /// At the position of its node-ID; position 0 is not used.
    nodes: Vec<Node<'a>>,
    /// What each node's dictionary says of identifiers.
    services: Vec<Vec<(u32, Service)>>,
    routes: BTreeMap<u32, (u8, Service)>,
    known: Known<'a>,
    absences: Absences,
    /// The time of the frame at hand.
    now: Option<f64>,
}

impl<'a> Decoder<'a> {
    /// The nodes without a dictionary of their `own` are read by that for the `others`.
    pub fn new(
        own: &BTreeMap<u8, Dictionary<'a>>,
        others: Dictionary<'a>,
        known: Known<'a>,
    ) -> Self {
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
            known,
            absences: Absences::default(),
            now: None,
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

    /// `seconds` is when the frame came, if that is known.
    pub fn decode(&mut self, frame: &Frame, seconds: Option<f64>) -> Decoded {
        self.now = seconds;
        let key = frame.raw_id() | if frame.is_extended() { EXTENDED } else { 0 };
        let unanswered = self.absences.end_wait(key);
        let is_answer = unanswered.is_some() && !frame.is_remote();
        let Some((node_id, service)) = self.routes.get(&key).copied().or_else(|| predefined(key))
        else {
            return self.decode_common(key, frame);
        };
        let mut decoded = match service {
            Service::Sync => return words::sync(frame.data()),
            // Devices older than version 4 of CiA 301 announce themselves so.
            Service::Emergency if frame.data().is_empty() && !frame.is_remote() => {
                self.boot(node_id, "as an EMCY without data")
            }
            Service::Emergency => {
                words::emergency(self.nodes[usize::from(node_id)].dictionary, frame.data())
            }
            Service::Pdo(direction, slot) => self.pdo(node_id, direction, slot, frame),
            Service::Sdo(side) => self.sdo(node_id, side, frame),
            Service::ErrorControl => self.error_control(node_id, frame, is_answer),
        };
        decoded.node_id = Some(node_id);
        if frame.is_remote() && matches!(service, Service::Pdo(..) | Service::ErrorControl) {
            decoded.recall(unanswered);
            self.await_answer(key, &decoded, "the remote frame", ANSWER_LIMIT);
        }
        decoded
    }

    /// The services that belong to no node.
    fn decode_common(&mut self, key: u32, frame: &Frame) -> Decoded {
        let packet = wire::lss::Packet(frame.mailbox());
        match u16::try_from(key) {
            Ok(NMT) => self.nmt(frame),
            Ok(SYNC) => words::sync(frame.data()),
            Ok(TIME) => Decoded::new("TIME", words::time(frame.data())),
            Ok(LSS_REPLY) => Decoded::new("LSS", lss::reply(packet)),
            Ok(LSS_REQUEST) => {
                let mut decoded = Decoded::new("LSS", lss::request(packet));
                let request = format!("`{}`", decoded.text);
                decoded.recall(self.absences.end_wait(LSS_REPLY.into()));
                if lss::expects_answer(packet) {
                    let is_store = packet.command() == wire::lss::command::STORE;
                    let limit = if is_store {
                        STORAGE_LIMIT
                    } else {
                        ANSWER_LIMIT
                    };
                    self.await_answer(LSS_REPLY.into(), &decoded, &request, limit);
                }
                decoded
            }
            _ => Decoded::default(),
        }
    }

    fn await_answer(&mut self, key: u32, request: &Decoded, what: &str, limit: f64) {
        let remark = Remark {
            seconds: self.now.map(|now| now + limit),
            node_id: request.node_id,
            service: request.service.clone(),
            text: format!("no answer to {what}"),
        };
        self.absences.await_answer(key, remark);
    }

    /// What has failed to come by this time. Ask before decoding a frame of that time.
    pub fn overdue(&mut self, seconds: f64) -> Vec<Remark> {
        self.absences.overdue(seconds)
    }

    /// When [`overdue`](Self::overdue) will next have something to say.
    pub fn deadline(&self) -> Option<f64> {
        self.absences.deadline()
    }

    pub fn open_requests(&self) -> impl Iterator<Item = &Remark> {
        self.absences.open_requests()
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

    fn error_control(&mut self, node_id: u8, frame: &Frame, is_answer: bool) -> Decoded {
        if frame.is_remote() {
            return Decoded::new("guarding", "request");
        }
        let Some(state) = frame.data().first().and_then(|&it| NmtState::from_byte(it)) else {
            return Decoded::new("heartbeat", "malformed");
        };
        if let Some(now) = self.now.filter(|_| !is_answer) {
            self.absences.hear_heartbeat(node_id, state, now);
        }
        match state {
            NmtState::Initialising => self.boot(node_id, ""),
            state => Decoded::new("heartbeat", state_name(state)),
        }
    }

    fn boot(&mut self, node_id: u8, text: &str) -> Decoded {
        self.nodes[usize::from(node_id)].boot();
        self.reroute(node_id);
        Decoded::new("boot-up", text)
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
}

/// What a frame on this identifier is in the predefined connection set, and whose.
fn predefined(key: u32) -> Option<(u8, Service)> {
    let pdos = (0..4).flat_map(|slot| {
        let bases = [(TPDO, Direction::Transmit), (RPDO, Direction::Receive)];
        bases.map(|(base, direction)| (base + slot * PDO_DISTANCE, Service::Pdo(direction, slot)))
    });
    let others = [
        (EMCY, Service::Emergency),
        (SDO_REPLY, Service::Sdo(Side::Server)),
        (SDO_REQUEST, Service::Sdo(Side::Client)),
        (ERROR_CONTROL, Service::ErrorControl),
    ];
    pdos.chain(others).find_map(|(base, service)| {
        let node_id = u8::try_from(key.checked_sub(base.into())?).ok()?;
        is_node_id(node_id).then_some((node_id, service))
    })
}
