//! The frames of SDO (CiA 301, 7.2.4.3).
//!
//! An upload mirrors a download: whoever has the data uses the same bits in both. So a packet's
//! methods serve either side, and only the command specifier tells them apart.

use crate::{Abort, Address};

/// The data bytes in a segment.
pub const SEGMENT: usize = 7;
/// The data bytes in an expedited transfer.
pub const EXPEDITED: usize = 4;
/// The most segments in a block.
pub const LARGEST_BLOCK: u8 = 127;

/// The client's command specifiers.
pub mod request {
    pub const DOWNLOAD_SEGMENT: u8 = 0;
    pub const INITIATE_DOWNLOAD: u8 = 1;
    pub const INITIATE_UPLOAD: u8 = 2;
    pub const UPLOAD_SEGMENT: u8 = 3;
    pub const BLOCK_UPLOAD: u8 = super::BLOCK_RECEIVER;
    pub const BLOCK_DOWNLOAD: u8 = super::BLOCK_SENDER;
}

/// The server's command specifiers.
pub mod reply {
    pub const UPLOAD_SEGMENT: u8 = 0;
    pub const DOWNLOAD_SEGMENT: u8 = 1;
    pub const INITIATE_UPLOAD: u8 = 2;
    pub const INITIATE_DOWNLOAD: u8 = 3;
    pub const BLOCK_DOWNLOAD: u8 = super::BLOCK_RECEIVER;
    pub const BLOCK_UPLOAD: u8 = super::BLOCK_SENDER;
}

/// The command specifiers that both sides use.
pub const ABORT: u8 = 4;
pub const BLOCK_RECEIVER: u8 = 5;
pub const BLOCK_SENDER: u8 = 6;

/// What a packet of a block transfer is for. The sender of the data has only the first two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockStep {
    Initiate,
    End,
    Acknowledge,
    /// The client asks for the first block of an upload.
    Start,
}

const HAS_SIZE: u8 = 0x01;
const IS_EXPEDITED: u8 = 0x02;
const LAST_SEGMENT: u8 = 0x01;
const TOGGLE: u8 = 0x10;
const BLOCK_HAS_SIZE: u8 = 0x02;
const BLOCK_HAS_CRC: u8 = 0x04;
const LAST_BLOCK_SEGMENT: u8 = 0x80;

const fn bit(mask: u8, is_set: bool) -> u8 {
    mask * is_set as u8
}

/// The eight bytes of a request or a reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(4))]
pub struct Packet(pub [u8; 8]);

/// Making packets. Where `data` is a number, its low `len` bytes count, and the others must be 0.
impl Packet {
    const fn addressed(command: u8, address: Address, number: u32) -> Self {
        let head =
            command as u32 | (address.index() as u32) << 8 | (address.subindex() as u32) << 24;
        Self((head as u64 | (number as u64) << 32).to_le_bytes())
    }

    const fn bare(command: u8, data: u64) -> Self {
        Self((data << 8 | command as u64).to_le_bytes())
    }

    /// Asks for an upload, or confirms the start of a download.
    pub const fn initiate(specifier: u8, address: Address) -> Self {
        Self::addressed(specifier << 5, address, 0)
    }

    /// Announces `size` bytes in segments.
    pub const fn initiate_segments(specifier: u8, address: Address, size: u32) -> Self {
        Self::addressed(specifier << 5 | HAS_SIZE, address, size)
    }

    /// Carries a whole value of 1 to 4 bytes, and states its length if `len` is given.
    #[inline(always)]
    pub const fn expedited(specifier: u8, address: Address, data: u32, len: Option<usize>) -> Self {
        let size = match len {
            Some(len) => (EXPEDITED.wrapping_sub(len) as u8) << 2 | HAS_SIZE,
            None => 0,
        };
        Self::addressed(specifier << 5 | IS_EXPEDITED | size, address, data)
    }

    /// Carries up to 7 bytes. Both sides use the command specifier 0 for that.
    pub const fn segment(toggle: bool, data: u64, len: usize, is_last: bool) -> Self {
        let unused = SEGMENT.wrapping_sub(len) as u8;
        let command = bit(TOGGLE, toggle) | unused << 1 | bit(LAST_SEGMENT, is_last);
        Self::bare(command, data)
    }

    /// Asks for a segment, or confirms one.
    pub const fn segment_handshake(specifier: u8, toggle: bool) -> Self {
        Self::bare(specifier << 5 | bit(TOGGLE, toggle), 0)
    }

    pub const fn abort(address: Address, abort: Abort) -> Self {
        Self::addressed(ABORT << 5, address, abort.code())
    }

    /// The sender announces `size` bytes in blocks, and offers a CRC.
    pub const fn offer_blocks(address: Address, size: u32) -> Self {
        let command = BLOCK_SENDER << 5 | BLOCK_HAS_CRC | BLOCK_HAS_SIZE;
        Self::addressed(command, address, size)
    }

    /// The receiver asks for blocks of `block_size` segments, and offers a CRC.
    pub const fn accept_blocks(address: Address, block_size: u8) -> Self {
        let command = BLOCK_RECEIVER << 5 | BLOCK_HAS_CRC;
        Self::addressed(command, address, block_size as u32)
    }

    /// As [`accept_blocks`](Self::accept_blocks), with a [threshold](Self::switch_threshold).
    pub const fn ask_for_blocks(address: Address, block_size: u8, threshold: u8) -> Self {
        let mut packet = Self::accept_blocks(address, block_size);
        packet.0[5] = threshold;
        packet
    }

