//! Reads the stored image and writes its successor. `docs/storage.md` has the format.
//!
//! The image is a version byte and then records in order of address, so that one walk pairs them
//! with the entries of whatever firmware is running. A failure is kept and asked for at the end.

use crate::storage::Storage;
use crate::tables::Kind;
use crate::values::{load, store};
use crate::zero::state;

const VERSION: u8 = 1;
const KEY_LEN: u32 = 4;
const RECORD: usize = KEY_LEN as usize + size_of::<u64>();
/// In a record's kind: the node-ID is to be added to the number.
pub const FOLLOWS_NODE_ID: u32 = 0x80;

state! {
    /// The place in the stored image, and the record there.
    #[repr(C)]
    pub struct Image {
        /// The record at hand, as stored: the entry's key, and its value or the length of its text.
        record: [u8; RECORD],
        /// Where the next record starts.
        offset: u32,
        end: u32,
        failed: bool,
    }
}

impl Image {
    #[inline(always)]
    pub(super) fn key(&self) -> u32 {
        load(&self.record, 0).unwrap_or(0)
    }

    /// The bytes beyond the record's length are those of an earlier one.
    #[inline(always)]
    pub(super) fn number(&self) -> u64 {
        load(&self.record, KEY_LEN as u16).unwrap_or(0)
    }

    #[inline(always)]
    pub(super) fn text_len(&self) -> u32 {
        (self.number() as u16).into()
    }

    #[inline(always)]
    pub(super) fn set_record(&mut self, key: u32, number: u64) {
        store(&mut self.record, 0, key);
        store(&mut self.record, KEY_LEN as u16, number);
    }

    #[inline(always)]
    pub(super) fn has_failed(&self) -> bool {
        self.failed
    }

    #[inline(always)]
    fn fail(&mut self) {
        (self.failed, self.end) = (true, 0);
    }

    pub(super) fn open(&mut self, storage: &mut impl Storage) {
        (self.offset, self.failed) = (1, false);
        match storage.open() {
            Ok(end) => self.end = end,
            Err(_) => self.fail(),
        }
        if self.end != 0 {
            self.read(storage, 0, 1);
            if self.record[0] != VERSION {
                self.fail();
            }
        }
    }

    /// Reads into the start of the record.
    #[inline(never)]
    fn read(&mut self, storage: &mut impl Storage, offset: u32, len: u32) {
        let bytes = self.record.get_mut(..len as usize);
        let is_inside = len <= self.end.saturating_sub(offset);
        if !(is_inside && bytes.is_some_and(|bytes| storage.read(offset, bytes).is_ok())) {
            self.fail();
        }
    }

    #[inline(always)]
    fn has_text(&self) -> bool {
        Kind(self.record[0]).size() == 0
    }

    #[inline(always)]
    fn record_len(&self) -> u32 {
        KEY_LEN
            + if self.has_text() {
                2
            } else {
                Kind(self.record[0]).size().into()
            }
    }

    /// Moves on to the record with this key, past those of entries that are gone or retyped.
    #[inline(never)]
    pub(super) fn seek(&mut self, storage: &mut impl Storage, key: u32) -> bool {
        while self.offset < self.end {
            self.read(storage, self.offset, KEY_LEN);
            if self.key() > key | 0xFF {
                break;
            }
            let len = self.record_len();
            self.read(storage, self.offset, len);
            let text_len = if self.has_text() { self.text_len() } else { 0 };
            self.offset = self.offset.wrapping_add(len + text_len);
            if self.key() & !FOLLOWS_NODE_ID == key {
                return true;
            }
        }
        false
    }

    /// Fills `text`, which is as long as that of the record at hand.
    pub(super) fn read_text(&mut self, storage: &mut impl Storage, text: &mut [u8]) {
        let start = self.offset.wrapping_sub(text.len() as u32);
        if self.offset > self.end || storage.read(start, text).is_err() {
            self.fail();
        }
    }

    /// Starts the new image. If the old one has failed, it merely has no records to keep.
    #[inline(always)]
    pub(super) fn begin(&mut self, storage: &mut impl Storage) {
        (self.failed, self.record[0]) = (storage.begin().is_err(), VERSION);
        self.append_start(storage, 1);
    }

    /// Appends the start of the record.
    #[inline(never)]
    fn append_start(&mut self, storage: &mut impl Storage, len: u32) {
        let bytes = self.record.get(..len as usize).unwrap_or_default();
        if !self.failed && storage.append(bytes).is_err() {
            self.fail();
        }
    }

    #[inline(always)]
    pub(super) fn append_record(&mut self, storage: &mut impl Storage) {
        self.append_start(storage, self.record_len());
    }

    pub(super) fn append_text(&mut self, storage: &mut impl Storage, text: &[u8]) {
        if !self.failed && storage.append(text).is_err() {
            self.fail();
        }
    }

    /// Appends the text of the record at hand.
    pub(super) fn copy_text(&mut self, storage: &mut impl Storage) {
        for offset in self.offset.wrapping_sub(self.text_len())..self.offset {
            self.read(storage, offset, 1);
            self.append_start(storage, 1);
        }
    }
}
