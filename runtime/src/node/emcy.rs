//! The EMCY producer with its queue, and the error history.

use super::clock::tenths;
use super::cob_id;
use super::core::{Core, clear, only};
use super::output::{Busy, Transmitter, due};
use crate::storage::Storage;
use crate::tables::condition::QUEUE_OVERFLOW;
use crate::tables::{ABSENT, Entry, Slot};
use crate::values::Slots;
use crate::{Application, Dictionary, Instant};

/// The ring of waiting messages, and the inhibit time.
#[derive(Clone, Copy, Default)]
pub struct EmcyState {
    sent_at: Instant,
    first: u8,
    waiting: u8,
    inhibited: bool,
    /// A message found no room, which is reported as soon as there is some.
    lost: bool,
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    /// Records and sends an error, or with code 0 the end of one. `passing` bits are added to the
    /// register in this message alone.
    pub fn emit(&mut self, code: u16, passing: u8, data: [u8; 5]) {
        let register = self.error_register() | passing;
        let ([low, high], [a, b, c, d, e]) = (code.to_le_bytes(), data);
        if code != 0 {
            self.record(u32::from_le_bytes([low, high, a, b]));
        } else if register == 0 && self.tables().emcy.history_clears_itself {
            self.clear_history();
        }
        self.enqueue([low, high, register, a, b, c, d, e]);
    }

    pub fn enqueue(&mut self, message: [u8; 8]) {
        let Some(emcy) = only(&mut self.emcy) else {
            return;
        };
        let queue = self.queue.as_mut();
        let (first, waiting) = (usize::from(emcy.first), usize::from(emcy.waiting));
        let place = (first + waiting).checked_rem(queue.len()).unwrap_or(0);
        let has_room = waiting < queue.len();
        match queue.get_mut(place) {
            Some(place) if has_room => (*place, emcy.waiting) = (message, emcy.waiting + 1),
            _ => emcy.lost = true,
        }
        self.due |= due::EMCY;
    }

    pub fn reset_emcy(&mut self) {
        clear(&mut self.emcy);
        self.clear_history();
    }

    pub fn time_emcy(&mut self) {
        let inhibit_time = tenths(self.od.word(self.tables().emcy.inhibit_time));
        if let Some(emcy) = only(&mut self.emcy) {
            emcy.inhibited = inhibit_time != 0
                && emcy.inhibited
                && !self.clock.has_passed(emcy.sent_at, inhibit_time);
            if emcy.waiting != 0 {
                self.due |= due::EMCY;
            }
        }
    }

    /// In the stopped state the messages wait.
    pub fn send_emcy(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        let objects = &self.tables().emcy;
        while self.communicates()
            && let Some(emcy) = only(&mut self.emcy)
            && emcy.waiting != 0
            && !emcy.inhibited
            && let Some(&message) = self.queue.as_ref().get(usize::from(emcy.first))
        {
            let cob_id = self.od.word(objects.cob_id);
            if cob_id::is_valid(cob_id) {
                out.offer(cob_id, message, 8)?;
            }
            emcy.first = (emcy.first + 1).checked_rem(objects.queue).unwrap_or(0);
            emcy.waiting -= 1;
            if self.od.word(objects.inhibit_time) != 0 {
                (emcy.inhibited, emcy.sent_at) = (true, self.clock.now);
                self.clock.wake_now();
            }
            let lost = core::mem::take(&mut emcy.lost);
            if lost || emcy.waiting == 0 {
                self.set_condition(QUEUE_OVERFLOW, lost);
            }
        }
        self.due &= !due::EMCY;
        Ok(())
    }

    /// The count in 1003h, and its fields from the newest on.
    fn history(&self) -> (Slot, &'static [Entry]) {
        let tables = self.tables();
        let (position, depth) = (tables.emcy.history, tables.emcy.history_depth);
        let count = tables.entry(position).filter(|_| depth != 0);
        let fields = tables.entries_after(position, depth);
        (count.map_or(ABSENT, Entry::slot), fields)
    }

    fn record(&mut self, mut error: u32) {
        let (count, fields) = self.history();
        for field in fields {
            let older = self.od.word(field.slot());
            self.od.set_raw(field.slot(), error.into());
            error = older;
        }
        let recorded = self.od.word(count).saturating_add(1);
        (self.od).set_raw(count, recorded.min(fields.len() as u32).into());
    }

    pub fn clear_history(&mut self) {
        let (count, fields) = self.history();
        self.od.set_raw(count, 0);
        for field in fields {
            self.od.set_raw(field.slot(), 0);
        }
    }

    pub fn has_recorded(&self, subindex: u8) -> bool {
        u32::from(subindex) <= self.od.word(self.history().0)
    }
}
