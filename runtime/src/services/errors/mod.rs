//! Errors (CiA 301, 7.2.7): the error register, the status bits, and what the EMCYs say.
//!
//! The node keeps for each error whether the bus knows of it. So while EMCYs cannot leave, in the
//! stopped state or behind a full queue, nothing piles up: afterwards it tells what has ended, and
//! then what is wrong now. The history has every error, also one that the bus never heard of.

mod history;
mod queue;

pub use history::{clear_history, is_recorded};

use self::queue::Queue;
use super::{Busy, Context, Transmitter, Work};
use crate::tables::condition::QUEUE_OVERFLOW;
use crate::tables::{ErrorClass, Layout, Pool, Tables};
use crate::values::Untyped;
use crate::wire::emcy::GENERIC_ERROR;
use crate::zero::{Zero, state, zeros};
use crate::{Dictionary, Emergency, NmtState};

/// Values of 1029h (CiA 301, 7.5.2.32). Any other leaves the NMT state alone.
const LEAVE_OPERATIONAL: u32 = 0;
const STOP: u32 = 2;

const ERROR_RESET: Emergency = Emergency::ZERO;

zeros!(
    Emergency = Self {
        code: 0,
        register: 0,
        data: [0; 5],
    }
);

/// The change of state that an error asks for. It waits, so that the error's EMCY can leave first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum FallBack {
    None,
    LeaveOperational,
    Stop,
}

zeros!(FallBack = Self::None);

/// Where an error stands. It is active if it has either bit.
const TOLD: u8 = 1 << 0;
const TO_BE_TOLD: u8 = 1 << 1;

state! {
    pub struct Errors<L: Layout> {
        /// The conditions that the errors last followed.
        followed: u32,
        /// The value of 1001h.
        register: u8,
        /// An error has ended that the bus still takes for active.
        has_ended: bool,
        /// The bus has missed an EMCY for lack of room.
        has_lost: bool,
        fall_back: FallBack,
        queue: Queue<L>,
        /// One for each place in `own`, and then one for each reaction of the tables.
        standings: Pool<L::Errors, u8>,
        /// The application's errors. The last place is shared by all that find none of their own.
        own: Pool<L::ApplicationErrors, Emergency>,
    }
}

