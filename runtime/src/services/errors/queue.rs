//! The EMCYs that wait for the transmitter, or for the inhibit time in 1015h.

use crate::services::clock::inhibit_time;
use crate::services::{Busy, Context, Transmitter, Work};
use crate::tables::{Layout, Pool, Tables};
use crate::wire::cob_id;
use crate::zero::state;
use crate::{Dictionary, Emergency, Instant};

state! {
    pub struct Queue<L: Layout> {
        sent_at: Instant,
        is_inhibited: bool,
        first: u8,
        len: u8,
        ring: Pool<L::EmcyQueue, Emergency>,
    }
}

impl<L: Layout> Queue<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.ring.reserve(tables);
    }

    pub fn clear(&mut self) {
        (self.len, self.is_inhibited) = (0, false);
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    fn place(&self, position: u8) -> usize {
        let place = usize::from(self.first) + usize::from(position);
        place.checked_rem(self.ring.len()).unwrap_or(0)
    }

    /// Returns whether there was room. A device without EMCY takes everything, and sends nothing.
    pub fn push(&mut self, cx: &mut Context<impl Dictionary>, message: Emergency) -> bool {
        let (place, has_room) = (
            self.place(self.len),
            usize::from(self.len) < self.ring.len(),
        );
        let Some(place) = self.ring.get_mut(place) else {
            return true;
        };
        if has_room {
            (*place, self.len) = (message, self.len + 1);
            cx.request(Work::Management);
        }
        has_room
    }

    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>) {
        let slot = cx.tables().emcy.inhibit_time;
        if slot.exists() && self.is_inhibited {
            let time = inhibit_time(cx.word(slot));
            self.is_inhibited = !cx.clock_mut().has_passed(self.sent_at, time);
        }
    }

    /// Returns whether a message has left the queue. In the stopped state they wait.
    pub fn send_one(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        out: &mut impl Transmitter,
    ) -> Result<bool, Busy> {
        let objects = &cx.tables().emcy;
        let may_send = !self.is_empty() && !self.is_inhibited && cx.communicates();
        let Some(message) = self.ring.get(self.place(0)).filter(|_| may_send) else {
            return Ok(false);
        };
        let cob_id = cx.word(objects.cob_id);
        if cob_id::is_valid(cob_id) {
            out.offer(cx.key(cob_id), 8, u64::from_le_bytes(message.encode()))?;
        }
        (self.first, self.len) = (self.place(1) as u8, self.len - 1);
        if objects.inhibit_time.exists() {
            (self.is_inhibited, self.sent_at) = (true, cx.now());
            self.tick(cx);
        }
        Ok(true)
    }
}