    pub const fn start_blocks() -> Self {
        Self::bare(BLOCK_RECEIVER << 5 | BlockStep::Start as u8, 0)
    }

    /// `is_last` marks the end of the transfer, not of the block.
    pub const fn block_segment(sequence: u8, data: u64, is_last: bool) -> Self {
        Self::bare(sequence | bit(LAST_BLOCK_SEGMENT, is_last), data)
    }

    /// The receiver has `taken` segments of a block, and wants `block_size` in the next.
    pub const fn acknowledge_block(taken: u8, block_size: u8) -> Self {
        let command = BLOCK_RECEIVER << 5 | BlockStep::Acknowledge as u8;
        Self::bare(command, u16::from_le_bytes([taken, block_size]) as u64)
    }

    /// The sender tells how many bytes of the last segment were no data.
    pub const fn end_blocks(unused: u8, crc: u16) -> Self {
        let command = BLOCK_SENDER << 5 | unused << 2 | BlockStep::End as u8;
        Self::bare(command, crc as u64)
    }

    pub const fn confirm_end_of_blocks() -> Self {
        Self::bare(BLOCK_RECEIVER << 5 | BlockStep::End as u8, 0)
    }
}

/// Reading packets. Each method has a meaning only for the kinds of packet that have its field.
impl Packet {
    const fn has(&self, mask: u8) -> bool {
        self.0[0] & mask != 0
    }

    pub const fn specifier(&self) -> u8 {
        self.0[0] >> 5
    }

    /// Unlike the specifier, this can be told from a block's segment: that is never number 0.
    pub const fn is_abort(&self) -> bool {
        self.0[0] == ABORT << 5
    }

    /// Whether this is a request that begins a transfer, with all its reserved bits clear.
    pub const fn begins_transfer(&self) -> bool {
        let options = match self.specifier() {
            request::INITIATE_DOWNLOAD => 0x0F,
            request::INITIATE_UPLOAD => 0,
            request::BLOCK_UPLOAD => BLOCK_HAS_CRC,
            request::BLOCK_DOWNLOAD => BLOCK_HAS_CRC | BLOCK_HAS_SIZE,
            _ => return false,
        };
        !self.has(0x1F & !options)
    }

    pub const fn address(&self) -> Address {
        let head = u64::from_le_bytes(self.0) as u32;
        Address::new((head >> 8) as u16, (head >> 24) as u8)
    }

    /// A size or an abort code.
    pub const fn number(&self) -> u32 {
        u32::from_le_bytes(*self.expedited_data())
    }

    pub const fn is_expedited(&self) -> bool {
        self.has(IS_EXPEDITED)
    }

    pub const fn has_size(&self) -> bool {
        self.has(HAS_SIZE)
    }

    /// The length of an expedited value, if the packet [has a size](Self::has_size).
    pub const fn expedited_len(&self) -> usize {
        EXPEDITED - (self.0[0] >> 2 & 3) as usize
    }

    pub const fn expedited_data(&self) -> &[u8; EXPEDITED] {
        let [_, _, _, _, data @ ..] = &self.0;
        data
    }

    pub const fn toggle(&self) -> bool {
        self.has(TOGGLE)
    }

    pub const fn is_last_segment(&self) -> bool {
        self.has(LAST_SEGMENT)
    }

    pub const fn segment_len(&self) -> usize {
        SEGMENT - (self.0[0] >> 1 & 7) as usize
    }

    /// All seven bytes of a segment, also of one in a block.
    pub const fn segment_data(&self) -> &[u8; SEGMENT] {
        let [_, data @ ..] = &self.0;
        data
    }

    pub const fn block_step(&self) -> BlockStep {
        let bits = if self.specifier() == BLOCK_SENDER {
            1
        } else {
            3
        };
        match self.0[0] & bits {
            0 => BlockStep::Initiate,
            1 => BlockStep::End,
            2 => BlockStep::Acknowledge,
            _ => BlockStep::Start,
        }
    }

    pub const fn offers_crc(&self) -> bool {
        self.has(BLOCK_HAS_CRC)
    }

    /// The size that [`offer_blocks`](Self::offer_blocks) announces.
    pub const fn block_transfer_size(&self) -> Option<u32> {
        if self.has(BLOCK_HAS_SIZE) {
            Some(self.number())
        } else {
            None
        }
    }

    /// The block size of [`accept_blocks`](Self::accept_blocks).
    pub const fn first_block_size(&self) -> u8 {
        self.0[4]
    }

    /// Up to this size the client prefers a plain upload to blocks. With 0 it never does.
    pub const fn switch_threshold(&self) -> u8 {
        self.0[5]
    }

    /// The number of a segment within its block, from 1.
    pub const fn sequence(&self) -> u8 {
        self.0[0] & !LAST_BLOCK_SEGMENT
    }

    pub const fn is_last_block_segment(&self) -> bool {
        self.has(LAST_BLOCK_SEGMENT)
    }

    /// The two numbers of [`acknowledge_block`](Self::acknowledge_block).
    pub const fn acknowledgement(&self) -> (u8, u8) {
        (self.0[1], self.0[2])
    }

    /// How many bytes of the last segment were data, as [`end_blocks`](Self::end_blocks) tells.
    pub const fn last_segment_len(&self) -> usize {
        SEGMENT - (self.0[0] >> 2 & 7) as usize
    }

    pub const fn crc(&self) -> u16 {
        u16::from_le_bytes([self.0[1], self.0[2]])
    }
}
