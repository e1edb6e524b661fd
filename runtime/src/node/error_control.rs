//! The heartbeat producer and consumer, and node and life guarding.

use super::clock::{Watch, millis};
use super::cob_id;
use super::core::{Core, only};
use super::output::{Busy, Transmitter, due};
use crate::storage::Storage;
use crate::tables::Pool;
use crate::tables::condition::{HEARTBEAT_TIMEOUT, LIFE_GUARD};
use crate::values::Slots;
use crate::zero::{Zero, state};
use crate::{Abort, Application, Dictionary, Frame, Instant, NmtState};

const TOGGLE: u8 = 0x80;
const CONSUMER_TIME: u32 = 0xFFFF;

state! {
    /// Node and life guarding.
    pub struct Guarding {
        since: Instant,
        /// The life time is counted in guard times, as it can be longer than the clock's range.
        periods_left: u8,
        toggle: u8,
    }
}

/// The node that an entry of 1016h names.
fn producer(setting: u32) -> u32 {
    (setting >> 16) & 0xFF
}

fn is_in_use(setting: u32) -> bool {
    setting & CONSUMER_TIME != 0 && matches!(producer(setting), 1..=127)
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline]
    pub fn error_control_id(&self) -> u32 {
        match self.tables().error_control.cob_id {
            slot if slot.exists() => self.key_in(slot),
            _ => cob_id::ERROR_CONTROL + u32::from(self.node_id),
        }
    }

    #[inline(always)]
    pub fn hear_error_control(&mut self, frame: &Frame) {
        let tables = self.tables();
        if tables.error_control.guard_time.exists()
            && frame.key == self.error_control_id() | Frame::REMOTE
        {
            self.hear_guard_request();
        }
        let sender = frame.key.wrapping_sub(cob_id::ERROR_CONTROL);
        if !tables.consumers.is_empty() && matches!(sender, 1..=127) && frame.len == 1 {
            self.hear_heartbeat(sender, frame.bytes[0]);
        }
    }

    fn hear_guard_request(&mut self) {
        let objects = &self.tables().error_control;
        // A node uses one of the two protocols, and the heartbeat goes first.
        if self.state == NmtState::Initialising || self.od.word(objects.heartbeat_time) != 0 {
            return;
        }
        if let Some(guarding) = only(&mut self.guarding) {
            guarding.since = self.clock.now;
            guarding.periods_left = self.od.word(objects.life_time_factor) as u8;
        }
        self.due |= due::GUARD_REPLY;
        self.clock.wake_now();
        self.set_condition(LIFE_GUARD, false);
    }

    fn hear_heartbeat(&mut self, sender: u32, state: u8) {
        for (&slot, watch) in self
            .tables()
            .consumers
            .iter()
            .zip(self.consumers.items_mut())
        {
            // After a boot-up the producer may not be configured yet, so that starts no watch.
            let counts = state != NmtState::Initialising as u8 || watch.has_started();
            if counts && producer(self.od.word(slot)) == sender {
                watch.feed(&mut self.clock);
            }
        }
    }

    pub fn check_consumer(&self, unit: usize, setting: u32) -> Result<(), Abort> {
        let others = self.tables().consumers.iter().enumerate();
        let mut others = others.filter(|&(other, _)| other != unit);
        let taken = others.any(|(_, &slot)| {
            let other = self.od.word(slot);
            is_in_use(other) && producer(other) == producer(setting)
        });
        if taken && is_in_use(setting) {
            return Err(Abort::INCOMPATIBLE_PARAMETER);
        }
        Ok(())
    }

    pub fn restart_consumer(&mut self, unit: usize) {
        if let Some(watch) = self.consumers.items_mut().get_mut(unit) {
            *watch = Watch::ZERO;
            self.clock.wake_now();
        }
    }

    pub fn restart_heartbeat(&mut self, time: u32) {
        if let Some(since) = only(&mut self.heartbeat) {
            *since = self.clock.now;
            self.clock.wake_now();
            if time != 0 {
                self.due |= due::HEARTBEAT;
                self.stop_life_guarding();
            }
        }
    }

    /// Life guarding starts again with the next request.
    pub fn stop_life_guarding(&mut self) {
        if let Some(guarding) = only(&mut self.guarding) {
            guarding.periods_left = 0;
            self.set_condition(LIFE_GUARD, false);
        }
    }

    pub fn time_error_control(&mut self) {
        let objects = &self.tables().error_control;
        self.time_consumers();
        if let Some(since) = only(&mut self.heartbeat) {
            let period = millis(self.od.word(objects.heartbeat_time));
            if self.clock.ticks(since, period) {
                self.due |= due::HEARTBEAT;
            }
        }
        if let Some(guarding) = only(&mut self.guarding).filter(|state| state.periods_left != 0) {
            let (period, before) = (millis(self.od.word(objects.guard_time)), guarding.since);
            if self.clock.ticks(&mut guarding.since, period) {
                let periods = guarding.since.micros_since(before).checked_div(period);
                let periods = periods.unwrap_or(1).min(u8::MAX.into()) as u8;
                guarding.periods_left = guarding.periods_left.saturating_sub(periods);
                if guarding.periods_left == 0 {
                    self.set_condition(LIFE_GUARD, true);
                }
            }
        }
    }

    fn time_consumers(&mut self) {
        let tables = self.tables();
        if tables.consumers.is_empty() {
            return;
        }
        let mut late = false;
        for (unit, &slot) in tables.consumers.iter().enumerate() {
            let Some(watch) = self.consumers.items_mut().get_mut(unit) else {
                break;
            };
            let setting = self.od.word(slot);
            let expires = watch.expires(&mut self.clock, millis(setting & CONSUMER_TIME));
            late |= watch.is_late();
            if expires {
                self.raise_again(HEARTBEAT_TIMEOUT);
            }
            if expires && tables.error_control.timeout_zeroes_times {
                self.od.set_raw(slot, (setting & !CONSUMER_TIME).into());
                self.od.set_raw(tables.error_control.heartbeat_time, 0);
            }
        }
        self.set_condition(HEARTBEAT_TIMEOUT, late);
    }

    pub fn send_error_control(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        let (id, state) = (self.error_control_id(), self.state as u8);
        if only(&mut self.heartbeat).is_some() && self.due & due::HEARTBEAT != 0 {
            out.offer(id, 1, state.into())?;
            self.due &= !due::HEARTBEAT;
        }
        if let Some(guarding) = only(&mut self.guarding)
            && self.due & due::GUARD_REPLY != 0
        {
            out.offer(id, 1, (state | guarding.toggle).into())?;
            guarding.toggle ^= TOGGLE;
            self.due &= !due::GUARD_REPLY;
        }
        Ok(())
    }
}
