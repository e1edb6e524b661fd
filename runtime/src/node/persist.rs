//! Saves and loads values, as 1010h, 1011h and LSS ask.

use super::cob_id::IDENTIFIER;
use super::core::{Core, only};
use super::image::FOLLOWS_NODE_ID;
use crate::storage::Storage;
use crate::tables::condition::STORAGE_DAMAGED;
use crate::tables::{Entry, LSS_GROUP, NODE, Pool, RO, RW, Role, STRING, UNMANAGED};
use crate::values::{self, Slots};
use crate::{Abort, Application, Dictionary, NmtState, Reset};

const SAVE: u32 = u32::from_le_bytes(*b"save");
const LOAD: u32 = u32::from_le_bytes(*b"load");

/// Which stored values a rewrite drops, and which it takes from the dictionary. It keeps the rest.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    /// Compared with the entries' [`groups`](crate::tables::Tables::groups).
    drops: u16,
    /// The same; or, if nothing is dropped, the offset of the one value to save.
    writes: u16,
}

impl Selection {
    /// Also drops what the group restores without saving it.
    pub const fn save(group: u8) -> Self {
        let writes = group as u16;
        Self {
            writes,
            ..Self::discard(group)
        }
    }

    const fn restore(group: u8) -> Self {
        Self {
            drops: (group as u16) << 8,
            writes: 0,
        }
    }

    /// Drops all that a group saves or restores.
    pub const fn discard(group: u8) -> Self {
        Self {
            drops: group as u16 * 0x0101,
            writes: 0,
        }
    }

