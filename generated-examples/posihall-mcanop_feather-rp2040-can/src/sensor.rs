//! Your sensor.

use edsmith_firmware::Logic;
use edsmith_runtime::{Application, Instant, Node, encoder::Sample, storage::Storage};

use crate::Device;

pub const CHANNELS: usize = 1;

/// What the sensor needs of a board. A test has a fake one.
pub trait Hardware {
    /// A real sensor gives `Sample::nanometres`, `Sample::counts` or `Sample::LOST`.
    fn sample(&mut self) -> [Sample; CHANNELS];
}

pub struct Sensor<H> {
    pub hardware: H,
}

impl<H: Hardware> Logic<Device> for Sensor<H> {
    /// Runs each millisecond. A sensor can also tell of its faults, with `node.report`.
    fn tick<S: Storage>(node: &mut Node<Device, S, Self>, now: Instant) {
        let samples = node.application_mut().hardware.sample();
        node.measure(&samples[..node.channels().min(CHANNELS)], now);
    }
}

/// Hooks such as `on_write` go here, if the sensor has settings of its own.
impl<H: Hardware> Application<Device> for Sensor<H> {}
