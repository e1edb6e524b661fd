//! The EMCY producer with its queue, and the error history.

use super::clock::tenths;
use super::cob_id;
use super::core::{Core, clear, only};
use super::output::{Busy, Transmitter, due, join};
use crate::storage::Storage;
use crate::tables::Pool;
use crate::tables::condition::QUEUE_OVERFLOW;
use crate::tables::{ABSENT, Entry, Slot};
use crate::values::Slots;
use crate::zero::state;
use crate::{Application, Dictionary, Instant};

state! {
    /// The ring of waiting messages, and the inhibit time.
    pub struct EmcyState {
        sent_at: Instant,
        first: u8,
        waiting: u8,
        inhibited: bool,
        /// A message found no room, which is reported as soon as there is some.
        lost: bool,
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    /// Records and sends an error, or with code 0 the end of one. The error register is added to
    /// the bits that the message has in that place.
    pub fn emit(&mut self, [head, tail]: [u32; 2]) {
        let (tables, register) = (self.tables(), self.show_errors());
        if head as u16 != 0 {
            self.record((head & 0xFFFF) | (head >> 24) << 16 | tail << 24);
        } else if register == 0 && tables.emcy.history_clears_itself {
            self.clear_history();
        }
        self.enqueue([head | u32::from(register) << 16, tail]);
    }

    pub fn enqueue(&mut self, message: [u32; 2]) {
        let Some(emcy) = only(&mut self.emcy) else {
            return;
        };
        let queue = self.queue.items_mut();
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
        if self.tables().emcy.history_depth != 0 {
            self.clear_history();
        }
    }

    #[inline(always)]
    pub fn time_emcy(&mut self) {
        let slot = self.tables().emcy.inhibit_time;
        if let Some(emcy) = only(&mut self.emcy) {
            if slot.exists() && emcy.inhibited {
                emcy.inhibited = !self
                    .clock
                    .has_passed(emcy.sent_at, tenths(self.od.word(slot)));
            }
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
            && !(objects.inhibit_time.exists() && emcy.inhibited)
            && let Some(&message) = self.queue.items().get(usize::from(emcy.first))
        {
            let cob_id = self.od.word(objects.cob_id);
            if cob_id::is_valid(cob_id) {
                out.offer(cob_id::key_in(&self.od, objects.cob_id), 8, join(message))?;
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
    #[inline(always)]
    fn history(&self) -> (Slot, &'static [Entry]) {
        let tables = self.tables();
        let (position, depth) = (tables.emcy.history, tables.emcy.history_depth);
        let count = tables.entry(position).filter(|_| depth != 0);
        let fields = tables.run(position + 1, depth.into());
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

    #[inline]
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
