use super::dialogue::{Dialogue, Reply, require};
use super::{Channel, Error};
use crate::client::{Exchange, Step};
use crate::crc::crc16;
use crate::wire::sdo::{BlockStep, EXPEDITED, LARGEST_BLOCK, Packet, SEGMENT, reply, request};
use crate::{Abort, Address, Frame, Instant};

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
    Segments { toggle: bool },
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

    /// The bytes that the server has confirmed so far.
    pub fn progress(&self) -> usize {
        self.confirmed.min(self.data.as_ref().len())
    }

    fn initiate(&mut self, blocks: bool) {
        let data = self.data.as_ref();
        let Ok(size) = u32::try_from(data.len()) else {
            return self.dialogue.finish(Err(Error::BufferTooSmall));
        };
        let (address, specifier) = (self.dialogue.address(), request::INITIATE_DOWNLOAD);
        let (phase, packet) = match data.len() {
            len @ 1..=EXPEDITED => {
                let packet = Packet::expedited(specifier, address, number(data) as u32, Some(len));
                (Phase::Expedited, packet)
            }
            // Two segments take no more frames than blocks would.
            len if blocks && len > 2 * SEGMENT => {
                (Phase::InitiatingBlocks, Packet::offer_blocks(address, size))
            }
            _ => {
                let packet = Packet::initiate_segments(specifier, address, size);
                (Phase::InitiatingSegments, packet)
            }
        };
        self.phase = phase;
        self.dialogue.send(packet);
    }

    fn advance(&mut self, reply: Reply) -> Result<(), Error> {
        let packet = reply.packet;
        match (self.phase, packet.specifier(), packet.block_step()) {
            // If the refusal was not about blocks, the plain transfer meets it again.
            (Phase::InitiatingBlocks, ..) if packet.is_abort() => self.initiate(false),
            _ if packet.is_abort() => return Err(reply.refusal()),
            (Phase::Expedited, reply::INITIATE_DOWNLOAD, _)
            | (Phase::EndingBlocks, reply::BLOCK_DOWNLOAD, BlockStep::End) => {
                self.dialogue.finish(Ok(()));
            }
            (Phase::InitiatingSegments, reply::INITIATE_DOWNLOAD, _) => self.send_segment(false),
            (Phase::Segments { toggle }, reply::DOWNLOAD_SEGMENT, _) => {
                require(packet.toggle() == toggle, Abort::TOGGLE)?;
                self.confirmed += SEGMENT;
                if self.is_confirmed() {
                    self.dialogue.finish(Ok(()));
                } else {
                    self.send_segment(!toggle);
                }
            }
            (Phase::InitiatingBlocks, reply::BLOCK_DOWNLOAD, BlockStep::Initiate) => {
                self.has_crc = packet.offers_crc();
                self.start_block(packet.first_block_size())?;
            }
            (Phase::Block { sent, .. }, reply::BLOCK_DOWNLOAD, BlockStep::Acknowledge) => {
                let (taken, next_size) = packet.acknowledgement();
                require(taken <= sent, Abort::SEQUENCE)?;
                self.dialogue.count_round(taken > 0)?;
                self.confirmed += usize::from(taken) * SEGMENT;
                if self.is_confirmed() {
                    self.end_blocks();
                } else {
                    self.start_block(next_size)?;
                }
            }
            _ => return Err(Error::Protocol(Abort::UNKNOWN_COMMAND)),
        }
        Ok(())
    }

    fn is_confirmed(&self) -> bool {
        self.confirmed >= self.data.as_ref().len()
    }

    fn send_segment(&mut self, toggle: bool) {
        let rest = self.data.as_ref().get(self.confirmed..).unwrap_or_default();
        let (len, is_last) = (rest.len().min(SEGMENT), rest.len() <= SEGMENT);
        self.phase = Phase::Segments { toggle };
        (self.dialogue).send(Packet::segment(toggle, number(rest), len, is_last));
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
            (self.dialogue).send(Packet::block_segment(*sent, number(rest), is_last));
        }
    }

    fn end_blocks(&mut self) {
        let data = self.data.as_ref();
        let unused = self.confirmed.saturating_sub(data.len()) as u8;
        let crc = if self.has_crc { crc16(0, data) } else { 0 };
        self.phase = Phase::EndingBlocks;
        self.dialogue.send(Packet::end_blocks(unused, crc));
    }
}

/// The first bytes of `data`, as a packet takes them.
fn number(data: &[u8]) -> u64 {
    u64::from_le_bytes(crate::frame::padded(data))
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
