//! The supervisor in real time, over sockets.

use std::io::Write;
use std::process::Command;
use std::time::Duration;

use edsmith_host::Bus;
use edsmith_runtime::client::{Client, Link, Supervisor};

use crate::commands::MACHINE;
use crate::peer::{Peer, edsmith, fixture};
use crate::support;

const PATIENCE_MICROS: u32 = 60_000_000;

#[edsmith_macros::canopen_network("tests/network/valve.toml")]
struct Valve;

#[edsmith_macros::canopen_device("tests/client/valve.eds")]
struct Device;

pub struct Sim {
    peer: Peer,
    bus: String,
}

impl Sim {
    pub fn start(devices: &str) -> Self {
        let mut peer = Peer::start(&mut edsmith(&format!("sim {devices} --listen 127.0.0.1:0")));
        let bus = peer.line().replace("listening on ", "slcan:");
        Self { peer, bus }
    }

    pub fn edsmith(&self, words: &str) -> Command {
        edsmith(&format!("{words} --bus {}", self.bus))
    }
}

#[test]
fn the_example_logs_positions_and_recovers() {
    let source = include_str!("../../examples/controller.rs");
    assert!(source.lines().count() < 60);
    let Some(mut example) = support::example("controller") else {
        return;
    };
    let mut sim = Sim::start(MACHINE);
    let mut controller = Peer::start(example.arg(&sim.bus));
    let mut await_line = |part: &str| {
        let mut lines = (0..600).map(|_| controller.line());
        assert!(lines.any(|line| line.contains(part)), "no `{part}`");
    };
    await_line("boom 100.00 mm, stick 100.00 mm, bucket 100.00 mm");
    writeln!(sim.peer.input(), "position 6:1 250mm\npower-cycle 6").unwrap();
    await_line("boom 100.00 mm, stick 250.00 mm");
    writeln!(sim.peer.input(), "swap 5:0x4711").unwrap();
    await_line("00004711 in place of");
    await_line("boom 100.00 mm, stick 250.00 mm");
}

#[test]
fn it_boots_a_local_node_of_python_canopen() {
    let Some(mut python) = support::python() else {
        return;
    };
    let mut bus = Bus::listen("127.0.0.1:0").unwrap();
    python
        .arg(fixture("local_node.py"))
        .arg(bus.local_address().unwrap().to_string());
    let _peer = Peer::start(python.arg(fixture("valve.eds")));
    let mut supervisor = Supervisor::new(Valve::new());
    let deadline = bus.now().plus_micros(PATIENCE_MICROS);
    while !supervisor.is_running() {
        let event = supervisor.run_until(&mut bus, deadline).unwrap();
        assert!(event.is_some(), "{:?}", supervisor.status(9));
    }
    let mut client = Client::new(supervisor.lend(&mut bus), 9);
    client.set_timeout(Duration::from_micros(PATIENCE_MICROS.into()));
    let mut label = [0; 16];
    assert_eq!(
        client.read_bytes(device::LABEL, &mut label).unwrap(),
        "boom valve"
    );
    assert_eq!(client.read(device::GAIN).unwrap(), 2.5);
    assert_eq!(client.read(device::CYCLE_LIMIT).unwrap(), 5_000_000_000);
    assert_eq!(client.read(device::X1A00_01).unwrap(), 0x2002_0018);
}
