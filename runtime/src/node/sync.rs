//! The SYNC consumer and producer, and the TIME consumer.

use super::clock::Watch;
use super::cob_id::{self, BIT_30, INVALID};
use super::core::{Core, only};
use super::output::{Busy, Transmitter, due};
use crate::storage::Storage;
use crate::tables::Pool;
use crate::tables::condition::{SYNC_LENGTH, SYNC_TIMEOUT};
use crate::types::{Scalar, TimeOfDay};
use crate::values::Slots;
use crate::zero::{Zero, state};
use crate::{Abort, Application, Dictionary, Frame, Instant};

const TIME_CONSUMER: u32 = 1 << 31;
const HIGHEST_OVERFLOW: u32 = 240;

state! {
    /// The SYNC producer, window and deadline.
    pub struct SyncState {
        period_start: Instant,
        window_start: Instant,
        watch: Watch,
        producing: bool,
        window_open: bool,
        window_closed: bool,
        /// The counter in the SYNC produced last.
        counter: u8,
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    pub fn is_sync(&self, frame: &Frame) -> bool {
        match &self.tables().sync {
            sync if sync.cob_id.exists() => frame.key == self.key_in(sync.cob_id),
            sync => sync.on_default_id && frame.key == cob_id::SYNC,
        }
    }

    #[inline(never)]
    pub fn hear_sync(&mut self, len: u8, counter: u8) {
        let overflow = self.tables().sync.overflow;
        // PDOs alone need no test, as they are active only in the operational state.
        let has_other_effects = overflow.exists() || !self.sync.items().is_empty() || !A::PASSIVE;
        if has_other_effects && !self.communicates() {
            return;
        }
        if overflow.exists() {
            let wrong = len != u8::from(self.od.word(overflow) != 0);
            self.set_condition(SYNC_LENGTH, wrong);
            if wrong {
                return;
            }
        }
        if let Some(sync) = only(&mut self.sync) {
            sync.watch.feed(&mut self.clock);
        }
        self.synchronise(if len == 0 { 0 } else { counter });
    }

    /// `counter` is 0 in a SYNC that has none.
    #[inline(always)]
    fn synchronise(&mut self, counter: u8) {
        if let Some(sync) = only(&mut self.sync) {
            sync.window_start = self.clock.now;
            (sync.window_open, sync.window_closed) = (true, false);
            self.clock.wake_now();
        }
        self.apply_synchronous_rpdos();
        self.notify(|app, od| app.on_sync(od));
        self.sample_synchronous_tpdos(counter);
    }

    pub fn is_past_sync_window(&self) -> bool {
        let length = self.od.word(self.tables().sync.window);
        self.sync.items().first().is_some_and(|sync| {
            let elapsed = self.clock.now.micros_since(sync.window_start);
            length != 0 && (sync.window_closed || (sync.window_open && elapsed > length))
        })
    }

    pub fn check_sync_cob_id(&self, old: u32, new: u32) -> Result<(), Abort> {
        if new & BIT_30 != 0 && !self.tables().sync.period.exists() {
            return Err(Abort::INVALID_VALUE);
        }
        // Bit 31 has no meaning here, and only a producer is bound to its CAN-ID.
        let stays_producer = old & new & BIT_30 != 0;
        let old = if stays_producer {
            old & !INVALID
        } else {
            INVALID
        };
        cob_id::check(old, new & !INVALID, self.tables().extended_ids)
    }

    pub fn check_sync_overflow(&self, overflow: u32) -> Result<(), Abort> {
        if self.od.word(self.tables().sync.period) != 0 {
            Err(Abort::WRONG_STATE)
        } else if overflow == 1 || overflow > HIGHEST_OVERFLOW {
            Err(Abort::INVALID_VALUE)
        } else {
            Ok(())
        }
    }

    /// A producer starts again with a whole period and a counter of 1.
    pub fn stop_sync(&mut self) {
        if let Some(sync) = only(&mut self.sync) {
            *sync = SyncState::ZERO;
            self.due &= !due::SYNC;
            self.clock.wake_now();
        }
    }

    pub fn time_sync(&mut self) {
        let objects = &self.tables().sync;
        let communicates = self.communicates();
        let Some(sync) = only(&mut self.sync).filter(|_| communicates) else {
            return;
        };
        let period = self.od.word(objects.period);
        let producing = self.od.word(objects.cob_id) & BIT_30 != 0;
        if !core::mem::replace(&mut sync.producing, producing) {
            sync.period_start = self.clock.now;
        }
        if producing && self.clock.ticks(&mut sync.period_start, period) {
            self.due |= due::SYNC;
        }
        let window = self.od.word(objects.window);
        if sync.window_open && window != 0 {
            sync.window_closed =
                (self.clock).has_passed(sync.window_start, window.saturating_add(1));
            sync.window_open = !sync.window_closed;
        }
        let limit = period.saturating_add(period / 2);
        (sync.watch).expires(&mut self.clock, if producing { 0 } else { limit });
        let late = sync.watch.is_late();
        self.set_condition(SYNC_TIMEOUT, late);
    }

    pub fn send_sync(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        let objects = &self.tables().sync;
        let Some(sync) = only(&mut self.sync).filter(|_| self.due & due::SYNC != 0) else {
            return Ok(());
        };
        let counter = match self.od.word(objects.overflow) as u8 {
            0 => 0,
            overflow if sync.counter >= overflow => 1,
            _ => sync.counter + 1,
        };
        let cob_id = self.od.word(objects.cob_id);
        if cob_id::is_valid(cob_id & !INVALID) {
            out.offer(cob_id::key(cob_id), counter.min(1), counter.into())?;
        }
        sync.counter = counter;
        self.due &= !due::SYNC;
        self.synchronise(counter);
        Ok(())
    }

    pub fn check_time_cob_id(&self, old: u32, new: u32) -> Result<(), Abort> {
        if new & BIT_30 != 0 {
            return Err(Abort::INVALID_VALUE);
        }
        let extended_ids = self.tables().extended_ids;
        cob_id::check(old ^ TIME_CONSUMER, new ^ TIME_CONSUMER, extended_ids)
    }

    #[inline(always)]
    pub fn hear_time(&mut self, frame: &Frame) {
        let cob_id = self.od.word(self.tables().time_cob_id);
        if cob_id & TIME_CONSUMER != 0
            && frame.key == cob_id::key(cob_id)
            && frame.len == 6
            && self.communicates()
        {
            let time = TimeOfDay::from_raw(u64::from_le_bytes(frame.bytes));
            self.notify(|app, od| app.on_time(od, time));
        }
    }
}
