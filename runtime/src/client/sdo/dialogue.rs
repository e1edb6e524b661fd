//! What uploads and downloads share: addressing, the time limit, aborts and the result.

use core::time::Duration;

use super::{Channel, Error};
use crate::client::exchange::{Patience, Step};
use crate::wire::sdo::Packet;
use crate::{Abort, Address, Frame, Instant};

/// The rounds in a row that may carry no data. Without a limit, a server could hold us for ever.
const IDLE_ROUNDS: u8 = 16;

#[derive(Debug)]
pub(super) struct Dialogue<T> {
    channel: Channel,
    address: Address,
    pub patience: Patience,
    request: Option<Packet>,
    result: Option<Result<T, Error>>,
    idle_rounds: u8,
}

impl<T: Copy> Dialogue<T> {
    pub fn new(channel: Channel, address: Address) -> Self {
        Self {
            channel,
            address,
            patience: Patience::default(),
            request: None,
            result: None,
            idle_rounds: 0,
        }
    }

    pub fn address(&self) -> Address {
        self.address
    }

    pub fn send(&mut self, request: Packet) {
        self.request = Some(request);
    }

    pub fn finish(&mut self, result: Result<T, Error>) {
        self.result = Some(result);
    }

    /// Ends the transfer, and tells the server unless it knows.
    pub fn fail(&mut self, error: Error) {
        self.request = None;
        let abort = match error {
            Error::Aborted(_) => None,
            Error::Timeout => Some(Abort::TIMEOUT),
            Error::BufferTooSmall => Some(Abort::OUT_OF_MEMORY),
            Error::Protocol(abort) => Some(abort),
        };
        if let Some(abort) = abort {
            self.send(Packet::abort(self.address, abort));
        }
        self.finish(Err(error));
    }

    pub fn is_idle(&self) -> bool {
        self.request.is_none() && self.result.is_none()
    }

    pub fn count_round(&mut self, carried_data: bool) -> Result<(), Error> {
        self.idle_rounds = if carried_data {
            0
        } else {
            self.idle_rounds.saturating_add(1)
        };
        require(self.idle_rounds < IDLE_ROUNDS, Abort::GENERAL)
    }

    /// The frame as a reply, if one is due. At the start of a transfer, one that names another
    /// entry is a late reply to an earlier request, or meant for another client.
    pub fn reply(&self, frame: &Frame, is_first: bool) -> Option<Reply> {
        let (packet, len) = (Packet(frame.bytes), frame.data().len());
        let named = packet.address();
        let is_nameless_abort = packet.is_abort() && named == Address::new(0, 0);
        let is_ours = frame.key == u32::from(self.channel.reply_id)
            && len > 0
            && (!is_first || named == self.address || is_nameless_abort);
        (is_ours && self.is_idle()).then_some(Reply { packet, len })
    }

    /// The next step, or `None` if the time is up.
    pub fn step(&mut self, now: Instant) -> Option<Step<Result<T, Error>>> {
        self.step_within(now, self.channel.timeout)
    }

    /// The same with half the time, for a step that must be taken before the server gives up.
    pub fn step_early(&mut self, now: Instant) -> Option<Step<Result<T, Error>>> {
        self.step_within(now, self.channel.timeout.checked_div(2).unwrap_or_default())
    }

    fn step_within(&mut self, now: Instant, limit: Duration) -> Option<Step<Result<T, Error>>> {
        if let Some(request) = self.request.take() {
            self.patience.renew();
            return Some(Step::Send(Frame::standard(
                self.channel.request_id,
                request.0,
            )));
        }
        if let Some(result) = self.result {
            return Some(Step::Done(result));
        }
        let deadline = self.patience.remaining(now, limit);
        deadline.map(Step::Wait)
    }
}

/// A frame from the server. Some servers leave out the bytes that carry nothing.
#[derive(Clone, Copy)]
pub(super) struct Reply {
    pub packet: Packet,
    len: usize,
}

impl Reply {
    /// Those bytes of a `field` at the packet's end that the server has sent.
    pub fn sent<'a>(&self, field: &'a [u8]) -> &'a [u8] {
        let missing = self.packet.0.len().saturating_sub(self.len);
        let sent = field.get(..field.len().saturating_sub(missing));
        sent.unwrap_or_default()
    }

    /// The first `count` bytes of such a field.
    pub fn take<'a>(&self, field: &'a [u8], count: usize) -> Result<&'a [u8], Error> {
        let bytes = self.sent(field).get(..count);
        bytes.ok_or(Error::Protocol(Abort::TOO_SHORT))
    }

    pub fn refusal(&self) -> Error {
        Error::Aborted(Abort::new(self.packet.number()))
    }
}

pub(super) fn require(condition: bool, otherwise: Abort) -> Result<(), Error> {
    condition.then_some(()).ok_or(Error::Protocol(otherwise))
}
