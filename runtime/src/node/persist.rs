//! Saves and loads values, as 1010h, 1011h and LSS ask. `docs/storage.md` has the format.
//!
//! The image is a version byte and then records in order of address, so that one walk pairs them
//! with the entries of whatever firmware is running.

use super::core::Core;
use crate::storage::{Storage, StorageError};
use crate::tables::condition::STORAGE_DAMAGED;
use crate::tables::{Entry, LSS_GROUP, NODE, Role, STRING, Stored, WO};
use crate::values::{self, Slots};
use crate::{Abort, Application, Dictionary, NmtState, Reset};

const VERSION: u8 = 1;
const RECORD_HEADER: u32 = 6;
/// In a record's kind: the node-ID is to be added to the value.
const FOLLOWS_NODE_ID: u32 = 0x80;

const SAVE: u32 = u32::from_le_bytes(*b"save");
const LOAD: u32 = u32::from_le_bytes(*b"load");

/// Which stored values a rewrite replaces or drops. It keeps the others.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Selection {
    /// Saves a group, and drops what the group restores without saving it.
    Save(u8),
    Restore(u8),
    /// Drops all that a group saves or restores.
    Discard(u8),
    /// Saves the one value at this offset.
    Value(u16),
}

impl Selection {
    /// Sub-index 1 of 1010h.
    pub const ALL: Self = Self::Save(1);

    /// Whether the old record is dropped, and whether a new one is written.
    fn covers(self, stored: &Stored, entry: &Entry) -> (bool, bool) {
        let either = stored.save | stored.restore;
        match self {
            Self::Save(group) => (either & group != 0, stored.save & group != 0),
            Self::Restore(group) => (stored.restore & group != 0, false),
            Self::Discard(group) => (either & group != 0, false),
            Self::Value(at) => (entry.at == at, entry.at == at),
        }
    }
}

/// The part of the old image that has not been looked at.
struct Unread {
    offset: u32,
    end: u32,
}

struct Record {
    key: u32,
    len: u32,
    data: u32,
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    /// Puts the values in `scope` back to what is stored, or else to their defaults.
    /// Returns whether the storage is intact.
    pub fn load(&mut self, scope: Reset) -> bool {
        self.restore_defaults(scope);
        let intact = self.load_records(scope).is_ok();
        if !intact {
            self.restore_defaults(scope);
        }
        intact
    }

    fn is_reset(&self, entry: &Entry, scope: Reset) -> bool {
        let in_scope = scope == Reset::Node || entry.address().index() >> 12 == 1;
        // What the bus cannot write is the application's, and stays unless it shows the node-ID.
        if entry.has(WO) {
            in_scope && !(self.address.unsaved && self.is_address_slot(entry.slot()))
        } else {
            entry.has(NODE)
        }
    }

    fn restore_defaults(&mut self, scope: Reset) {
        for entry in self.tables().entries {
            if self.is_reset(entry, scope) {
                self.restore_default(entry);
            }
        }
        if scope == Reset::Node && !self.address.unsaved {
            self.configure_factory_address();
        }
    }

    fn load_records(&mut self, scope: Reset) -> Result<(), StorageError> {
        let tables = self.tables();
        if tables.stored.is_empty() {
            return Ok(());
        }
        let mut unread = self.open_image()?;
        for entry in tables
            .stored
            .iter()
            .filter_map(|it| tables.entry(it.position))
        {
            if let Some(record) = self.seek(&mut unread, entry)?
                && self.is_reset(entry, scope)
            {
                self.load_record(entry, &record)?;
            }
        }
        Ok(())
    }

    /// A value that no longer suits its entry is passed over.
    fn load_record(&mut self, entry: &Entry, record: &Record) -> Result<(), StorageError> {
        if self.tables().has_variable_strings && entry.kind() == STRING {
            return match values::resize(self.od.__values_mut(), entry.at, record.len as usize) {
                Some(text) => self.storage.read(record.data, text),
                None => Ok(()),
            };
        }
        let mut raw = self.read_number(record.data, record.len)?;
        if record.key & FOLLOWS_NODE_ID != 0 {
            raw = raw.wrapping_add(self.node_id.into());
        }
        if record.len == entry.kind().size().into() && self.check_value(entry, raw).is_ok() {
            self.od.set_raw(entry.slot(), raw);
        }
        Ok(())
    }

    fn read_number(&mut self, offset: u32, len: u32) -> Result<u64, StorageError> {
        let mut bytes = [0; 8];
        if let Some(used) = bytes.get_mut(..len as usize) {
            self.storage.read(offset, used)?;
        }
        Ok(u64::from_le_bytes(bytes))
    }

    fn open_image(&mut self) -> Result<Unread, StorageError> {
        let end = self.storage.open()?;
        if end != 0 && self.read_number(0, 1)? as u8 != VERSION {
            return Err(StorageError::Damaged);
        }
        Ok(Unread { offset: 1, end })
    }

