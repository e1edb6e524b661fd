use super::dialogue::{
    ABORT, Dialogue, LARGEST_BLOCK, LAST_IN_BLOCKS, Reply, SEGMENT, TOGGLE, require,
};
use super::{Channel, Error};
use crate::client::{Exchange, Step};
use crate::crc::crc16;
use crate::types::Scalar;
use crate::{Abort, Address, Frame, Instant};

const INITIATE: u8 = 0x40;
const NEXT_SEGMENT: u8 = 0x60;
const INITIATE_BLOCKS_WITH_CRC: u8 = 0xA4;
const START_BLOCKS: u8 = 0xA3;
const ACKNOWLEDGE_BLOCK: u8 = 0xA2;
const END_BLOCKS: u8 = 0xA1;
/// Up to this size a plain transfer takes fewer frames, and the server may switch to one.
const SWITCH_THRESHOLD: u8 = 14;

/// A read of an entry. [`Channel::upload`] starts one.
#[derive(Debug)]
pub struct Upload<B> {
    dialogue: Dialogue<Uploaded>,
    phase: Phase,
    buffer: B,
    /// The bytes that came, with any padding of the last segment.
    received: usize,
    announced: Option<usize>,
    has_crc: bool,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Initiating { blocks: bool },
    Segments { toggle: u8 },
    Block { in_order: u8, heard: bool },
    EndingBlocks,
}

/// How much an [`Upload`] has put into its buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Uploaded {
    /// The number of bytes.
    pub len: usize,
    /// False if the server sent up to four bytes without saying how many of them count.
    pub is_exact: bool,
}

impl Uploaded {
    /// The `size` bytes of a value of fixed size, or `None` if the server sent something else.
    ///
    /// Many servers answer with four bytes whatever the type. Surplus bytes are dropped if the
    /// server gave no size, or if they only extend the value with zeros or its sign.
    pub fn fixed(self, buffer: &[u8], size: usize) -> Option<&[u8]> {
        let (value, surplus) = buffer.get(..self.len)?.split_at_checked(size)?;
        let all = |filler| surplus.iter().all(|&byte| byte == filler);
        let is_negative = value.last().is_some_and(|&byte| byte >= 0x80);
        (!self.is_exact || all(0) || is_negative && all(0xFF)).then_some(value)
    }

    /// The value in the buffer, by the rule of [`fixed`](Self::fixed).
    pub fn scalar<T: Scalar>(self, buffer: &[u8]) -> Option<T> {
        let bytes = crate::frame::padded(self.fixed(buffer, T::BYTES)?);
        Some(T::from_raw(u64::from_le_bytes(bytes)))
    }
}

impl<B: AsMut<[u8]>> Upload<B> {
    pub(super) fn new(channel: Channel, address: Address, buffer: B) -> Self {
        let mut upload = Self {
            dialogue: Dialogue::new(channel, address),
            phase: Phase::EndingBlocks,
            buffer,
            received: 0,
            announced: None,
            has_crc: false,
        };
        upload.initiate(channel.block);
        upload
    }

    /// Gives the buffer back.
    pub fn into_buffer(self) -> B {
        self.buffer
    }

    fn initiate(&mut self, blocks: bool) {
        self.phase = Phase::Initiating { blocks };
        if blocks {
            let options = [LARGEST_BLOCK, SWITCH_THRESHOLD, 0, 0];
            (self.dialogue).send_addressed(INITIATE_BLOCKS_WITH_CRC, options);
        } else {
            self.dialogue.send_addressed(INITIATE, [0; 4]);
        }
    }

    fn advance(&mut self, reply: Reply) -> Result<(), Error> {
        let command = reply.command();
        match (self.phase, command >> 5) {
            // If the refusal was not about blocks, the plain transfer meets it again.
            (Phase::Initiating { blocks: true }, _) if command == ABORT => {
                self.initiate(false);
                Ok(())
            }
            _ if command == ABORT => Err(Error::Aborted(Abort::new(reply.number()))),
            (Phase::Initiating { .. }, 2) if command & 2 != 0 => self.take_expedited(reply),
            (Phase::Initiating { .. }, 2) => {
                self.note_size(reply, command & 1 != 0)?;
                self.ask_for_segment(0);
                Ok(())
            }
            (Phase::Initiating { blocks: true }, 6) if command & 1 == 0 => {
                self.note_size(reply, command & 2 != 0)?;
                self.has_crc = command & 4 != 0;
                self.ask_for_block(START_BLOCKS, &[]);
                Ok(())
            }
            (Phase::Segments { toggle }, 0) => self.take_segment(reply, toggle),
            (Phase::Block { in_order, .. }, _) => self.take_block_segment(reply, in_order),
            (Phase::EndingBlocks, 6) if command & 1 != 0 => self.end_blocks(reply),
            _ => Err(Error::Protocol(Abort::UNKNOWN_COMMAND)),
        }
    }

    fn note_size(&mut self, reply: Reply, is_given: bool) -> Result<(), Error> {
        let size = usize::try_from(reply.number()).unwrap_or(usize::MAX);
        self.announced = is_given.then_some(size);
        self.check_room(self.announced.unwrap_or(0))
    }

