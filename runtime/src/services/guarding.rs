//! Node and life guarding (CiA 301, 7.2.8.3.2.1).

use super::clock::millis;
use super::heartbeat::{Producer, error_control_key};
use super::{Busy, Context, Transmitter, Work};
use crate::tables::condition::LIFE_GUARD;
use crate::wire::nmt::GUARD_TOGGLE;
use crate::zero::{Zero, state};
use crate::{Dictionary, Frame, Instant, NmtState};

state! {
    pub struct Guarding {
        period_start: Instant,
        /// The life time is counted in guard times, as it can be longer than the clock's range.
        periods_left: u8,
        toggle: u8,
        is_reply_due: bool,
    }
}

fn exists(cx: &Context<impl Dictionary>) -> bool {
    cx.tables().error_control.guard_time.exists()
}

impl Guarding {
    pub fn reset(&mut self, cx: &Context<impl Dictionary>) {
        if exists(cx) {
            *self = Self::ZERO;
        }
    }

    pub fn hear(&mut self, cx: &mut Context<impl Dictionary>, remote_key: u32) {
        let is_request = exists(cx) && remote_key == error_control_key(cx) | Frame::REMOTE;
        // A node uses one of the two protocols, and the heartbeat goes first.
        if is_request && cx.state() != NmtState::Initialising && !Producer::is_on(cx) {
            self.period_start = cx.now();
            self.periods_left = cx.word(cx.tables().error_control.life_time_factor) as u8;
            self.is_reply_due = true;
            cx.request(Work::Management);
            cx.set_condition(LIFE_GUARD, false);
            self.tick(cx);
        }
    }

    /// Life guarding starts again with the next request.
    pub fn stop(&mut self, cx: &mut Context<impl Dictionary>) {
        if exists(cx) {
            self.periods_left = 0;
            cx.set_condition(LIFE_GUARD, false);
        }
    }

    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>) {
        if exists(cx) && self.periods_left != 0 {
            let period = millis(cx.word(cx.tables().error_control.guard_time));
            let periods = cx.clock_mut().ticks(&mut self.period_start, period);
            self.periods_left = u32::from(self.periods_left).saturating_sub(periods) as u8;
            cx.set_condition(LIFE_GUARD, self.periods_left == 0);
        }
    }

    pub fn send(
        &mut self,
        cx: &Context<impl Dictionary>,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        if exists(cx) && self.is_reply_due {
            let reply = cx.state() as u8 | self.toggle;
            out.offer(error_control_key(cx), 1, reply.into())?;
            self.toggle ^= GUARD_TOGGLE;
            self.is_reply_due = false;
        }
        Ok(())
    }
}
