use core::time::Duration;

use crate::{Frame, Instant};

/// A conversation with a device, as a state machine.
///
/// Call [`poll`](Self::poll) and do what it says, until it is done. Call it again after
/// [`receive`](Self::receive) has taken a frame.
pub trait Exchange {
    /// The result.
    type Output;

    /// What to do next.
    fn poll(&mut self, now: Instant) -> Step<Self::Output>;

    /// Offers a frame from the bus, and tells whether it belonged to this exchange.
    fn receive(&mut self, frame: &Frame) -> bool;
}

/// What an [`Exchange`] needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step<T> {
    /// Send this frame, then poll again.
    Send(Frame),
    /// Offer the frames that come, and poll again at this time at the latest.
    Wait(Instant),
    /// It is over.
    Done(T),
}

impl<T> Step<T> {
    pub(super) fn map<U>(self, change: impl FnOnce(T) -> U) -> Step<U> {
        match self {
            Self::Send(frame) => Step::Send(frame),
            Self::Wait(deadline) => Step::Wait(deadline),
            Self::Done(output) => Step::Done(change(output)),
        }
    }
}

/// A time limit that starts when it is first asked about, so that a slow send does not use it up.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Patience(Option<Instant>);

impl Patience {
    pub fn renew(&mut self) {
        self.0 = None;
    }

    /// The deadline, or `None` once it has come.
    pub fn remaining(&mut self, now: Instant, limit: Duration) -> Option<Instant> {
        let deadline = *self.0.get_or_insert_with(|| after(now, limit));
        (!now.has_reached(deadline)).then_some(deadline)
    }
}

/// The longest wait that an [`Instant`] can tell from the past, with a margin.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(30 * 60);

pub(super) fn after(now: Instant, wait: Duration) -> Instant {
    now.plus_micros(wait.min(LONGEST_WAIT).as_micros() as u32)
}
