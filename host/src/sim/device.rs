//! One simulated device: a node, and the world around it that outlasts a power cycle.

use edsmith_runtime::encoder::{LARGEST_RAW, Sample, TURN};
use edsmith_runtime::storage::Storage;
use edsmith_runtime::tables::{Encoder, Geometry};
use edsmith_runtime::types::TimeOfDay;
use edsmith_runtime::update::Updater;
use edsmith_runtime::{BitRate, Config, Dictionary, Fault, Instant, Node};
use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};

use super::dictionary::{Domains, Planned};
use super::pins::Pins;
use super::slots::{Programs, SimulatedSlots};
use crate::FileFlash;

const START_NANOMETRES: i64 = 100_000_000;
const START_ANGLE: i64 = TURN as i64 / 4;
/// A master that has sent "start" needs a moment before it listens for the boot-up message.
const SWAP_MICROS: u64 = 200_000;

#[derive(Clone, Copy, Default)]
pub(super) struct Magnet {
    pub present: bool,
    /// Where it was at the time `since`, in raw units, and how many of those it moves in a second.
    pub place: i64,
    pub speed: i64,
    pub since: u64,
}

impl Magnet {
    pub fn place_at(&self, now: u64, encoder: &Encoder) -> i64 {
        let moved = match self.speed {
            0 => 0,
            speed => (i128::from(speed) * i128::from(now - self.since)).div_euclid(1_000_000),
        };
        let place = i128::from(self.place) + moved;
        match i64::try_from(place) {
            Ok(place) if place.unsigned_abs() <= LARGEST_RAW as u64 => place,
            _ if encoder.geometry == Geometry::Linear => place.signum() as i64 * LARGEST_RAW,
            _ => place.rem_euclid(encoder.span.into()) as i64,
        }
    }
}

pub struct SimulatedDevice {
    pub node: Node<Planned, Updater<SimulatedSlots>, Domains>,
    blank: Planned,
    pub(super) config: Config,
    /// The node-ID that it was given, by which scripts know it.
    pub(super) label: u8,
    pub(super) magnets: Vec<Magnet>,
    pub(super) pins: Pins,
    samples: Vec<Sample>,
    faults: Vec<Fault>,
    /// While its bootloader is at work, it is off the bus.
    swap_ends_at: Option<u64>,
}

pub(super) fn instant(micros: u64) -> Instant {
    Instant::from_micros(micros as u32)
}

impl SimulatedDevice {
    pub(super) fn new(
        dictionary: Planned,
        node_id: Option<u8>,
        serial_number: u32,
        flash: FileFlash,
    ) -> Self {
        let tables = dictionary.__tables();
        let label = node_id.unwrap_or(tables.nmt.default_node_id);
        let slots = SimulatedSlots::new(flash, Programs::new(dictionary.product));
        let mut device = Self {
            node: Node::new(dictionary.clone(), Updater::new(slots), Domains::default()),
            pins: Pins::at_defaults(&dictionary),
            blank: dictionary,
            config: Config::new().node_id(label).serial_number(serial_number),
            label,
            magnets: vec![
                Magnet::default();
                tables.profiles.encoder.map_or(0, |it| it.channels.len())
            ],
            samples: Vec::new(),
            faults: Vec::new(),
            swap_ends_at: None,
        };
        device.node.start(device.config, instant(0));
        let place = if device.is_rotary() {
            START_ANGLE
        } else {
            START_NANOMETRES
        };
        let spacing = tables.profiles.encoder.map_or(0, |it| it.least_distance) as i64;
        for (channel, magnet) in device.magnets.iter_mut().enumerate() {
            magnet.present = channel < device.node.channels();
            magnet.place = place.saturating_add(spacing.saturating_mul(channel as i64));
        }
        device.measure(0);
        device
    }

    pub(super) fn encoder(&self) -> Option<&'static Encoder<'static>> {
        self.blank.__tables().profiles.encoder.as_ref()
    }

    /// Whether it looks at the world each millisecond.
    pub(super) fn measures(&self) -> bool {
        self.encoder().is_some() || self.pins.has_inputs() || self.blank.product.is_some()
    }

