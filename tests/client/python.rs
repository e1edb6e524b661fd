//! Against code that is not ours: python-canopen and python-can.

use std::time::Duration;

use edsmith_host::Bus;
use edsmith_runtime::client::{
    Client, Emergency, HeartbeatEvent, HeartbeatMonitor, Identity, NmtCommand, Polled,
};
use edsmith_runtime::entry::{Entry, ReadWrite};
use edsmith_runtime::types::{Domain, I24, VisibleString};
use edsmith_runtime::{Abort, Frame, Instant, NmtState};

use crate::hub::{self, PATIENCE};
use crate::peer::{Peer, fixture};
use crate::support;

/// A LocalNode of `valve.eds` as node 9, once it has sent its greeting.
pub fn local_node() -> Option<(Client<Bus>, Peer)> {
    let hub = hub::listen();
    let peer = Peer::start(
        support::python()?
            .arg(fixture("local_node.py"))
            .arg(hub.local_address()?.to_string())
            .arg(fixture("valve.eds")),
    );
    let mut client = Client::new(hub, 9);
    client.set_timeout(PATIENCE);
    let greeting = client.wait_for(PATIENCE, Emergency::from_frame).unwrap();
    let emergency = Emergency {
        code: 0x4210,
        register: 9,
        data: [1, 2, 0, 0, 0],
    };
    assert_eq!(greeting, (9, emergency));
    Some((client, peer))
}

fn entry<T>(index: u16) -> Entry<T, ReadWrite> {
    Entry::new(index, 0)
}

#[test]
fn a_local_node_is_read_and_written() {
    let Some((mut client, _peer)) = local_node() else {
        return;
    };
    let identity = Identity::from([0xABC, 0x1234, 0x0001_0002, 77]);
    assert_eq!(client.identity().unwrap(), identity);
    assert_eq!(client.read(entry::<I24>(0x2002)).unwrap().get(), -70_000);
    assert_eq!(client.read(entry::<f32>(0x2003)).unwrap(), 0.1);
    client.write(entry(0x2004), u64::MAX - 1).unwrap();
    assert_eq!(client.read(entry::<u64>(0x2004)).unwrap(), u64::MAX - 1);

    let refusal = client.write(entry(0x1000), 0_u32).unwrap_err();
    assert_eq!(refusal.abort(), Some(Abort::READ_ONLY));
    let refusal = client.read(entry::<u8>(0x5555)).unwrap_err();
    assert_eq!(refusal.abort(), Some(Abort::NO_OBJECT));

    let mut buffer = [0; 300];
    let name = client.read_bytes(entry::<VisibleString>(0x1008), &mut buffer);
    assert_eq!(name.unwrap(), "Proportional valve");
    // LocalNode has no block transfer: it refuses a download and switches an upload.
    for (len, block) in (1..=16).chain([300]).flat_map(|n| [(n, false), (n, true)]) {
        client.set_block_transfer(block);
        let data: Vec<u8> = (0..len)
            .map(|n| (n + len + u32::from(block)) as u8)
            .collect();
        client.write_bytes(entry::<Domain>(0x2007), &data).unwrap();
        let back = client.read_bytes(entry::<Domain>(0x2007), &mut buffer);
        assert_eq!(back.unwrap(), data);
    }
}

#[test]
fn a_local_node_obeys_nmt_through_a_polled_driver() {
    let Some((client, peer)) = local_node() else {
        return;
    };
    let start = std::time::Instant::now();
    let clock = || Instant::from_micros(start.elapsed().as_micros() as u32);
    let mut client = Client::new(Polled::new(client.into_link(), clock), 9);
    client.set_timeout(PATIENCE);
    client.write(entry(0x1017), 20_u16).unwrap();

    let mut monitor = HeartbeatMonitor::new(9, Duration::from_secs(1));
    for (command, state) in [
        (NmtCommand::Start, NmtState::Operational),
        (NmtCommand::Stop, NmtState::Stopped),
    ] {
        client.nmt(command).unwrap();
        let is_reached = |event: &HeartbeatEvent| *event == HeartbeatEvent::State(state);
        let reached = |frame: &Frame| monitor.receive(frame, clock()).filter(is_reached);
        client.wait_for(PATIENCE, reached).unwrap();
    }
    drop(peer);
}

#[test]
#[cfg(target_os = "linux")]
fn python_can_understands_us_over_a_serial_port() {
    let Some(mut python) = support::python() else {
        return;
    };
    let mut peer = Peer::start(python.arg(fixture("serial_echo.py")));
    let mut bus = Bus::open(&format!("slcan:{},bit-rate=250k", peer.line())).unwrap();
    for (frame, understood) in [
        ("601#400A0D0011130300", "11 0x601 8 400a0d0011130300"),
        ("080#", "11 0x80 0 "),
        ("701#R1", "11 0x701 1 remote"),
        ("1ABCDEF0#FF", "29 0x1abcdef0 1 ff"),
        ("00000001#R8", "29 0x1 8 remote"),
    ] {
        let frame = frame.parse().unwrap();
        bus.send(&frame).unwrap();
        assert_eq!(bus.receive(PATIENCE).unwrap(), Some(frame));
        assert_eq!(peer.line(), understood);
    }
    drop(peer);
    let error = bus.receive(PATIENCE).unwrap_err().to_string();
    assert!(error.starts_with("lost the bus `slcan:/dev/"), "{error}");
}

/// A LocalNode for commands to talk to.
pub struct Valve {
    _peer: Peer,
    pub client: Client<Bus>,
    bus: String,
}

impl Valve {
    pub fn start() -> Option<Self> {
        let (mut client, _peer) = local_node()?;
        let bus = hub::spec(client.link());
        Some(Self { _peer, client, bus })
    }

    pub fn edsmith(&self, words: &str) -> std::process::Command {
        let (command, rest) = words.split_once(' ').unwrap_or((words, ""));
        crate::peer::edsmith(&format!(
            "{command} --bus {} --timeout 10s {rest}",
            self.bus
        ))
    }
}
