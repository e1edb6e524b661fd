//! What a save hands to the storage: a version byte, and then records in order of address. So one
//! walk pairs them with the rows of whatever firmware is running. `docs/storage.md` has the format.
//!
//! Reader and writer keep a failure, and are asked for it at the end.

use crate::Address;
use crate::storage::Storage;
use crate::tables::{Kind, STRING_HEADER};
use crate::values::{load, store};

const VERSION: u8 = 1;
/// The kind, the sub-index and the index.
const KEY_LEN: usize = 4;
/// In a record's kind: the node-ID is to be added to the number.
const ADDS_NODE_ID: u8 = 0x80;

/// The bytes of a record, for a string with `text_len` of text.
pub fn record_len(kind: Kind, text_len: usize) -> usize {
    match kind.size() {
        0 => KEY_LEN + STRING_HEADER + text_len,
        size => KEY_LEN + usize::from(size),
    }
}

/// A record without a string's text: its key, and then a number or the text's length.
#[repr(align(4))]
pub struct Record([u8; KEY_LEN + size_of::<u64>()]);

impl Record {
    pub fn new(address: Address, kind: Kind, number: u64) -> Self {
        let mut record = Self(Default::default());
        store(&mut record.0, 0, address.mapping(kind.0));
        record.set_number(number);
        record
    }

    fn key(&self) -> u32 {
        load(&self.0, 0).unwrap_or(0)
    }

    fn kind(&self) -> Kind {
        Kind(self.0[0] & !ADDS_NODE_ID)
    }

    /// The bytes beyond the record's size may be anything.
    fn number(&self) -> u64 {
        load(&self.0, KEY_LEN as u16).unwrap_or(0)
    }

    fn set_number(&mut self, number: u64) {
        store(&mut self.0, KEY_LEN as u16, number);
    }

    pub fn bytes(&self) -> &[u8] {
        self.0.get(..record_len(self.kind(), 0)).unwrap_or(&self.0)
    }

    pub fn text_len(&self) -> usize {
        match self.kind().size() {
            0 => usize::from(self.number() as u16),
            _ => 0,
        }
    }

    /// Has the number follow a later change of the node-ID.
    pub fn make_relative_to(&mut self, node_id: u8) {
        self.0[0] |= ADDS_NODE_ID;
        self.set_number(self.number().wrapping_sub(node_id.into()));
    }

    /// The number as on the wire, for a node with this node-ID.
    pub fn number_for(&mut self, node_id: u8) -> &[u8] {
        if self.0[0] & ADDS_NODE_ID != 0 {
            self.set_number(self.number().wrapping_add(node_id.into()));
        }
        self.bytes().get(KEY_LEN..).unwrap_or_default()
    }
}

pub struct Reader {
    /// The one that [`seek`](Self::seek) has found.
    pub record: Record,
    /// Where the next record starts.
    offset: u32,
    end: u32,
    has_failed: bool,
}

impl Reader {
    /// One that has no records until it is opened.
    pub fn new() -> Self {
        Self {
            record: Record(Default::default()),
            offset: size_of_val(&VERSION) as u32,
            end: 0,
            has_failed: false,
        }
    }

    #[inline(never)]
    pub fn open(&mut self, storage: &mut impl Storage) {
        let (end, mut version) = (storage.open(), [0]);
        self.end = end.unwrap_or(0);
        self.has_failed = end.is_err()
            || (self.end != 0 && (storage.read(0, &mut version).is_err() || version != [VERSION]));
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// Reads the start of the next record.
    fn read(&mut self, storage: &mut impl Storage, len: usize) {
        let is_inside = len as u32 <= self.end.saturating_sub(self.offset);
        let bytes = self.record.0.get_mut(..len).filter(|_| is_inside);
        self.has_failed |= bytes.is_none_or(|bytes| storage.read(self.offset, bytes).is_err());
    }

    /// Moves on to the record of this entry, past those of entries that are gone or retyped.
    pub fn seek(&mut self, storage: &mut impl Storage, address: Address, kind: Kind) -> bool {
        while self.offset < self.end && !self.has_failed {
            self.read(storage, KEY_LEN);
            let found = Address::of_mapping(self.record.key());
            if found > address {
                break;
            }
            let len = self.record.bytes().len();
            self.read(storage, len);
            self.offset = self
                .offset
                .wrapping_add((len + self.record.text_len()) as u32);
            if found == address && self.record.kind() == kind {
                return !self.has_failed;
            }
        }
        false
    }

    /// Fills `bytes` with the text of the record that was found, from its byte `first` on.
    pub fn read_text(&mut self, storage: &mut impl Storage, first: usize, bytes: &mut [u8]) {
        let start = self
            .offset
            .wrapping_sub((self.record.text_len() - first) as u32);
        self.has_failed |= self.offset > self.end || storage.read(start, bytes).is_err();
    }

    pub fn copy_text(&mut self, storage: &mut impl Storage, writer: &mut Writer) {
        for place in 0..self.record.text_len() {
            let mut byte = [0];
            self.read_text(storage, place, &mut byte);
            writer.append(storage, &byte);
        }
    }
}

pub struct Writer {
    has_failed: bool,
}

impl Writer {
    pub fn begin(storage: &mut impl Storage) -> Self {
        let has_failed = storage.begin().is_err();
        let mut writer = Self { has_failed };
        writer.append(storage, &[VERSION]);
        writer
    }

    pub fn append(&mut self, storage: &mut impl Storage, bytes: &[u8]) {
        self.has_failed = self.has_failed || storage.append(bytes).is_err();
    }

    /// Returns whether the new records have replaced the old.
    pub fn commit(self, storage: &mut impl Storage) -> bool {
        !self.has_failed && storage.commit().is_ok()
    }
}