    fn check_room(&mut self, len: usize) -> Result<(), Error> {
        let fits = len <= self.buffer.as_mut().len();
        fits.then_some(()).ok_or(Error::BufferTooSmall)
    }

    /// Keeps what fits. Whether the rest was data or padding shows only at the end.
    fn store(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.check_room(self.received)?;
        let is_expected = self.announced.is_none_or(|size| self.received <= size);
        require(is_expected, Abort::TOO_LONG)?;
        let room = self.buffer.as_mut().iter_mut().skip(self.received);
        room.zip(bytes).for_each(|(to, from)| *to = *from);
        self.received += bytes.len();
        Ok(())
    }

    fn take_expedited(&mut self, reply: Reply) -> Result<(), Error> {
        let is_exact = reply.command() & 1 != 0;
        let len = if is_exact {
            4 - usize::from(reply.command() >> 2 & 3)
        } else {
            let room = self.buffer.as_mut().len();
            reply.len().saturating_sub(4).min(room)
        };
        self.store(reply.bytes(4, len)?)?;
        // The server has finished, so there is nothing to abort.
        let result = self.check_room(len).map(|()| Uploaded { len, is_exact });
        self.dialogue.finish(result);
        Ok(())
    }

    fn ask_for_segment(&mut self, toggle: u8) {
        self.phase = Phase::Segments { toggle };
        self.dialogue.send_segment(NEXT_SEGMENT | toggle, &[]);
    }

    fn take_segment(&mut self, reply: Reply, toggle: u8) -> Result<(), Error> {
        let command = reply.command();
        require(command & TOGGLE == toggle, Abort::TOGGLE)?;
        let count = SEGMENT - usize::from(command >> 1 & 7);
        self.store(reply.bytes(1, count)?)?;
        if command & 1 == 0 {
            self.ask_for_segment(toggle ^ TOGGLE);
            return self.dialogue.count_round(count > 0);
        }
        // Some servers announce the right size, and then count the last segment as full.
        let len = self.announced.unwrap_or(self.received);
        require(len <= self.received, Abort::TOO_SHORT)?;
        self.complete(len)
    }

    fn complete(&mut self, len: usize) -> Result<(), Error> {
        self.check_room(len)?;
        let is_exact = true;
        self.dialogue.finish(Ok(Uploaded { len, is_exact }));
        Ok(())
    }

    fn ask_for_block(&mut self, command: u8, arguments: &[u8]) {
        self.dialogue.send_segment(command, arguments);
        self.phase = Phase::Block {
            in_order: 0,
            heard: false,
        };
    }

    fn acknowledge(&mut self, in_order: u8) -> Result<(), Error> {
        self.ask_for_block(ACKNOWLEDGE_BLOCK, &[in_order, LARGEST_BLOCK]);
        self.dialogue.count_round(in_order > 0)
    }

    fn take_block_segment(&mut self, reply: Reply, mut in_order: u8) -> Result<(), Error> {
        let [command, data @ ..] = reply.padded();
        let (sequence, is_last) = (command & !LAST_IN_BLOCKS, command & LAST_IN_BLOCKS != 0);
        require(sequence != 0, Abort::SEQUENCE)?;
        let is_next = sequence == in_order + 1;
        if is_next {
            self.store(&data)?;
            self.dialogue.patience.renew();
            in_order = sequence;
        }
        let heard = true;
        self.phase = Phase::Block { in_order, heard };
        if is_last || sequence == LARGEST_BLOCK {
            self.acknowledge(in_order)?;
        }
        if is_last && is_next {
            self.phase = Phase::EndingBlocks;
        }
        Ok(())
    }

    fn end_blocks(&mut self, reply: Reply) -> Result<(), Error> {
        let [command, crc_low, crc_high, ..] = reply.padded();
        let len = self.received.saturating_sub(usize::from(command >> 2 & 7));
        let is_as_announced = self.announced.is_none_or(|size| size == len);
        require(is_as_announced, Abort::WRONG_LENGTH)?;
        let data = self.buffer.as_mut().get(..len);
        let crc = crc16(0, data.ok_or(Error::BufferTooSmall)?).to_le_bytes();
        require(!self.has_crc || crc == [crc_low, crc_high], Abort::CRC)?;
        self.dialogue.send_segment(END_BLOCKS, &[]);
        self.complete(len)
    }

    fn time_out(&mut self) -> Result<(), Error> {
        match self.phase {
            // The segment that would have ended the block was lost.
            Phase::Block { in_order, heard } if heard => self.acknowledge(in_order),
            _ => Err(Error::Timeout),
        }
    }
}

impl<B: AsMut<[u8]>> Exchange for Upload<B> {
    type Output = Result<Uploaded, Error>;

    fn poll(&mut self, now: Instant) -> Step<Self::Output> {
        loop {
            if let Some(step) = self.dialogue.step(now) {
                return step;
            }
            self.time_out().unwrap_or_else(|e| self.dialogue.fail(e));
        }
    }

    fn receive(&mut self, frame: &Frame) -> bool {
        let is_first = matches!(self.phase, Phase::Initiating { .. });
        let Some(reply) = self.dialogue.reply(frame, is_first) else {
            return false;
        };
        self.advance(reply)
            .unwrap_or_else(|e| self.dialogue.fail(e));
        true
    }
}
