//! Finds the nodes on a bus.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use edsmith_codegen::device::Device;
use edsmith_codegen::model::{DataType, Value};
use edsmith_runtime::client::Identity;
use edsmith_runtime::wire::cob_id::{ERROR_CONTROL, SDO_REPLY, SDO_REQUEST, sender};
use edsmith_runtime::wire::lss::command::{IDENTIFIED, IDENTIFY_UNCONFIGURED, IS_UNCONFIGURED};
use edsmith_runtime::wire::lss::{self, Probe};
use edsmith_runtime::wire::sdo::{Packet, request};
use edsmith_runtime::{Address, Frame, NmtState};

use super::remote::DEVICE_TYPE;
use super::{Error, Remote, identity};
use crate::Bus;

/// The least time between two probes.
const PACE: Duration = Duration::from_millis(2);
/// How long a second device gets to answer beside the first.
const ECHO_LIMIT: Duration = Duration::from_millis(250);
const SERIAL_NUMBER: Address = Address::new(0x1018, 4);
/// The frames that are looked at beyond a deadline.
const BACKLOG: usize = 20_000;

#[derive(Clone, Debug, Default)]
pub struct Found {
    pub node_id: u8,
    /// Known only if a heartbeat came during the scan.
    pub state: Option<NmtState>,
    pub answers: bool,
    pub device_type: Option<u32>,
    pub name: Option<String>,
    pub identity: Option<Identity>,
    /// The names of the known devices that it may be.
    pub devices: Vec<String>,
    /// Why what is known of it may be incomplete or wrong.
    pub warnings: Vec<String>,
}

#[derive(Debug, Default)]
pub struct Scan {
    pub nodes: BTreeMap<u8, Found>,
    /// Whether some device waits for LSS to give it a node-ID.
    pub has_unconfigured: bool,
}

/// Asks all nodes for 1000h at once, and then those that answer for their identities.
pub fn scan(bus: &mut Bus, known: &[Device], timeout: Duration) -> Result<Scan, Error> {
    let reads = (1..=127).map(|node| read_request(node, DEVICE_TYPE));
    // Devices without a node-ID know one or both of these LSS questions.
    let identify = lss::Packet::new(IDENTIFY_UNCONFIGURED, 0).request();
    let restart = Probe {
        lowest_bit: Probe::RESTART,
        part: 0,
        next_part: 0,
    };
    let fastscan = lss::Packet::fastscan(0, restart).request();

    let mut scan = Scan::default();
    let probes = reads.chain([identify, fastscan]);
    ask(bus, probes, timeout, |frame| scan.hear(frame))?;

    let node_ids: Vec<_> = scan.nodes.keys().copied().collect();
    let shared = shared_node_ids(bus, &node_ids, timeout)?;
    for node in scan.nodes.values_mut() {
        if shared.contains(&node.node_id) {
            let warning = "several devices have this node-ID; what is shown may be of either";
            node.warnings.push(warning.to_owned());
        }
        if !node.answers && node.state == Some(NmtState::Stopped) {
            continue;
        }
        let mut remote = Remote::new(bus, node.node_id, timeout);
        let described = node.describe(&mut remote, known);
        let silent = remote.silent_entries();
        (node.warnings).extend(silent.map(|address| format!("no answer for {address}")));
        match described {
            Err(error @ Error::Bus(_)) => return Err(error),
            Err(_) => node
                .warnings
                .push("it does not answer SDO requests".to_owned()),
            Ok(()) => {}
        }
    }
    Ok(scan)
}

