//! The SYNC consumer and producer (CiA 301, 7.2.5).

use super::clock::Watch;
use super::{Busy, Context, Transmitter};
use crate::tables::condition::{SYNC_LENGTH, SYNC_TIMEOUT};
use crate::wire::cob_id::{self, PRODUCER};
use crate::zero::{state, zeros};
use crate::{Abort, Dictionary, Frame, Instant};

/// The time after a SYNC in which synchronous PDOs may travel (1007h).
#[derive(Clone, Copy, PartialEq, Eq)]
enum Window {
    /// There has been no SYNC.
    Unbounded,
    Open,
    /// It is known to be over, however the clock wraps.
    Closed,
}

zeros!(Window = Self::Unbounded);

state! {
    pub struct Sync {
        key: u32,
        last: Instant,
        period_start: Instant,
        watch: Watch,
        window: Window,
        is_producing: bool,
        is_due: bool,
        /// The counter in the SYNC produced last.
        counter: u8,
    }
}

/// Whether the device can produce SYNC, or cares when one comes.
fn is_timed(cx: &Context<impl Dictionary>) -> bool {
    let objects = &cx.tables().sync;
    objects.period.exists() || objects.window.exists()
}

impl Sync {
    pub fn configure(&mut self, cx: &Context<impl Dictionary>) {
        let objects = &cx.tables().sync;
        let cob_id = match objects.on_default_id {
            true => cob_id::SYNC.into(),
            false => cx.word(objects.cob_id),
        };
        self.key = if cx.communicates() {
            cx.key(cob_id)
        } else {
            Frame::NO_KEY
        };
        if !is_timed(cx) {
            return;
        }
        if !cx.communicates() {
            self.window = Window::Unbounded;
        }
        if !self.is_producing {
            // A producer starts with a whole period, and a counter of 1.
            (self.period_start, self.counter) = (cx.now(), 0);
        }
        self.is_producing = cob_id & PRODUCER != 0 && cx.communicates();
        self.is_due &= self.is_producing;
        if self.is_producing || !cx.communicates() {
            self.watch.pause();
        }
    }

    /// Forgets the SYNCs so far. [`configure`](Self::configure) must follow.
    pub fn restart(&mut self, cx: &Context<impl Dictionary>) {
        if !is_timed(cx) {
            return;
        }
        (self.is_producing, self.watch, self.window) = (false, Watch::Idle, Window::Unbounded);
        self.is_due = false;
    }

    /// The counter can change only while no SYNC is due (CiA 301, 7.5.2.22).
    pub fn check_overflow_change(cx: &Context<impl Dictionary>) -> Result<(), Abort> {
        let is_off = cx.word(cx.tables().sync.period) == 0;
        is_off.then_some(()).ok_or(Abort::WRONG_STATE)
    }

    pub fn listens_to(&self, cx: &Context<impl Dictionary>, frame: &Frame) -> bool {
        let objects = &cx.tables().sync;
        (objects.on_default_id || objects.cob_id.exists()) && frame.key == self.key
    }

    /// Gives the counter of a SYNC that counts. That is 0 unless 1019h asks for one.
    pub fn hear(&mut self, cx: &mut Context<impl Dictionary>, len: u8, counter: u8) -> Option<u8> {
        let overflow = cx.tables().sync.overflow;
        let has_counter = cx.word(overflow) != 0;
        let is_wrong = overflow.exists() && len != u8::from(has_counter);
        if overflow.exists() && is_wrong != cx.is_active(SYNC_LENGTH) {
            cx.set_condition(SYNC_LENGTH, is_wrong);
        }
        if is_wrong {
            return None;
        }
        if is_timed(cx) {
            (self.last, self.window) = (cx.now(), Window::Open);
            if cx.word(cx.tables().sync.period) != 0 && !self.is_producing && self.watch.feed() {
                cx.clock_mut().wake_now();
            }
        }
        Some(if has_counter { counter } else { 0 })
    }

    pub fn is_past_window(&self, cx: &Context<impl Dictionary>) -> bool {
        let length = cx.word(cx.tables().sync.window);
        length != 0
            && match self.window {
                Window::Unbounded => false,
                Window::Open => cx.now().micros_since(self.last) > length,
                Window::Closed => true,
            }
    }

    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>) {
        if !is_timed(cx) {
            return;
        }
        let period = cx.word(cx.tables().sync.period);
        if self.is_producing && cx.clock_mut().ticks(&mut self.period_start, period) != 0 {
            self.is_due = true;
        }
        if self.is_past_window(cx) {
            self.window = Window::Closed;
        }
        let limit = period.saturating_add(period / 2);
        self.watch.expires(cx.clock_mut(), self.last, limit);
        cx.set_condition(SYNC_TIMEOUT, self.watch == Watch::Late);
    }

    /// Gives the counter of a SYNC that has left, which the device's own PDOs then follow.
    pub fn send(
        &mut self,
        cx: &Context<impl Dictionary>,
        out: &mut impl Transmitter,
    ) -> Result<Option<u8>, Busy> {
        let objects = &cx.tables().sync;
        if !(objects.period.exists() && self.is_due) {
            return Ok(None);
        }
        let counter = match cx.word(objects.overflow) as u8 {
            0 => 0,
            overflow if self.counter >= overflow => 1,
            _ => self.counter + 1,
        };
        if self.key != cob_id::NMT.into() {
            out.offer(self.key, counter.min(1), counter.into())?;
        }
        (self.counter, self.last, self.window) = (counter, cx.now(), Window::Open);
        self.is_due = false;
        Ok(Some(counter))
    }
}
