//! Your sensor. `board.rs` makes it, and is the place to hand it pins and peripherals.

use edsmith_runtime::encoder::Sample;
use edsmith_runtime::{Application, Instant};

use crate::Device;
use crate::analog::AnalogInput;
use crate::firmware::Node;

const CHANNELS: usize = 1;

pub struct Sensor {
    pub input: AnalogInput,
}

/// Runs each millisecond. The input's range is the whole measuring range, on every channel.
///
/// A real sensor gives `Sample::nanometres`, `Sample::counts` or `Sample::LOST`, and tells of its
/// faults with `node.report`.
pub fn tick(node: &mut Node, now: Instant) {
    let level = node.application_mut().input.read();
    let samples = [Sample::fraction(level.into(), 4096); CHANNELS];
    let in_use = node.channels().min(CHANNELS);
    node.measure(&samples[..in_use], now);
}

/// Hooks such as `on_write` go here, if the sensor has settings of its own.
impl Application<Device> for Sensor {}