    pub(super) fn is_rotary(&self) -> bool {
        self.encoder()
            .is_some_and(|it| it.geometry != Geometry::Linear)
    }

    pub(super) fn power_cycle(&mut self, now: u64) {
        let old = self.node.storage_mut().slots_mut();
        let flash = std::mem::replace(old.storage.flash_mut(), FileFlash::in_memory());
        let slots = SimulatedSlots::new(flash, old.programs.after_boot());
        self.node = Node::new(self.blank.clone(), Updater::new(slots), Domains::default());
        self.swap_ends_at = None;
        self.node.start(self.config, instant(now));
        for &fault in &self.faults {
            self.node.report(fault, true);
        }
        self.measure(now);
    }

    /// The spare part has blank flash, and its predecessor's node-ID as its own.
    pub(super) fn swap(&mut self, serial_number: u32, now: u64) -> Result<(), String> {
        let slots = self.node.storage_mut().slots_mut();
        slots.programs = Programs::new(self.blank.product);
        let flash = slots.storage.flash_mut();
        let erased = flash.erase(0, flash.capacity() as u32);
        erased.map_err(|_| "the state file cannot be written")?;
        self.config = self.config.serial_number(serial_number);
        self.power_cycle(now);
        Ok(())
    }

    /// What firmware does each millisecond.
    pub(super) fn tick(&mut self, now: u64) {
        self.measure(now);
        let storage = self.node.storage_mut();
        if let Some(program) = storage.program() {
            program.work(instant(now), true);
        }
        if storage.slots_mut().wants_restart
            && now >= *self.swap_ends_at.get_or_insert(now + SWAP_MICROS)
        {
            self.power_cycle(now);
        }
    }

    pub(super) fn measure(&mut self, now: u64) {
        let Some(encoder) = self.encoder() else {
            let Pins { digital, analogue } = &self.pins;
            return self.node.set_input_pins(digital, analogue, instant(now));
        };
        self.samples.clear();
        self.samples
            .extend(self.magnets.iter().map(|magnet| match magnet.present {
                true => Sample::raw(magnet.place_at(now, encoder)),
                false => Sample::LOST,
            }));
        self.node.measure(&self.samples, instant(now));
    }

    /// The simulation starts at the start of CANopen's first day.
    pub(super) fn tell_time(&mut self, now: u64) {
        const DAY_MS: u64 = 86_400_000;
        let (millis, days) = ((now / 1000 % DAY_MS) as u32, (now / 1000 / DAY_MS) as u16);
        self.node.send_time(TimeOfDay { millis, days });
    }

    pub(super) fn set_fault(&mut self, fault: Fault, present: bool) {
        self.faults.retain(|&other| other != fault);
        self.faults.extend(present.then_some(fault));
        self.node.report(fault, present);
    }

    pub(super) fn set_switches(
        &mut self,
        node_id: u8,
        rate: Option<BitRate>,
    ) -> Result<(), String> {
        if let Some(limits) = self.blank.__tables().nmt.switch_limits {
            if node_id > limits.highest_node_id {
                return Err(format!(
                    "the switches reach no node-ID above {}",
                    limits.highest_node_id
                ));
            }
            if let Some(rate) = rate.filter(|&it| !limits.reach(it)) {
                let rates = BitRate::ALL.iter().filter(|&&it| limits.reach(it));
                let rates = Vec::from_iter(rates.map(|it| it.kbit().to_string())).join(", ");
                return Err(format!(
                    "the switches do not reach {rate}, only {rates} kbit/s"
                ));
            }
        }
        self.config = self
            .config
            .switches(node_id, rate.unwrap_or(self.node.bit_rate()));
        Ok(())
    }

    pub(super) fn is_on_bus(&self) -> bool {
        !self.faults.contains(&Fault::BusOff) && self.swap_ends_at.is_none()
    }

    pub(super) fn damage_storage(&mut self) -> bool {
        let slots = self.node.storage_mut().slots_mut();
        slots.storage.flash_mut().damage().is_ok()
    }
}
