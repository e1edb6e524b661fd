use edsmith_runtime::storage::Storage;
use edsmith_runtime::{Application, BitRate, Config, Dictionary, Fault, Frame, Instant, Node};

use crate::Can;

const CHECK_MICROS: u32 = 1000;
/// An overrun ends after this many checks without a loss, so that its EMCYs cannot flood the bus.
const OVERRUN_CHECKS: u16 = 1000;
/// Three frames take 48 ms at 10 kbit/s. What waits for longer has nobody to acknowledge it.
const DRAIN_MICROS: u32 = 50_000;
/// No interrupt tells that the transmitter has room again. The shortest frame takes about this long.
const RETRY_MICROS: u32 = 50;

/// Joins a node to a CAN controller: it passes frames both ways, follows the node's bit rate, and
/// reports overruns, error-passive and bus-off to the node.
pub struct Link<C> {
    can: C,
    /// The controller's rate, which lags behind the node's while its last frames leave.
    bit_rate: BitRate,
    rates_differ_since: Option<Instant>,
    next_check: Instant,
    overrun_checks: u16,
    /// The last check found the controller well and idle, and no frame has passed since.
    is_at_rest: bool,
    /// The last frame that the node has offered in this step could not be sent.
    is_refusing: bool,
}

impl<C: Can> Link<C> {
    /// Takes a controller, which stays off the bus until [`start`](Self::start).
    pub const fn new(can: C) -> Self {
        Self {
            can,
            bit_rate: BitRate::Kbit125,
            rates_differ_since: None,
            next_check: Instant::from_micros(0),
            overrun_checks: 0,
            is_at_rest: false,
            is_refusing: false,
        }
    }

    /// Starts the node, without the bit rates that the controller cannot reach, and joins the bus.
    pub fn start<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        node: &mut Node<D, S, A>,
        mut config: Config,
        now: Instant,
    ) {
        for &rate in BitRate::ALL {
            if !self.can.reaches(rate) {
                config = config.without_bit_rate(rate);
            }
        }
        self.next_check = now;
        node.start(config, now);
        self.set_bit_rate(node.bit_rate());
    }

    /// Passes on one received frame, and sends what is due. Gives the time for the next call.
    ///
    /// Call it earlier when a frame arrives, and after changing the node. Until then a program may
    /// sleep: on a quiet bus, that is until the node's `poll_at`.
    #[must_use]
    pub fn step<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        node: &mut Node<D, S, A>,
        now: Instant,
    ) -> Instant {
        if now.has_reached(self.next_check) {
            self.check_health(node, now);
        }
        let received = self.can.receive();
        if let Some(frame) = &received {
            self.is_at_rest = false;
            node.receive(frame, now);
        }
        self.follow_bit_rate(node.bit_rate(), now);
        self.is_refusing = false;
        node.poll(now, |frame| self.send(frame));

        let until_timer = now.micros_until(node.poll_at());
        now.plus_micros(if received.is_some() {
            0
        } else if self.is_refusing || node.bit_rate() != self.bit_rate {
            RETRY_MICROS
        } else if self.is_at_rest {
            until_timer
        } else {
            until_timer.min(now.micros_until(self.next_check))
        })
    }

    /// The controller.
    pub fn can_mut(&mut self) -> &mut C {
        &mut self.can
    }

    fn check_health<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        node: &mut Node<D, S, A>,
        now: Instant,
    ) {
        self.next_check = now.plus_micros(CHECK_MICROS);
        // Asked first, so that a bus-off in between cannot pass for rest.
        let is_idle = self.can.is_idle();
        let health = self.can.health();
        self.overrun_checks = match health.lost_frames {
            true => OVERRUN_CHECKS,
            false => self.overrun_checks.saturating_sub(1),
        };
        let overrun = self.overrun_checks != 0;
        node.report(Fault::Overrun, overrun);
        node.report(Fault::ErrorPassive, health.error_passive);
        node.report(Fault::BusOff, health.bus_off);
        self.is_at_rest = is_idle && !(overrun || health.error_passive || health.bus_off);
    }

    fn send(&mut self, frame: &Frame) -> bool {
        let is_taken = self.rates_differ_since.is_none() && self.can.send(frame);
        (self.is_at_rest, self.is_refusing) = (false, !is_taken);
        is_taken
    }

    /// Changes the controller's rate once its last frames have left.
    fn follow_bit_rate(&mut self, rate: BitRate, now: Instant) {
        if rate != self.bit_rate {
            let since = *self.rates_differ_since.get_or_insert(now);
            if !self.can.is_idle() && now.micros_since(since) < DRAIN_MICROS {
                return;
            }
            self.set_bit_rate(rate);
        }
        self.rates_differ_since = None;
    }

    fn set_bit_rate(&mut self, rate: BitRate) {
        self.bit_rate = rate;
        self.can.set_bit_rate(rate);
    }
}