    /// Moves on to the record of `entry`, past those of entries that are gone or of another type.
    fn seek(&mut self, unread: &mut Unread, entry: &Entry) -> Result<Option<Record>, StorageError> {
        while unread.offset < unread.end {
            let header = self.read_number(unread.offset, RECORD_HEADER)?;
            let (key, len) = (header as u32, (header >> 32) as u32);
            if key >> 8 > entry.key >> 8 {
                break;
            }
            let data = unread.offset.saturating_add(RECORD_HEADER);
            unread.offset = data.saturating_add(len);
            if unread.offset > unread.end {
                return Err(StorageError::Damaged);
            }
            if key & !FOLLOWS_NODE_ID == entry.key {
                return Ok(Some(Record { key, len, data }));
            }
        }
        Ok(None)
    }

    pub fn check_signature(&self, role: Role, signature: u32) -> Result<(), Abort> {
        let options = &self.tables().storage;
        let known = match role {
            Role::Save => signature == SAVE || self.is_erase_signature(signature),
            _ => signature == LOAD,
        };
        if !known {
            Err(Abort::REFUSED)
        } else if options.pre_operational_only && self.state != NmtState::PreOperational {
            Err(Abort::WRONG_STATE)
        } else {
            Ok(())
        }
    }

    fn is_erase_signature(&self, signature: u32) -> bool {
        let erase = self.tables().storage.erase_signature;
        erase.is_some_and(|erase| signature == erase || signature.swap_bytes() == erase)
    }

    pub fn obey_signature(&mut self, entry: &Entry, signature: u32) -> Result<(), Abort> {
        let group = entry.unit as u8;
        self.rewrite_storage(match entry.role {
            Role::Save if self.is_erase_signature(signature) => Selection::Discard(group),
            Role::Save => Selection::Save(group),
            _ => Selection::Restore(group),
        })
    }

    #[inline(never)]
    pub fn rewrite_storage(&mut self, selection: Selection) -> Result<(), Abort> {
        let unread = self.open_image().unwrap_or_else(|_| {
            self.set_condition(STORAGE_DAMAGED, true);
            Unread { offset: 0, end: 0 }
        });
        (self.write_image(unread, selection)).map_err(|_| Abort::HARDWARE)?;
        self.follow_save(selection);
        Ok(())
    }

    fn write_image(&mut self, mut old: Unread, selection: Selection) -> Result<(), StorageError> {
        let tables = self.tables();
        self.storage.begin()?;
        self.append_number(VERSION.into(), 1)?;
        for stored in tables.stored {
            let Some(entry) = tables.entry(stored.position) else {
                continue;
            };
            match (selection.covers(stored, entry), self.seek(&mut old, entry)?) {
                ((_, true), _) => self.append_value(entry)?,
                ((false, _), Some(record)) => {
                    for offset in record.data - RECORD_HEADER..old.offset {
                        let byte = self.read_number(offset, 1)?;
                        self.append_number(byte, 1)?;
                    }
                }
                _ => {}
            }
        }
        self.storage.commit()
    }

    fn append_number(&mut self, number: u64, len: u32) -> Result<(), StorageError> {
        let bytes = number.to_le_bytes();
        (self.storage).append(bytes.get(..len as usize).unwrap_or_default())
    }

    fn append_header(&mut self, key: u32, len: u32) -> Result<(), StorageError> {
        self.append_number(u64::from(len) << 32 | u64::from(key), RECORD_HEADER)
    }

    fn append_value(&mut self, entry: &Entry) -> Result<(), StorageError> {
        if self.tables().has_variable_strings && entry.kind() == STRING {
            self.append_header(entry.key, self.od.string(entry.at).len() as u32)?;
            return self.storage.append(self.od.string(entry.at));
        }
        let (mut key, mut raw) = (entry.key, self.od.raw(entry.slot()));
        let changed = (raw ^ self.default_of(entry)) & entry.kind().mask();
        if entry.has(NODE) && changed as u32 & super::cob_id::IDENTIFIER == 0 {
            key |= FOLLOWS_NODE_ID;
            raw = raw.wrapping_sub(self.node_id.into());
        }
        let len = entry.kind().size().into();
        self.append_header(key, len)?;
        self.append_number(raw, len)
    }

    /// Puts into force what waits for a save.
    #[inline(always)]
    fn follow_save(&mut self, selection: Selection) {
        let tables = self.tables();
        if selection == Selection::Save(LSS_GROUP) {
            self.address.unsaved = false;
        } else if matches!(selection, Selection::Save(_)) {
            self.take_scale();
        }
        if !tables.nmt.applies_when_saved {
            return;
        }
        let address = tables.stored.iter().find_map(|stored| {
            let entry = tables.entry(stored.position)?;
            (self.is_address_slot(entry.slot())).then(|| selection.covers(stored, entry))
        });
        if let Some((true, saved)) = address {
            if !saved {
                self.configure_factory_address();
            }
            self.address.unsaved = false;
            self.schedule_address();
        }
    }
}
