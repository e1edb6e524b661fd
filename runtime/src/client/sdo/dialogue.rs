//! What uploads and downloads share: addressing, the time limit, aborts and the result.

use super::{Channel, Error};
use crate::client::exchange::{Patience, Step};
use crate::{Abort, Address, Frame, Instant};

pub(super) const ABORT: u8 = 0x80;
pub(super) const TOGGLE: u8 = 0x10;
/// The bit that marks the last segment of a block transfer.
pub(super) const LAST_IN_BLOCKS: u8 = 0x80;
pub(super) const LARGEST_BLOCK: u8 = 127;
/// The data bytes in a segment.
pub(super) const SEGMENT: usize = 7;
/// The rounds in a row that may carry no data. Without a limit, a server could hold us for ever.
const IDLE_ROUNDS: u8 = 16;

#[derive(Debug)]
pub(super) struct Dialogue<T> {
    channel: Channel,
    address: Address,
    pub patience: Patience,
    request: Option<[u8; 8]>,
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

    pub fn send(&mut self, request: [u8; 8]) {
        self.request = Some(request);
    }

    /// Sends a request that names the entry.
    pub fn send_addressed(&mut self, command: u8, [a, b, c, d]: [u8; 4]) {
        let [low, high] = self.address.index().to_le_bytes();
        self.send([command, low, high, self.address.subindex(), a, b, c, d]);
    }

    pub fn send_segment(&mut self, command: u8, data: &[u8]) {
        let [a, b, c, d, e, f, g, _] = crate::frame::padded(data);
        self.send([command, a, b, c, d, e, f, g]);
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
            self.send_addressed(ABORT, abort.code().to_le_bytes());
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
        let reply = Reply(*frame);
        let [command, low, high, subindex, ..] = crate::frame::padded(frame.data());
        let named = Address::new(u16::from_le_bytes([low, high]), subindex);
        let is_nameless_abort = command == ABORT && named == Address::new(0, 0);
        let is_ours = frame.key == u32::from(self.channel.reply_id)
            && frame.len > 0
            && (!is_first || named == self.address || is_nameless_abort);
        (is_ours && self.is_idle()).then_some(reply)
    }

    /// The next step, or `None` if the time is up.
    pub fn step(&mut self, now: Instant) -> Option<Step<Result<T, Error>>> {
        if let Some(request) = self.request.take() {
            self.patience.renew();
            return Some(Step::Send(Frame::standard(
                self.channel.request_id,
                request,
            )));
        }
        if let Some(result) = self.result {
            return Some(Step::Done(result));
        }
        let deadline = self.patience.remaining(now, self.channel.timeout);
        deadline.map(Step::Wait)
    }
}

/// A frame from the server. Some servers leave out the bytes that carry nothing.
#[derive(Clone, Copy)]
pub(super) struct Reply(Frame);

impl Reply {
    pub fn command(&self) -> u8 {
        self.0.bytes[0]
    }

    pub fn len(&self) -> usize {
        self.0.data().len()
    }

    pub fn bytes(&self, start: usize, count: usize) -> Result<&[u8], Error> {
        let bytes = self.0.data().get(start..start + count);
        bytes.ok_or(Error::Protocol(Abort::TOO_SHORT))
    }

    pub fn padded(&self) -> [u8; 8] {
        self.0.bytes
    }

    /// The size or abort code.
    pub fn number(&self) -> u32 {
        let [.., a, b, c, d] = self.0.bytes;
        u32::from_le_bytes([a, b, c, d])
    }
}

pub(super) fn require(condition: bool, otherwise: Abort) -> Result<(), Error> {
    condition.then_some(()).ok_or(Error::Protocol(otherwise))
}
