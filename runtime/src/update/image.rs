//! The image of an update: a [`Header`], and then the program. `docs/update.md` has the layout.

use core::ops::Range;

use super::Status;
use crate::crc::crc32;
use crate::values::{copy, equal, load, store};

/// With the version of the format.
const MAGIC: &[u8; 8] = b"edsmith\x01";
const VENDOR_ID: usize = 8;
const PRODUCT_CODE: usize = 12;
const BOARD: Range<usize> = 16..48;
const VERSION: Range<usize> = 48..80;
const MAP: usize = 80;
const KEY: Range<usize> = 104..136;
const PROGRAM_LEN: usize = 136;
const PROGRAM_CRC: usize = 140;
const HEADER_CRC: usize = 144;
const SIGNATURE: usize = 148;

/// The value of 1F56h for a program.
pub fn identification(program: &[u8]) -> u32 {
    crc32(0, program)
}

fn word(bytes: &[u8], at: usize) -> u32 {
    load(bytes, at as u16).unwrap_or(0)
}

/// Where things lie in the flash. The bootloader, which no update replaces, relies on the first four.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Map {
    pub state_start: u32,
    pub program_start: u32,
    pub slot_size: u32,
    pub page_size: u32,
    pub storage_start: u32,
    pub storage_end: u32,
}

/// What a program says of itself, in its last bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Label([u8; Self::LEN]);

impl Label {
    pub const LEN: usize = KEY.end;
    /// The most bytes of the board's name, and of the version.
    pub const TEXT_LEN: usize = BOARD.end - BOARD.start;

    /// `None` if a text is too long. `key` is what the program wants its successors signed with.
    pub const fn new(
        [vendor_id, product_code]: [u32; 2],
        board: &str,
        version: &str,
        map: Map,
        key: Option<[u8; 32]>,
    ) -> Option<Self> {
        if board.len() > Self::TEXT_LEN || version.len() > Self::TEXT_LEN {
            return None;
        }
        let label = Self([0; Self::LEN])
            .with(0, MAGIC)
            .with(VENDOR_ID, &vendor_id.to_le_bytes())
            .with(PRODUCT_CODE, &product_code.to_le_bytes())
            .with(BOARD.start, board.as_bytes())
            .with(VERSION.start, version.as_bytes())
            .with(MAP, &map.state_start.to_le_bytes())
            .with(MAP + 4, &map.program_start.to_le_bytes())
            .with(MAP + 8, &map.slot_size.to_le_bytes())
            .with(MAP + 12, &map.page_size.to_le_bytes())
            .with(MAP + 16, &map.storage_start.to_le_bytes())
            .with(MAP + 20, &map.storage_end.to_le_bytes());
        Some(match key {
            Some(key) => label.with(KEY.start, &key),
            None => label,
        })
    }

    const fn with(mut self, at: usize, bytes: &[u8]) -> Self {
        let (_, rest) = self.0.split_at_mut(at);
        rest.split_at_mut(bytes.len()).0.copy_from_slice(bytes);
        self
    }

    /// The label at the end of a program.
    pub fn of(program: &[u8]) -> Option<Self> {
        let bytes = program.last_chunk()?;
        bytes.starts_with(MAGIC).then_some(Self(*bytes))
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    fn field(&self, range: Range<usize>) -> &[u8] {
        self.0.get(range).unwrap_or_default()
    }

    fn text(&self, range: Range<usize>) -> &str {
        let text = self.field(range).utf8_chunks().next();
        text.map_or("", |it| it.valid()).trim_end_matches('\0')
    }

    /// The vendor-ID and the product code.
    pub fn product(&self) -> [u32; 2] {
        [word(&self.0, VENDOR_ID), word(&self.0, PRODUCT_CODE)]
    }

    pub fn board(&self) -> &str {
        self.text(BOARD)
    }

    pub fn version(&self) -> &str {
        self.text(VERSION)
    }

    pub fn map(&self) -> Map {
        let part = |number: usize| word(&self.0, MAP + 4 * number);
        Map {
            state_start: part(0),
            program_start: part(1),
            slot_size: part(2),
            page_size: part(3),
            storage_start: part(4),
            storage_end: part(5),
        }
    }

    pub fn key(&self) -> Option<&[u8; 32]> {
        self.0.last_chunk().filter(|key| **key != [0; 32])
    }
}

/// The start of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Header {
    pub label: Label,
    /// The length and the two checksums.
    sums: [u8; SIGNATURE - Label::LEN],
    /// Of [`signed`](Self::signed) and then the program, or zeros.
    pub signature: [u8; 64],
}

impl Header {
    pub const LEN: usize = SIGNATURE + 64;

    /// The unsigned header for a program that ends in its label.
    pub fn for_program(program: &[u8]) -> Option<Self> {
        let (mut bytes, len) = ([0; Self::LEN], u32::try_from(program.len()).ok()?);
        copy(&mut bytes, Label::of(program)?.as_bytes());
        store(&mut bytes, PROGRAM_LEN as u16, len);
        store(&mut bytes, PROGRAM_CRC as u16, identification(program));
        let crc = crc32(0, bytes.get(..HEADER_CRC)?);
        store(&mut bytes, HEADER_CRC as u16, crc);
        Self::read(&bytes).ok()
    }

    /// Whether these bytes start like an image of any version of the format.
    pub fn is_edsmiths(image: &[u8]) -> bool {
        image.starts_with(b"edsmith")
    }

    /// The header at the start of an image.
    pub fn read(image: &[u8]) -> Result<Self, Status> {
        if !equal(image.get(..MAGIC.len()).unwrap_or_default(), MAGIC) {
            return Err(Status::UNKNOWN_FORMAT);
        }
        let parts = || {
            let (label, rest) = image.split_first_chunk()?;
            let (sums, rest) = rest.split_first_chunk()?;
            let is_intact = crc32(0, image.get(..HEADER_CRC)?) == word(image, HEADER_CRC);
            let header = Self {
                label: Label(*label),
                sums: *sums,
                signature: *rest.first_chunk()?,
            };
            is_intact.then_some(header)
        };
        parts().ok_or(Status::DAMAGED)
    }

    /// All of the header but the signature, in two parts.
    pub fn signed(&self) -> [&[u8]; 2] {
        [self.label.as_bytes(), &self.sums]
    }

    pub fn program_len(&self) -> u32 {
        word(&self.sums, PROGRAM_LEN - Label::LEN)
    }

    /// What 1F56h reads for the program.
    pub fn identification(&self) -> u32 {
        word(&self.sums, PROGRAM_CRC - Label::LEN)
    }

    pub fn is_signed(&self) -> bool {
        self.signature != [0; 64]
    }

    /// Whether the program can take the place of the one with this label, and find its saved values.
    pub fn may_follow(&self, running: &Label) -> Result<(), Status> {
        let is_same =
            |range: Range<usize>| equal(self.label.field(range.clone()), running.field(range));
        let (new, old) = (self.label.map(), running.map());
        if !is_same(VENDOR_ID..BOARD.start) {
            Err(Status::OTHER_PRODUCT)
        } else if !is_same(BOARD) {
            Err(Status::OTHER_BOARD)
        } else if !is_same(MAP..MAP + 16)
            || new.storage_start > old.storage_start
            || new.storage_end < old.storage_end
            || self.program_len() > old.slot_size
        {
            Err(Status::WRONG_ADDRESS)
        } else {
            Ok(())
        }
    }
}