/// Those of the node-IDs on which one request gets several answers.
pub(super) fn shared_node_ids(
    bus: &mut Bus,
    node_ids: &[u8],
    timeout: Duration,
) -> Result<BTreeSet<u8>, Error> {
    if node_ids.is_empty() {
        return Ok(BTreeSet::new());
    }
    // An answer to an earlier request must not count.
    listen(bus, Duration::ZERO, |_| {})?;
    // Equal frames can merge into one on the wire, so the question is one whose answers differ.
    let requests = node_ids.iter().map(|&id| read_request(id, SERIAL_NUMBER));
    let mut answers = BTreeMap::<u8, i32>::new();
    ask(bus, requests, timeout.min(ECHO_LIMIT), |frame| {
        // A request is another client's, and explains one answer.
        for (base, count) in [(SDO_REPLY, 1), (SDO_REQUEST, -1)] {
            if let Some(node_id) = sender(frame, base)
                && Packet(frame.mailbox()).address() == SERIAL_NUMBER
            {
                *answers.entry(node_id).or_default() += count;
            }
        }
    })?;
    let shared = answers.into_iter().filter(|&(_, count)| count > 1);
    Ok(shared.map(|(node_id, _)| node_id).collect())
}

fn read_request(node_id: u8, address: Address) -> Frame {
    let packet = Packet::initiate(request::INITIATE_UPLOAD, address);
    Frame::standard(SDO_REQUEST + u16::from(node_id), packet.0)
}

/// Sends no faster than the bus carries, so that no request is dropped or still queued at the end.
fn ask(
    bus: &mut Bus,
    requests: impl Iterator<Item = Frame>,
    timeout: Duration,
    mut hear: impl FnMut(&Frame),
) -> Result<(), Error> {
    for request in requests {
        bus.send(&request)?;
        let (slot, mut is_busy) = (bus.time_of(&request).max(PACE), false);
        listen(bus, slot, |frame| {
            is_busy = true;
            hear(frame);
        })?;
        // A reply or other traffic may have kept the request from the bus.
        if is_busy {
            listen(bus, slot, &mut hear)?;
        }
    }
    listen(bus, timeout, hear)
}

pub(super) fn listen(
    bus: &mut Bus,
    time: Duration,
    mut hear: impl FnMut(&Frame),
) -> Result<(), Error> {
    let start = Instant::now();
    while let Some(rest) = time.checked_sub(start.elapsed()) {
        bus.receive(rest)?.inspect(&mut hear);
    }
    // Frames may have come in time while this program was not running.
    for _ in 0..BACKLOG {
        let Some(frame) = bus.receive(Duration::ZERO)? else {
            break;
        };
        hear(&frame);
    }
    Ok(())
}

impl Scan {
    fn hear(&mut self, frame: &Frame) {
        let packet = Packet(frame.mailbox());
        if let Some(node_id) = sender(frame, SDO_REPLY)
            && (packet.address() == DEVICE_TYPE || packet.is_abort())
        {
            self.node(node_id).answers = true;
        }
        if let (Some(node_id), &[byte]) = (sender(frame, ERROR_CONTROL), frame.data())
            && let Some(state) = NmtState::from_byte(byte)
        {
            self.node(node_id).state = Some(state);
        }
        let command = lss::Packet::of_reply(frame).map(lss::Packet::command);
        self.has_unconfigured |= matches!(command, Some(IDENTIFIED | IS_UNCONFIGURED));
    }

    fn node(&mut self, node_id: u8) -> &mut Found {
        self.nodes.entry(node_id).or_insert_with(|| Found {
            node_id,
            ..Found::default()
        })
    }
}

impl Found {
    fn describe(&mut self, remote: &mut Remote, known: &[Device]) -> Result<(), Error> {
        self.identity = remote.identity()?;
        if let Some(found) = self.identity {
            let matches = identity::recognise(remote, found, known)?;
            self.devices = matches.iter().map(|device| device.name.clone()).collect();
        }
        let mut read = |index, data_type| remote.try_read(Address::new(index, 0), data_type);
        if let Ok(Value::Integer(device_type)) = read(0x1000, DataType::UNSIGNED32)? {
            self.device_type = Some(device_type as u32);
        }
        if let Ok(Value::Text(name)) = read(0x1008, DataType::VISIBLE_STRING)? {
            self.name = Some(name.trim().to_owned());
        }
        Ok(())
    }
}
