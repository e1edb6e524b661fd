use super::dialogue::{
    ABORT, Dialogue, LARGEST_BLOCK, LAST_IN_BLOCKS, Reply, SEGMENT, TOGGLE, require,
};
use super::{Channel, Error};
use crate::client::{Exchange, Step};
use crate::crc::crc16;
use crate::{Abort, Address, Frame, Instant};

const INITIATE_EXPEDITED: u8 = 0x23;
const INITIATE_SEGMENTS: u8 = 0x21;
const INITIATE_BLOCKS_WITH_CRC: u8 = 0xC6;
const END_BLOCKS: u8 = 0xC1;

/// A write to an entry. [`Channel::download`] starts one.
#[derive(Debug)]
pub struct Download<D> {
    dialogue: Dialogue<()>,
    phase: Phase,
    data: D,
    /// The bytes that the server has confirmed, with any padding of the last segment.
    confirmed: usize,
    has_crc: bool,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Expedited,
    InitiatingSegments,
    Segments { toggle: u8 },
    InitiatingBlocks,
    Block { size: u8, sent: u8 },
    EndingBlocks,
}

impl<D: AsRef<[u8]>> Download<D> {
    pub(super) fn new(channel: Channel, address: Address, data: D) -> Self {
        let mut download = Self {
            dialogue: Dialogue::new(channel, address),
            phase: Phase::Expedited,
            data,
            confirmed: 0,
            has_crc: false,
        };
        download.initiate(channel.block);
        download
    }

    fn initiate(&mut self, blocks: bool) {
        let data = self.data.as_ref();
        let Ok(size) = u32::try_from(data.len()) else {
            return self.dialogue.finish(Err(Error::BufferTooSmall));
        };
        let [a, b, c, d, ..] = crate::frame::padded(data);
        let (phase, command, argument) = match size {
            1..=4 => {
                let unused = 4 - size as u8;
                let command = INITIATE_EXPEDITED | unused << 2;
                (Phase::Expedited, command, [a, b, c, d])
            }
            // Two segments take no more frames than blocks would.
            15.. if blocks => {
                let command = INITIATE_BLOCKS_WITH_CRC;
                (Phase::InitiatingBlocks, command, size.to_le_bytes())
            }
            _ => {
                let command = INITIATE_SEGMENTS;
                (Phase::InitiatingSegments, command, size.to_le_bytes())
            }
        };
        self.phase = phase;
        self.dialogue.send_addressed(command, argument);
    }

    fn advance(&mut self, reply: Reply) -> Result<(), Error> {
        let [command, first, second, _, fourth, ..] = reply.padded();
        match (self.phase, command >> 5) {
            // If the refusal was not about blocks, the plain transfer meets it again.
            (Phase::InitiatingBlocks, _) if command == ABORT => self.initiate(false),
            _ if command == ABORT => return Err(Error::Aborted(Abort::new(reply.number()))),
            (Phase::Expedited, 3) => self.dialogue.finish(Ok(())),
            (Phase::InitiatingSegments, 3) => self.send_segment(0),
            (Phase::Segments { toggle }, 1) => {
                require(command & TOGGLE == toggle, Abort::TOGGLE)?;
                self.confirmed += SEGMENT;
                if self.is_confirmed() {
                    self.dialogue.finish(Ok(()));
                } else {
                    self.send_segment(toggle ^ TOGGLE);
                }
            }
            (Phase::InitiatingBlocks, 5) if command & 3 == 0 => {
                self.has_crc = command & 4 != 0;
                self.start_block(fourth)?;
            }
            (Phase::Block { sent, .. }, 5) if command & 3 == 2 => {
                require(first <= sent, Abort::SEQUENCE)?;
                self.dialogue.count_round(first > 0)?;
                self.confirmed += usize::from(first) * SEGMENT;
                if self.is_confirmed() {
                    self.end_blocks();
                } else {
                    self.start_block(second)?;
                }
            }
            (Phase::EndingBlocks, 5) if command & 3 == 1 => self.dialogue.finish(Ok(())),
            _ => return Err(Error::Protocol(Abort::UNKNOWN_COMMAND)),
        }
        Ok(())
    }

    fn is_confirmed(&self) -> bool {
        self.confirmed >= self.data.as_ref().len()
    }

    fn send_segment(&mut self, toggle: u8) {
        let rest = self.data.as_ref().get(self.confirmed..).unwrap_or_default();
        let unused = SEGMENT.saturating_sub(rest.len()) as u8;
        let command = toggle | unused << 1 | u8::from(rest.len() <= SEGMENT);
        self.phase = Phase::Segments { toggle };
        self.dialogue.send_segment(command, rest);
    }

    fn start_block(&mut self, size: u8) -> Result<(), Error> {
        self.phase = Phase::Block { size, sent: 0 };
        require((1..=LARGEST_BLOCK).contains(&size), Abort::BLOCK_SIZE)
    }

    fn continue_block(&mut self) {
        let Phase::Block { size, sent } = &mut self.phase else {
            return;
        };
        let offset = self.confirmed + usize::from(*sent) * SEGMENT;
        let rest = self.data.as_ref().get(offset..).unwrap_or_default();
        if sent < size && !rest.is_empty() && self.dialogue.is_idle() {
            *sent += 1;
            let is_last = rest.len() <= SEGMENT;
            let command = *sent | if is_last { LAST_IN_BLOCKS } else { 0 };
            self.dialogue.send_segment(command, rest);
        }
    }

    fn end_blocks(&mut self) {
        let data = self.data.as_ref();
        let unused = self.confirmed.saturating_sub(data.len()) as u8;
        let crc = if self.has_crc { crc16(0, data) } else { 0 };
        self.phase = Phase::EndingBlocks;
        (self.dialogue).send_segment(END_BLOCKS | unused << 2, &crc.to_le_bytes());
    }
}

impl<D: AsRef<[u8]>> Exchange for Download<D> {
    type Output = Result<(), Error>;

    fn poll(&mut self, now: Instant) -> Step<Self::Output> {
        self.continue_block();
        loop {
            match self.dialogue.step(now) {
                Some(step) => return step,
                None => self.dialogue.fail(Error::Timeout),
            }
        }
    }

    fn receive(&mut self, frame: &Frame) -> bool {
        use Phase::{Expedited, InitiatingBlocks, InitiatingSegments};
        let is_first = matches!(
            self.phase,
            Expedited | InitiatingSegments | InitiatingBlocks
        );
        let Some(reply) = self.dialogue.reply(frame, is_first) else {
            return false;
        };
        self.advance(reply)
            .unwrap_or_else(|e| self.dialogue.fail(e));
        true
    }
}
