//! Finds the nodes on a bus.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use edsmith_codegen::device::Device;
use edsmith_codegen::model::{DataType, Value};
use edsmith_runtime::client::Identity;
use edsmith_runtime::{Address, Frame, NmtState};

use super::{Error, Remote, identity};
use crate::Bus;

/// Between two probes, so that an adapter's short queue does not overflow.
const PACE: Duration = Duration::from_millis(2);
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
}

#[derive(Debug, Default)]
pub struct Scan {
    pub nodes: BTreeMap<u8, Found>,
    /// Whether some device waits for LSS to give it a node-ID.
    pub has_unconfigured: bool,
}

/// Asks all nodes for 1000h at once, and then those that answer for their identities.
pub fn scan(bus: &mut Bus, known: &[Device], timeout: Duration) -> Result<Scan, Error> {
    let reads = (1..=127).map(|node| (0x600 + node, [0x40, 0x00, 0x10, 0, 0, 0, 0, 0]));
    // Devices without a node-ID know one or both of these LSS questions.
    let identify = (0x7E5, [0x4C, 0, 0, 0, 0, 0, 0, 0]);
    let fastscan = (0x7E5, [0x51, 0, 0, 0, 0, 0x80, 0, 0]);

    let mut scan = Scan::default();
    for (id, data) in reads.chain([identify, fastscan]) {
        bus.send(&Frame::standard(id, data))?;
        listen(bus, PACE, |frame| scan.hear(frame))?;
    }
    listen(bus, timeout, |frame| scan.hear(frame))?;

    for node in scan.nodes.values_mut().filter(|node| node.answers) {
        let described = node.describe(&mut Remote::new(bus, node.node_id, timeout), known);
        // A node that falls silent is listed with what it has told.
        if let Err(error @ Error::Bus(_)) = described {
            return Err(error);
        }
    }
    Ok(scan)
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
        let node_id = frame.raw_id() as u8 & 0x7F;
        match (frame.raw_id(), frame.data()) {
            _ if frame.is_extended() => {}
            (0x581..=0x5FF, [_, 0x00, 0x10, 0, ..] | [0x80, ..]) => {
                self.node(node_id).answers = true
            }
            (0x701..=0x77F, &[byte]) => {
                if let Some(state) = NmtState::from_byte(byte) {
                    self.node(node_id).state = Some(state);
                }
            }
            (0x7E4, [0x4F | 0x50, ..]) => self.has_unconfigured = true,
            _ => {}
        }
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
        let mut read = |index, data_type| match remote.read(Address::new(index, 0), data_type) {
            Ok(value) => Ok(Some(value)),
            Err(error) => error.into_reason().map(|_| None),
        };
        if let Some(Value::Integer(device_type)) = read(0x1000, DataType::UNSIGNED32)? {
            self.device_type = Some(device_type as u32);
        }
        if let Some(Value::Text(name)) = read(0x1008, DataType::VISIBLE_STRING)? {
            self.name = Some(name.trim().to_owned());
        }
        Ok(())
    }
}
