//! The main loop, which joins the board, the CAN controller and your code to the CANopen node.

use edsmith_runtime::{BitRate, Config, Fault, Instant};

use crate::Device;
use crate::board::{Board, Storage};
use crate::can::Can;

const TICK_MICROS: u32 = 1000;
/// Three frames take 48 ms at 10 kbit/s. What waits for longer has nobody to acknowledge it.
const DRAIN_MICROS: u32 = 50_000;
/// An overrun ends after this many ticks without a loss, so that its EMCYs cannot flood the bus.
const OVERRUN_TICKS: u16 = 1000;

pub type Node = edsmith_runtime::Node<Device, Storage, crate::sensor::Sensor>;

/// What the board sets up.
pub struct Parts {
    pub board: Board,
    pub can: Can,
    pub storage: Storage,
    pub config: Config,
    pub sensor: crate::sensor::Sensor,
}

/// What the CAN controller says of the bus.
pub struct Health {
    /// Frames have been lost since the last call.
    pub lost_frames: bool,
    pub error_passive: bool,
    pub bus_off: bool,
}

pub struct Firmware {
    node: Node,
    board: Board,
    pub can: Can,
    next_tick: Instant,
    /// The controller's rate, and when it was last the node's too.
    bit_rate: BitRate,
    rates_agreed_at: Instant,
    overrun_ticks: u16,
}

impl Firmware {
    // Inlined, so that the node is built in its place and not on the stack.
    #[inline(always)]
    pub fn new(parts: Parts) -> (Self, Config) {
        let firmware = Self {
            node: Node::new(Device::new(), parts.storage, parts.sensor),
            board: parts.board,
            can: parts.can,
            next_tick: Instant::default(),
            bit_rate: BitRate::Kbit125,
            rates_agreed_at: Instant::default(),
            overrun_ticks: 0,
        };
        (firmware, parts.config)
    }

    /// Loads the stored values, and joins the bus.
    pub fn start(&mut self, mut config: Config) {
        for &rate in BitRate::ALL {
            if !Can::reaches(rate) {
                config = config.without_bit_rate(rate);
            }
        }
        self.next_tick = self.board.now();
        self.node.start(config, self.next_tick);
        self.take_bit_rate();
    }

    /// Does what is due. Gives the microseconds until the next call, unless a frame comes first.
    pub fn step(&mut self) -> u32 {
        let now = self.board.now();
        if now.has_reached(self.next_tick) {
            self.tick(now);
        }
        let frame = self.can.receive();
        if let Some(frame) = &frame {
            self.node.receive(frame, now);
        }
        let may_send = self.follow_bit_rate(now);
        let mut all_taken = true;
        self.node.poll(now, |frame| {
            all_taken = may_send && self.can.send(frame);
            all_taken
        });
        if frame.is_some() || !all_taken {
            return 0;
        }
        let until_tick = now.micros_until(self.next_tick);
        until_tick.min(now.micros_until(self.node.poll_at()))
    }

    fn tick(&mut self, now: Instant) {
        // Ticks that a save has delayed are dropped, not made up for.
        let is_late = now.micros_since(self.next_tick) >= TICK_MICROS;
        self.next_tick = if is_late { now } else { self.next_tick }.plus_micros(TICK_MICROS);
        crate::sensor::tick(&mut self.node, now);

        let health = self.can.health();
        self.overrun_ticks = self.overrun_ticks.saturating_sub(1);
        if health.lost_frames {
            self.overrun_ticks = OVERRUN_TICKS;
        }
        self.node.report(Fault::Overrun, self.overrun_ticks != 0);
        self.node.report(Fault::ErrorPassive, health.error_passive);
        self.node.report(Fault::BusOff, health.bus_off);

        self.board.show(self.node.leds(now));
        self.board.feed_watchdog();
    }

    /// Changes the controller's rate once its last frames have left. Until then it takes no more.
    fn follow_bit_rate(&mut self, now: Instant) -> bool {
        if self.node.bit_rate() != self.bit_rate {
            if !self.can.is_idle() && now.micros_since(self.rates_agreed_at) < DRAIN_MICROS {
                return false;
            }
            self.take_bit_rate();
        }
        self.rates_agreed_at = now;
        true
    }

    fn take_bit_rate(&mut self) {
        self.bit_rate = self.node.bit_rate();
        self.can.set_bit_rate(self.bit_rate);
        log!("the bit rate is {} kbit/s", self.bit_rate.kbit());
    }
}

/// Folds a unique ID into the 32 bits of a serial number, with the FNV-1a hash.
pub fn serial_number(unique_id: &[u8]) -> u32 {
    let mix = |hash: u32, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    unique_id.iter().fold(0x811C_9DC5, mix)
}
