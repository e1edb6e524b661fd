//! Simulated devices on one bus. They run the runtime that firmware runs, on a clock of their own.

mod device;
mod dictionary;
mod live;
mod pins;
mod runner;
pub mod script;
mod slots;

use std::collections::VecDeque;
use std::io;
use std::path::Path;

pub use device::SimulatedDevice;
pub use dictionary::Planned;
use edsmith_runtime::Frame;
pub use live::run_live;
pub use runner::{Failure, run_script};

use self::device::instant;
use crate::FileFlash;

const MEASURING_CYCLE: u64 = 1000;
/// How often a device sends TIME, if 1012h makes it the producer.
const TIME_CYCLE: u64 = 1_000_000;
/// Frames take no time, so devices that answer each other for ever must be made to wait.
const MOST_FRAMES_AT_ONCE: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Traffic {
    pub micros: u64,
    pub frame: Frame,
    /// A simulated device sent it.
    pub from_device: bool,
}

pub struct Simulation {
    pub devices: Vec<SimulatedDevice>,
    now: u64,
    measures: bool,
    /// Frames that have yet to reach the other devices, with their senders.
    in_flight: VecDeque<(Option<usize>, Frame)>,
    congested: bool,
    traffic: Vec<Traffic>,
}

impl Simulation {
    /// Powers the devices at time 0. Each may be given a node-ID.
    pub fn new(devices: Vec<(Planned, Option<u8>)>, state: Option<&Path>) -> io::Result<Self> {
        Self::with_serial_numbers(1.., devices, state)
    }

    pub fn with_serial_numbers(
        serial_numbers: impl IntoIterator<Item = u32>,
        devices: Vec<(Planned, Option<u8>)>,
        state: Option<&Path>,
    ) -> io::Result<Self> {
        let flashes = match state {
            Some(path) => FileFlash::open_several(path, devices.len())?,
            None => devices.iter().map(|_| FileFlash::in_memory()).collect(),
        };
        let numbered = devices.into_iter().zip(flashes).zip(serial_numbers);
        let devices: Vec<_> = numbered
            .map(|(((dictionary, node_id), flash), serial)| {
                SimulatedDevice::new(dictionary, node_id, serial, flash)
            })
            .collect();
        let mut simulation = Self {
            measures: devices.iter().any(|device| device.measures()),
            devices,
            now: 0,
            in_flight: VecDeque::new(),
            congested: false,
            traffic: Vec::new(),
        };
        simulation.settle();
        Ok(simulation)
    }

    /// Microseconds since the start.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// The frames on the bus since the last call.
    pub fn take_traffic(&mut self) -> std::vec::Drain<'_, Traffic> {
        self.traffic.drain(..)
    }

    /// Puts a frame on the bus, and lets the devices answer.
    pub fn send(&mut self, frame: Frame) {
        self.in_flight.push_back((None, frame));
        self.settle();
    }

    /// When a device next has something to do.
    pub fn next_event(&self) -> u64 {
        let waits = self
            .devices
            .iter()
            .map(|it| instant(self.now).micros_until(it.node.poll_at()));
        let timer = self.now + u64::from(waits.min().unwrap_or(u32::MAX)).max(1);
        let cycle = match self.measures || self.congested {
            true => MEASURING_CYCLE,
            false => TIME_CYCLE,
        };
        timer.min((self.now / cycle + 1) * cycle)
    }

    /// Lets time pass until the next event, but not beyond `limit`.
    pub fn step(&mut self, limit: u64) {
        if limit <= self.now {
            return;
        }
        self.now = self.next_event().min(limit);
        if self.now.is_multiple_of(MEASURING_CYCLE) {
            self.devices
                .iter_mut()
                .for_each(|device| device.tick(self.now));
        }
        if self.now.is_multiple_of(TIME_CYCLE) {
            self.devices
                .iter_mut()
                .for_each(|device| device.tell_time(self.now));
        }
        self.settle();
    }

    pub fn advance(&mut self, micros: u64) {
        let end = self.now + micros;
        while self.now < end {
            self.step(end);
        }
    }

    /// Polls the devices and delivers their frames, until the bus is quiet.
    fn settle(&mut self) {
        let (now, mut room) = (instant(self.now), MOST_FRAMES_AT_ONCE);
        let mut arriving = None;
        loop {
            for (number, device) in self.devices.iter_mut().enumerate() {
                let is_on_bus = device.is_on_bus();
                match arriving {
                    Some((sender, frame)) if is_on_bus && sender != Some(number) => {
                        device.node.receive(&frame, now)
                    }
                    _ => {}
                }
                // What one poll sends can make more due at the same instant.
                for _ in 0..3 {
                    device.node.poll(now, |frame| {
                        let accepted = is_on_bus && room != 0;
                        if accepted {
                            room -= 1;
                            self.in_flight.push_back((Some(number), *frame));
                        }
                        accepted
                    });
                    if !now.has_reached(device.node.poll_at()) {
                        break;
                    }
                }
            }
            arriving = self.in_flight.pop_front();
            let Some((sender, frame)) = arriving else {
                break;
            };
            let (micros, from_device) = (self.now, sender.is_some());
            self.traffic.push(Traffic {
                micros,
                frame,
                from_device,
            });
        }
        self.congested = room == 0;
    }
}

impl std::fmt::Display for Traffic {
    /// A line of a `candump -L` log.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (seconds, micros) = (self.micros / 1_000_000, self.micros % 1_000_000);
        write!(f, "({seconds}.{micros:06}) sim {}", self.frame)
    }
}