/// Errors are numbered through: first the application's, then the reactions of the tables.
impl<L: Layout> Errors<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.queue.reserve(tables);
        self.standings.reserve(tables);
        self.own.reserve(tables);
    }

    #[inline(never)]
    fn error(&self, cx: &Context<impl Dictionary>, number: usize) -> &Emergency {
        match cx
            .tables()
            .reactions
            .get(number.wrapping_sub(self.own.len()))
        {
            Some(reaction) => &reaction.error,
            None => self.own.get(number).unwrap_or(&ERROR_RESET),
        }
    }

    fn is_active(&self, number: usize) -> bool {
        self.standings.get(number).is_some_and(|&it| it != 0)
    }

    /// After a reset the bus knows of no error. What is still wrong is reported anew.
    pub fn reset(&mut self, cx: &mut Context<impl Dictionary>, keeps_own: bool) {
        self.queue.clear();
        clear_history(cx);
        (self.followed, self.has_ended, self.has_lost) = (0, false, false);
        for number in 0..self.standings.len() {
            let was_active = self.standings.get_mut(number).map(core::mem::take) != Some(0);
            if was_active && keeps_own && number < self.own.len() {
                self.begin(cx, number);
            }
        }
        self.fall_back = FallBack::None;
    }

    /// Asks for the NMT state that a sub-index of 1029h names.
    pub fn fall_back(&mut self, cx: &mut Context<impl Dictionary>, class: &ErrorClass) {
        self.fall_back = self.fall_back.max(match cx.od().look_up(class.behaviour) {
            LEAVE_OPERATIONAL => FallBack::LeaveOperational,
            STOP => FallBack::Stop,
            _ => FallBack::None,
        });
        cx.request(Work::Management);
    }

    /// The state that the node is to enter because of an error.
    pub fn take_fall_back(&mut self, cx: &Context<impl Dictionary>) -> Option<NmtState> {
        match core::mem::replace(&mut self.fall_back, FallBack::None) {
            FallBack::LeaveOperational if cx.is_operational() => Some(NmtState::PreOperational),
            FallBack::Stop if cx.communicates() => Some(NmtState::Stopped),
            _ => None,
        }
    }

    /// Has conditions reported again that are active already, for another cause.
    pub fn renew(&mut self, conditions: u32) {
        self.followed &= !conditions;
    }

    /// The conditions that have begun since the errors last followed them.
    pub fn onsets(&self, cx: &Context<impl Dictionary>) -> u32 {
        cx.conditions() & !self.followed
    }

    /// The conditions that have ended since they were last followed.
    pub fn endings(&self, cx: &Context<impl Dictionary>) -> u32 {
        self.followed & !cx.conditions()
    }

    pub fn lags_behind(&self, cx: &Context<impl Dictionary>) -> bool {
        self.followed != cx.conditions()
    }

    /// Brings errors, status bits and the NMT state in line with the conditions.
    pub fn follow(&mut self, cx: &mut Context<impl Dictionary>) {
        let (tables, active) = (cx.tables(), cx.conditions());
        let before = core::mem::replace(&mut self.followed, active);
        for indicator in tables.indicators {
            let others = cx.od().look_up(indicator.slot) & !indicator.bits;
            let is_lit = (active & indicator.when != 0) != indicator.inverted;
            cx.set_word(
                indicator.slot,
                others | if is_lit { indicator.bits } else { 0 },
            );
        }
        for class in tables.error_classes {
            if active & !before & class.when != 0 {
                self.fall_back(cx, class);
            }
        }
        let first = self.own.len();
        for (place, reaction) in tables.reactions.iter().enumerate() {
            if active & reaction.when == 0 {
                self.end(cx, first + place);
            }
        }
        self.publish(cx);
        for (place, reaction) in tables.reactions.iter().enumerate() {
            if active & reaction.when != 0 && before & reaction.when == 0 {
                self.begin(cx, first + place);
            }
        }
    }

    /// An error that is active already is told again, for its further cause.
    fn begin(&mut self, cx: &mut Context<impl Dictionary>, number: usize) {
        history::record(cx, self.error(cx, number));
        if let Some(standing) = self.standings.get_mut(number) {
            self.has_lost |= *standing & TO_BE_TOLD != 0 && cx.communicates();
            *standing |= TO_BE_TOLD;
        }
        self.publish(cx);
    }

    fn end(&mut self, cx: &Context<impl Dictionary>, number: usize) {
        let standing = self.standings.get_mut(number).map_or(0, core::mem::take);
        if standing & TOLD != 0 {
            self.has_ended = true;
        } else if standing != 0 && cx.communicates() {
            self.has_lost = true;
        }
    }

    /// Updates the error register, and queues what the bus does not know yet.
    fn publish(&mut self, cx: &mut Context<impl Dictionary>) {
        let (options, mut register) = (&cx.tables().emcy, 0);
        for number in 0..self.standings.len() {
            if self.is_active(number) {
                register |= self.error(cx, number).register & options.register_mask;
            }
        }
        if options.history_clears_itself && register == 0 && self.register != 0 {
            clear_history(cx);
        }
        self.register = register;
        cx.set_word(options.register, register.into());

        // The end goes first, so that the last EMCY is never "no error" with one still to be told.
        if self.has_ended && self.enqueue(cx, ERROR_RESET) {
            self.has_ended = false;
        }
        for number in 0..self.standings.len() {
            if self
                .standings
                .get(number)
                .is_some_and(|it| it & TO_BE_TOLD != 0)
                && self.enqueue(cx, *self.error(cx, number))
                && let Some(standing) = self.standings.get_mut(number)
            {
                *standing = TOLD;
            }
        }
    }

    /// Returns whether the message will be sent.
    fn enqueue(&mut self, cx: &mut Context<impl Dictionary>, mut message: Emergency) -> bool {
        message.register = message.register & cx.tables().emcy.register_mask | self.register;
        cx.communicates() && self.queue.push(cx, message)
    }

    /// Records and sends something that does not last, such as a cam that switches.
    pub fn emit(&mut self, cx: &mut Context<impl Dictionary>, event: &Emergency) {
        history::record(cx, event);
        // Stale events would only crowd out what is wrong when the node leaves the stopped state.
        self.has_lost |= !self.enqueue(cx, *event) && cx.communicates();
    }

    /// Sends exactly this message, which is no error.
    pub fn announce(&mut self, cx: &mut Context<impl Dictionary>, message: Emergency) {
        self.has_lost |= !self.queue.push(cx, message);
    }

    pub fn raise_own(&mut self, cx: &mut Context<impl Dictionary>, mut error: Emergency) {
        // The place that has this code, or else a free one, or else the shared one.
        let mut place = self.own.len().saturating_sub(1);
        for number in (0..place).rev() {
            if !self.is_active(number) {
                place = number;
            } else if self.error(cx, number).code == error.code {
                place = number;
                break;
            }
        }
        let is_active = self.is_active(place);
        if let Some(own) = self.own.get_mut(place) {
            error.register |= if is_active {
                own.register
            } else {
                GENERIC_ERROR
            };
            *own = error;
            self.begin(cx, place);
        }
    }

    pub fn end_own(&mut self, cx: &mut Context<impl Dictionary>, code: u16) {
        for number in 0..self.own.len().saturating_sub(1) {
            if self.error(cx, number).code == code {
                self.end(cx, number);
            }
        }
        self.publish(cx);
    }

    /// Takes `bits` from every error of the application's. One ends with the last bit of its own.
    pub fn clear_own_bits(&mut self, cx: &mut Context<impl Dictionary>, bits: u8) {
        let bits = if bits == 0 { GENERIC_ERROR } else { bits };
        for number in 0..self.own.len() {
            let is_active = self.is_active(number);
            let Some(own) = self
                .own
                .get_mut(number)
                .filter(|it| is_active && it.register & bits != 0)
            else {
                continue;
            };
            let left = own.register & !bits | GENERIC_ERROR;
            if left == GENERIC_ERROR {
                self.end(cx, number);
            } else if core::mem::replace(&mut own.register, left) != left {
                self.has_ended = true;
            }
        }
        self.publish(cx);
    }

    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>) {
        self.queue.tick(cx);
    }

    pub fn send(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        while self.queue.send_one(cx, out)? {
            let has_lost = core::mem::take(&mut self.has_lost);
            if has_lost || self.queue.is_empty() {
                cx.set_condition(QUEUE_OVERFLOW, has_lost);
            }
            // There is room again for what is still to be told.
            self.follow(cx);
        }
        Ok(())
    }
}
