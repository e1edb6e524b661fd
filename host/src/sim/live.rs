//! The simulation in real time, on a bus, with commands from a person or a pipe.

use std::io;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use edsmith_runtime::wire::cob_id::LSS_REPLY;

use super::runner::{Progress, Runner};
use super::script::{self, Line};
use super::{Failure, Simulation, Traffic};
use crate::Bus;

/// How long a typed command may have to wait for its turn.
const LONGEST_SLEEP: u64 = 10_000;

/// Runs until the bus is lost. `complain` is given each line that fails, and the run goes on.
pub fn run_live(
    simulation: &mut Simulation,
    bus: &mut Bus,
    commands: &Receiver<String>,
    mut log: impl FnMut(&Traffic),
    mut complain: impl FnMut(&str, &Failure),
) -> io::Result<std::convert::Infallible> {
    let start = Instant::now();
    let clock = || start.elapsed().as_micros() as u64;
    let mut runner = Runner::default();
    let mut current: Option<(String, Line)> = None;
    let mut arrived = None;
    let own = script::own_conditions(simulation.devices.iter().map(|it| it.node.dictionary()));
    loop {
        // The simulation lists a frame from the bus too, which must not go back there.
        let mut echo = arrived.take().inspect(|&frame| simulation.send(frame));
        let mut previous = None;
        for traffic in simulation.take_traffic() {
            let is_echo = !traffic.from_device && echo.take().is_some();
            // On a real bus, the equal answers of several nodes to an LSS request are one frame.
            let is_twin = previous.replace(traffic.frame) == Some(traffic.frame)
                && traffic.frame.raw_id() == u32::from(LSS_REPLY);
            if !(is_echo || is_twin) {
                bus.send(&traffic.frame)?;
            }
            log(&traffic);
            runner.observe(&traffic);
        }

        if let Some(text) = current
            .is_none()
            .then(|| commands.try_recv().ok())
            .flatten()
        {
            match script::parse(&text, &own) {
                Ok(mut lines) => current = lines.pop().map(|line| (text, line)),
                Err(failures) => failures.iter().for_each(|failure| complain(&text, failure)),
            }
            continue;
        }
        let mut limit = simulation
            .next_event()
            .min(simulation.now() + LONGEST_SLEEP);
        if let Some((text, line)) = &current {
            match runner.advance(line, simulation) {
                Ok(Progress::WaitsUntil(end)) => limit = limit.min(end),
                outcome => {
                    outcome.err().inspect(|failure| complain(text, failure));
                    current = None;
                    continue;
                }
            }
        }

        arrived = bus.receive(Duration::from_micros(limit.saturating_sub(clock())))?;
        simulation.step(clock().min(limit));
    }
}
