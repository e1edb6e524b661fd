//! A supervisor and simulated devices on one bus, in simulated time.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::time::Duration;

use edsmith_codegen::device::{Device, read_file};
use edsmith_host::sim::{Planned, Simulation, run_script, script};
use edsmith_runtime::client::supervisor::{Event, Network};
use edsmith_runtime::client::{Client, Link, Supervisor};
use edsmith_runtime::{Frame, Instant};

use crate::support::root;

#[edsmith_macros::canopen_network("macros/examples/machine.toml")]
pub struct Machine;

pub const MACHINE: [(&str, u8); 4] = [
    ("tr-lmp30", 5),
    ("temposonics-mh", 6),
    ("temposonics-mh", 7),
    ("macros/examples/module.toml", 10),
];

pub struct Wire {
    simulation: Simulation,
    inbox: VecDeque<Frame>,
    /// Every frame, with its time in microseconds.
    pub log: Vec<(u64, String)>,
    /// Frames that start with one of these reach nobody.
    pub lost: Vec<&'static str>,
    /// Writes to node 5 that start so.
    pub confirmed_and_ignored: Vec<&'static str>,
}

impl Wire {
    pub fn new(devices: &[(&str, u8)]) -> Self {
        let plan = |spec| {
            Device::open(spec, root(), &read_file)
                .unwrap()
                .plan()
                .unwrap()
        };
        let devices = devices
            .iter()
            .map(|&(spec, id)| (Planned::new(plan(spec)), Some(id)));
        let mut simulation = Simulation::new(devices.collect(), None).unwrap();
        drop(simulation.take_traffic());
        Self {
            simulation,
            inbox: VecDeque::new(),
            log: Vec::new(),
            lost: Vec::new(),
            confirmed_and_ignored: Vec::new(),
        }
    }

    #[track_caller]
    pub fn script(&mut self, text: &str) {
        let (lines, mut traffic) = (script::parse(text, &[]).unwrap(), Vec::new());
        run_script(&mut self.simulation, &lines, |it| traffic.push(*it)).unwrap();
        self.note(traffic);
    }

    /// A frame from a device that the simulator does not have.
    pub fn inject(&mut self, frame: &str) {
        self.inbox.push_back(frame.parse().unwrap());
    }

    fn is_lost(&self, frame: &Frame) -> bool {
        self.lost
            .iter()
            .any(|start| frame.to_string().starts_with(start))
    }

    fn collect(&mut self) {
        let traffic = self.simulation.take_traffic().collect();
        self.note(traffic);
    }

    fn note(&mut self, traffic: Vec<edsmith_host::sim::Traffic>) {
        for traffic in traffic {
            self.log.push((traffic.micros, traffic.frame.to_string()));
            if traffic.from_device && !self.is_lost(&traffic.frame) {
                self.inbox.push_back(traffic.frame);
            }
        }
    }

    /// The logged frames that start with one of these.
    pub fn frames(&self, starts: &[&str]) -> Vec<&str> {
        let frames = self.log.iter().map(|(_, frame)| frame.as_str());
        frames
            .filter(|frame| starts.iter().any(|it| frame.starts_with(it)))
            .collect()
    }

    pub fn times(&self, start: &str) -> Vec<u64> {
        let frames = self
            .log
            .iter()
            .filter(|(_, frame)| frame.starts_with(start));
        frames.map(|&(micros, _)| micros).collect()
    }

    pub fn client(&mut self, node_id: u8) -> Client<&mut Self> {
        Client::new(self, node_id)
    }
}

impl Link for Wire {
    type Error = Infallible;

    fn now(&mut self) -> Instant {
        Instant::from_micros(self.simulation.now() as u32)
    }

    fn send(&mut self, frame: &Frame) -> Result<(), Infallible> {
        let text = frame.to_string();
        if self
            .confirmed_and_ignored
            .iter()
            .any(|it| text.starts_with(it))
        {
            self.inject(&format!("585#60{}00000000", &text[6..12]));
        } else if !self.is_lost(frame) {
            self.simulation.send(*frame);
        }
        self.collect();
        Ok(())
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, Infallible> {
        let end = self.simulation.now() + timeout.as_micros() as u64;
        while self.inbox.is_empty() && self.simulation.now() < end {
            self.simulation.step(end);
            self.collect();
        }
        Ok(self.inbox.pop_front())
    }
}

pub struct Rig<N> {
    pub supervisor: Supervisor<N>,
    pub wire: Wire,
}

impl<N: Network + Default> Rig<N> {
    pub fn new(devices: &[(&str, u8)]) -> Self {
        Self {
            supervisor: Supervisor::new(N::default()),
            wire: Wire::new(devices),
        }
    }

    /// With all nodes running, and an empty log.
    pub fn booted(devices: &[(&str, u8)]) -> Self {
        let mut rig = Self::new(devices);
        let lines = rig.lines(1500);
        assert!(rig.supervisor.is_running(), "{lines:#?}");
        rig.wire.log.clear();
        rig
    }

    pub fn run(&mut self, millis: u32) -> Vec<Event> {
        let deadline = self.wire.now().plus_micros(millis * 1000);
        let next = || self.supervisor.run_until(&mut self.wire, deadline).unwrap();
        std::iter::from_fn(next).collect()
    }

    pub fn lines(&mut self, millis: u32) -> Vec<String> {
        self.run(millis).iter().map(Event::to_string).collect()
    }
}
