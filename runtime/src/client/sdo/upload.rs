use super::dialogue::{Dialogue, Reply, require};
use super::{Channel, Error};
use crate::client::{Exchange, Step};
use crate::crc::crc16;
use crate::types::Scalar;
use crate::wire::sdo::{BlockStep, LARGEST_BLOCK, Packet, SEGMENT, reply, request};
use crate::{Abort, Address, Frame, Instant};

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
    Segments { toggle: bool },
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
        let address = self.dialogue.address();
        self.dialogue.send(if blocks {
            Packet::ask_for_blocks(address, LARGEST_BLOCK, SWITCH_THRESHOLD)
        } else {
            Packet::initiate(request::INITIATE_UPLOAD, address)
        });
    }

    fn advance(&mut self, reply: Reply) -> Result<(), Error> {
        let packet = reply.packet;
        match (self.phase, packet.specifier(), packet.block_step()) {
            // If the refusal was not about blocks, the plain transfer meets it again.
            (Phase::Initiating { blocks: true }, ..) if packet.is_abort() => {
                self.initiate(false);
                Ok(())
            }
            _ if packet.is_abort() => Err(reply.refusal()),
            (Phase::Initiating { .. }, reply::INITIATE_UPLOAD, _) if packet.is_expedited() => {
                self.take_expedited(reply)
            }
            (Phase::Initiating { .. }, reply::INITIATE_UPLOAD, _) => {
                self.note_size(packet.has_size().then(|| packet.number()))?;
                self.ask_for_segment(false);
                Ok(())
            }
            (Phase::Initiating { blocks: true }, reply::BLOCK_UPLOAD, BlockStep::Initiate) => {
                self.note_size(packet.block_transfer_size())?;
                self.has_crc = packet.offers_crc();
                self.ask_for_block(Packet::start_blocks());
                Ok(())
            }
            (Phase::Segments { toggle }, reply::UPLOAD_SEGMENT, _) => {
                self.take_segment(reply, toggle)
            }
            (Phase::Block { in_order, .. }, ..) => self.take_block_segment(packet, in_order),
            (Phase::EndingBlocks, reply::BLOCK_UPLOAD, BlockStep::End) => self.end_blocks(packet),
            _ => Err(Error::Protocol(Abort::UNKNOWN_COMMAND)),
        }
    }

    fn note_size(&mut self, size: Option<u32>) -> Result<(), Error> {
        self.announced = size.map(|size| usize::try_from(size).unwrap_or(usize::MAX));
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
        let (is_exact, data) = (reply.packet.has_size(), reply.packet.expedited_data());
        let len = if is_exact {
            reply.packet.expedited_len()
        } else {
            let room = self.buffer.as_mut().len();
            reply.sent(data).len().min(room)
        };
        self.store(reply.take(data, len)?)?;
        // The server has finished, so there is nothing to abort.
        let result = self.check_room(len).map(|()| Uploaded { len, is_exact });
        self.dialogue.finish(result);
        Ok(())
    }

    fn ask_for_segment(&mut self, toggle: bool) {
        self.phase = Phase::Segments { toggle };
        (self.dialogue).send(Packet::segment_handshake(request::UPLOAD_SEGMENT, toggle));
    }

    fn take_segment(&mut self, reply: Reply, toggle: bool) -> Result<(), Error> {
        let packet = reply.packet;
        require(packet.toggle() == toggle, Abort::TOGGLE)?;
        let count = packet.segment_len();
        self.store(reply.take(packet.segment_data(), count)?)?;
        if !packet.is_last_segment() {
            self.ask_for_segment(!toggle);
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

    fn ask_for_block(&mut self, request: Packet) {
        self.dialogue.send(request);
        self.phase = Phase::Block {
            in_order: 0,
            heard: false,
        };
    }

    fn acknowledge(&mut self, in_order: u8) -> Result<(), Error> {
        self.ask_for_block(Packet::acknowledge_block(in_order, LARGEST_BLOCK));
        self.dialogue.count_round(in_order > 0)
    }

    fn take_block_segment(&mut self, packet: Packet, mut in_order: u8) -> Result<(), Error> {
        let (sequence, is_last) = (packet.sequence(), packet.is_last_block_segment());
        require(sequence != 0, Abort::SEQUENCE)?;
        let is_next = sequence == in_order + 1;
        if is_next {
            self.store(packet.segment_data())?;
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

    fn end_blocks(&mut self, packet: Packet) -> Result<(), Error> {
        let unused = SEGMENT - packet.last_segment_len();
        let len = self.received.saturating_sub(unused);
        let is_as_announced = self.announced.is_none_or(|size| size == len);
        require(is_as_announced, Abort::WRONG_LENGTH)?;
        let data = self.buffer.as_mut().get(..len);
        let crc = crc16(0, data.ok_or(Error::BufferTooSmall)?);
        require(!self.has_crc || crc == packet.crc(), Abort::CRC)?;
        self.dialogue.send(Packet::confirm_end_of_blocks());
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
            let step = match self.phase {
                Phase::Block { heard: true, .. } => self.dialogue.step_early(now),
                _ => self.dialogue.step(now),
            };
            if let Some(step) = step {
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
