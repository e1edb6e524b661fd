//! Carries out a script's commands, in simulated or in real time.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use edsmith_runtime::wire::{cob_id, sdo};
use edsmith_runtime::{Fault, Frame};

use super::device::{SimulatedDevice, instant};
use super::script::{Action, Command, Line, Output};
use super::{Simulation, Traffic};

/// An expectation looks at the oldest frames first, and no script needs more of them than this.
const MOST_UNMATCHED: usize = 100_000;

/// A line that is wrong, or whose expectation has failed.
#[derive(Clone, Debug)]
pub struct Failure {
    pub span: Range<usize>,
    pub message: String,
    pub help: Option<String>,
}

pub(super) enum Progress {
    Done,
    WaitsUntil(u64),
}

#[derive(Default)]
pub(super) struct Runner {
    /// By identifier: what the devices have sent since the last command that was no expectation.
    unmatched: HashMap<(u32, bool), VecDeque<Traffic>>,
    started_at: Option<u64>,
}

fn identifier(frame: &Frame) -> (u32, bool) {
    (frame.raw_id(), frame.is_extended())
}

fn seconds(micros: u64) -> String {
    format!("{}.{:06} s", micros / 1_000_000, micros % 1_000_000)
}

impl Runner {
    pub fn observe(&mut self, traffic: &Traffic) {
        let frames = self
            .unmatched
            .entry(identifier(&traffic.frame))
            .or_default();
        if traffic.from_device && frames.len() < MOST_UNMATCHED {
            frames.push_back(*traffic);
        }
    }

    /// Takes a command as far as the present allows. It is called again while it waits.
    pub fn advance(
        &mut self,
        line: &Line,
        simulation: &mut Simulation,
    ) -> Result<Progress, Failure> {
        let start = *self.started_at.get_or_insert(simulation.now);
        let progress = self.attempt(&line.command, start, simulation);
        if !matches!(progress, Ok(Progress::WaitsUntil(_))) {
            self.started_at = None;
        }
        progress.map_err(|(message, help)| Failure {
            span: line.span.clone(),
            message,
            help,
        })
    }

    fn attempt(
        &mut self,
        command: &Command,
        start: u64,
        simulation: &mut Simulation,
    ) -> Result<Progress, (String, Option<String>)> {
        let now = simulation.now;
        let until = |time: u64| {
            if now < start + time {
                Progress::WaitsUntil(start + time)
            } else {
                Progress::Done
            }
        };
        if !matches!(
            command,
            Command::Expect { .. }
                | Command::ExpectNone { .. }
                | Command::Act(_, Action::ExpectOutput(..) | Action::ExpectPins(..))
        ) {
            self.unmatched.clear();
        }
        match command {
            Command::Send(frame) => simulation.send(*frame),
            Command::Wait(time) => return Ok(until(*time)),
            Command::Act(node, action) => simulation
                .act(*node, *action)
                .map_err(|message| (message, None))?,
            Command::Expect {
                id,
                pattern,
                within,
            } => {
                match self
                    .unmatched
                    .get_mut(&identifier(id))
                    .and_then(VecDeque::pop_front)
                {
                    Some(came) => compare(pattern, &came)?,
                    None if now < start + within => return Ok(until(*within)),
                    None => {
                        let message = format!(
                            "expected {pattern}, but nothing came on that identifier by {}",
                            seconds(now)
                        );
                        return Err((message, self.other_traffic()));
                    }
                }
            }
            Command::ExpectNone { id, time } => {
                // A frame at the very end belongs to what follows.
                let first = self
                    .unmatched
                    .get(&identifier(id))
                    .and_then(VecDeque::front);
                if let Some(came) = first.filter(|came| came.micros < start + (*time).max(1)) {
                    return Err((
                        format!(
                            "expected nothing, but {} came at {}",
                            came.frame,
                            seconds(came.micros)
                        ),
                        None,
                    ));
                }
                return Ok(until(*time));
            }
        }
        Ok(Progress::Done)
    }

    fn other_traffic(&self) -> Option<String> {
        let mut firsts: Vec<_> = self
            .unmatched
            .values()
            .filter_map(VecDeque::front)
            .collect();
        firsts.sort_by_key(|traffic| (traffic.micros, identifier(&traffic.frame)));
        let frames: Vec<_> = firsts
            .iter()
            .take(4)
            .map(|traffic| traffic.frame.to_string())
            .collect();
        (!frames.is_empty()).then(|| format!("on other identifiers came {}", frames.join(", ")))
    }
}