    pub const fn value(at: u16) -> Self {
        Self {
            drops: 0,
            writes: at,
        }
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    /// Puts the values in `scope` back to what is stored, or else to their defaults.
    /// Returns whether the storage is intact.
    #[inline(never)]
    pub fn load(&mut self, scope: Reset) -> bool {
        if let Some(image) = only(&mut self.image) {
            image.open(&mut self.storage);
        }
        loop {
            let failed_before = self.has_storage_failed();
            for entry in self.tables().entries {
                self.load_entry(entry, scope);
            }
            // A failed image has no records, so a second pass leaves no mix of stored values and defaults.
            if failed_before == self.has_storage_failed() {
                return !failed_before;
            }
        }
    }

    #[inline(always)]
    fn has_storage_failed(&self) -> bool {
        matches!(self.image.items(), [image] if image.has_failed())
    }

    /// A stored value that no longer suits its entry is passed over.
    #[inline(always)]
    fn load_entry(&mut self, entry: &Entry, scope: Reset) {
        let in_scope = scope == Reset::Node || entry.address().index() >> 12 == 1;
        // What the bus cannot write is the application's, and stays unless it shows the node-ID.
        let is_reset = if entry.flags & RW == RO {
            entry.has(NODE)
        } else {
            in_scope
        };
        if !is_reset
            || entry.has(UNMANAGED)
            || (self.address.unsaved && self.is_address_slot(entry.slot()))
        {
            return;
        }
        self.restore_default(entry);
        let (is_stored, is_string) = (self.is_stored(entry), self.is_string(entry));
        let Some(image) = only(&mut self.image).filter(|_| is_stored) else {
            return;
        };
        if !image.seek(&mut self.storage, entry.key) {
            return;
        }
        if is_string {
            if let Some(text) =
                values::resize(self.od.__values_mut(), entry.at, image.text_len() as usize)
            {
                image.read_text(&mut self.storage, text);
            }
            return;
        }
        let node_id = if image.key() & FOLLOWS_NODE_ID != 0 {
            self.node_id
        } else {
            0
        };
        let raw = image.number().wrapping_add(node_id.into()) & self.od.mask(entry.kind());
        if self.check_value(entry, raw).is_ok() {
            self.od.set_raw(entry.slot(), raw);
        }
    }

    #[inline(always)]
    fn is_string(&self, entry: &Entry) -> bool {
        self.tables().has_variable_strings && entry.kind() == STRING
    }

    #[inline(always)]
    fn is_stored(&self, entry: &Entry) -> bool {
        self.tables().groups_of(entry) != 0
    }

    #[inline(always)]
    pub fn check_signature(&self, role: Role, signature: u32) -> Result<(), Abort> {
        let known = match role {
            Role::Save => signature == SAVE || self.is_erase_signature(signature),
            _ => signature == LOAD,
        };
        if !known {
            Err(Abort::REFUSED)
        } else if role == Role::Save
            && self.tables().storage.pre_operational_only
            && self.state != NmtState::PreOperational
        {
            Err(Abort::WRONG_STATE)
        } else {
            Ok(())
        }
    }

    #[inline(always)]
    fn is_erase_signature(&self, signature: u32) -> bool {
        match self.tables().storage.erase_signature {
            Some(erase) => signature == erase || signature.swap_bytes() == erase,
            None => false,
        }
    }

    #[inline(always)]
    pub fn obey_signature(&mut self, entry: &Entry, signature: u32) -> Result<(), Abort> {
        let group = 1u8.wrapping_shl(entry.address().subindex().saturating_sub(1).into());
        self.rewrite_storage(match entry.role {
            Role::Save if self.is_erase_signature(signature) => Selection::discard(group),
            Role::Save => Selection::save(group),
            _ => Selection::restore(group),
        })
    }

    /// Whether the old record of an entry is dropped, and whether a new one is written.
    #[inline(always)]
    fn covers(&self, selection: Selection, entry: &Entry) -> (bool, bool) {
        let tables = self.tables();
        if tables.storage.saves_on_write && selection.drops == 0 {
            return (false, entry.at == selection.writes);
        }
        let groups = tables.groups_of(entry);
        (
            groups & selection.drops != 0,
            groups & selection.writes != 0,
        )
    }

    #[inline(never)]
    pub fn rewrite_storage(&mut self, selection: Selection) -> Result<(), Abort> {
        let Some(image) = only(&mut self.image) else {
            return Ok(());
        };
        image.open(&mut self.storage);
        let is_damaged = image.has_failed();
        image.begin(&mut self.storage);
        if is_damaged {
            self.set_condition(STORAGE_DAMAGED, true);
        }
        for entry in self.tables().entries {
            if self.is_stored(entry) {
                self.rewrite_entry(entry, selection);
            }
        }
        if self.has_storage_failed() || self.storage.commit().is_err() {
            return Err(Abort::HARDWARE);
        }
        self.follow_save(selection);
        Ok(())
    }

    #[inline(always)]
    fn rewrite_entry(&mut self, entry: &Entry, selection: Selection) {
        let ((drops, writes), is_string) = (self.covers(selection, entry), self.is_string(entry));
        let (key, number) = self.record_of(entry);
        let (Some(image), storage) = (only(&mut self.image), &mut self.storage) else {
            return;
        };
        if writes {
            image.set_record(key, number);
        } else if drops || !image.seek(storage, entry.key) {
            return;
        }
        image.append_record(storage);
        match (is_string, writes) {
            (true, true) => image.append_text(storage, self.od.string(entry.at)),
            (true, false) => image.copy_text(storage),
            _ => {}
        }
    }

    #[inline(always)]
    fn record_of(&self, entry: &Entry) -> (u32, u64) {
        let raw = self.od.raw(entry.slot());
        if self.is_string(entry) {
            (entry.key, self.od.string(entry.at).len() as u64)
        } else if entry.has(NODE) && (raw ^ self.default_of(entry)) as u32 & IDENTIFIER == 0 {
            (
                entry.key | FOLLOWS_NODE_ID,
                self.od.narrow(raw.wrapping_sub(self.node_id.into())),
            )
        } else {
            (entry.key, raw)
        }
    }

    /// Puts into force what waits for a save.
    #[inline(always)]
    fn follow_save(&mut self, selection: Selection) {
        let tables = self.tables();
        if selection.drops != 0 && selection.writes == LSS_GROUP.into() {
            self.address.unsaved = false;
        } else if selection.drops != 0 && selection.writes != 0 {
            self.take_scale();
        }
        if !tables.nmt.applies_when_saved {
            return;
        }
        let mut addresses = tables
            .entries
            .iter()
            .filter(|it| self.is_address_slot(it.slot()));
        let (drops, writes) = addresses
            .next()
            .map_or((false, false), |it| self.covers(selection, it));
        if drops || writes {
            if !writes {
                self.configure_factory_address();
            }
            self.address.unsaved = false;
            self.schedule_address();
        }
    }
}