fn compare(pattern: &str, came: &Traffic) -> Result<(), (String, Option<String>)> {
    let text = came.frame.to_string();
    let mut digits = pattern.chars().zip(text.chars());
    if pattern.len() == text.len() && digits.all(|(wanted, digit)| wanted == '.' || wanted == digit)
    {
        return Ok(());
    }
    let packet = sdo::Packet(came.frame.mailbox());
    let is_abort = cob_id::sender(&came.frame, cob_id::SDO_REPLY).is_some() && packet.is_abort();
    let help =
        is_abort.then(|| format!("that is {}", edsmith_runtime::Abort::new(packet.number())));
    Err((
        format!(
            "expected {pattern}, but {text} came at {}",
            seconds(came.micros)
        ),
        help,
    ))
}

impl Simulation {
    pub fn act(&mut self, node: Option<u8>, action: Action) -> Result<(), String> {
        let by_label = self.devices.iter().any(|device| Some(device.label) == node);
        let is_meant = |device: &&mut SimulatedDevice| match node {
            Some(node) if by_label => device.label == node,
            node => node.is_none() || node == device.node.node_id(),
        };
        let mut outcome = Err(format!(
            "no device has the node-ID {}",
            node.unwrap_or_default()
        ));
        for device in self.devices.iter_mut().filter(is_meant) {
            let own = device.act(action, self.now);
            if matches!(action, Action::ExpectOutput(..)) {
                own.clone()?;
            }
            if matches!(action, Action::ExpectPins(address, _) if device.has_output_pins(address)) {
                own.clone()?;
            }
            outcome = outcome.or(own);
        }
        self.settle();
        outcome
    }
}

impl SimulatedDevice {
    fn act(&mut self, action: Action, now: u64) -> Result<(), String> {
        match action {
            Action::Move(channel, amount) => {
                let place = self.place_of(channel, now)?;
                if amount.is_angle != self.is_rotary() {
                    let (kind, unit) = if self.is_rotary() {
                        ("rotary", "deg")
                    } else {
                        ("linear", "mm")
                    };
                    return Err(format!("the device is {kind}, and measures in {unit}"));
                }
                let magnet = &mut self.magnets[channel];
                (magnet.place, magnet.speed) = if amount.is_rate {
                    (place, amount.raw)
                } else {
                    (amount.raw, 0)
                };
                magnet.since = now;
                magnet.present |= !amount.is_rate;
            }
            Action::Lose(channel) => {
                self.place_of(channel, now)?;
                self.magnets[channel].present = false;
            }
            Action::PowerCycle => self.power_cycle(now),
            Action::Swap(serial_number) => self.swap(serial_number, now)?,
            Action::Fault(fault, present) => self.set_fault(fault, present),
            Action::OwnFault(name, present) => {
                let mut own = self.node.dictionary().own_conditions();
                let number = own.position(|it| it == name);
                let number =
                    number.ok_or_else(|| format!("the device has no condition `{name}`"))?;
                self.set_fault(Fault::Own(number as u8), present);
            }
            Action::DamageStorage if self.damage_storage() => {}
            Action::DamageStorage => return Err("the state file cannot be written".into()),
            Action::Switches(..) if !self.node.has_switches() => {
                return Err("the device has no address switches".into());
            }
            Action::Switches(node_id, rate) => self.set_switches(node_id, rate)?,
            Action::Set(address, number) => self.set(address, number, now)?,
            Action::ExpectPins(address, wanted) => {
                if let Some(level) = self.output_unless(address, wanted)? {
                    return Err(format!("the output is {level} at {}", seconds(now)));
                }
            }
            Action::ExpectOutput(output, wanted) => {
                let leds = self.node.leds(instant(now));
                let is_on = match output {
                    Output::RunLed => leds.run,
                    Output::ErrorLed => leds.error,
                    Output::Termination => self
                        .node
                        .termination()
                        .ok_or("the device switches no termination")?,
                };
                if is_on != wanted {
                    return Err(format!(
                        "the output is {} at {}",
                        if is_on { "on" } else { "off" },
                        seconds(now)
                    ));
                }
            }
        }
        Ok(())
    }

    fn place_of(&self, channel: usize, now: u64) -> Result<i64, String> {
        let encoder = self.encoder().ok_or("the device is no encoder")?;
        match self.magnets.get(channel) {
            Some(magnet) => Ok(magnet.place_at(now, encoder)),
            None => Err(format!(
                "the device's last channel is {}",
                self.magnets.len()
            )),
        }
    }
}

/// Runs a script in simulated time, up to its first failure. `log` sees every frame on the bus.
pub fn run_script(
    simulation: &mut Simulation,
    script: &[Line],
    mut log: impl FnMut(&Traffic),
) -> Result<(), Failure> {
    let (mut runner, mut lines) = (Runner::default(), script);
    loop {
        for traffic in simulation.take_traffic() {
            log(&traffic);
            runner.observe(&traffic);
        }
        let Some((line, rest)) = lines.split_first() else {
            return Ok(());
        };
        match runner.advance(line, simulation)? {
            Progress::Done => lines = rest,
            Progress::WaitsUntil(limit) => simulation.step(limit),
        }
    }
}
