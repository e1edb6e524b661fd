//! Saves and loads parameters, as 1010h, 1011h and LSS ask (CiA 301, 7.5.2.13 and 7.5.2.14).

mod records;
mod selection;

pub use records::record_len;
pub use selection::Selection;

use self::records::{Reader, Record, Writer};
use super::{Context, rules};
use crate::storage::Storage;
use crate::tables::condition::STORAGE_DAMAGED;
use crate::tables::{ADDS_NODE_ID, READ, Role, Row, STRING, Slot, Traits, UNMANAGED, WRITE};
use crate::values::Untyped;
use crate::wire::cob_id::IDENTIFIER;
use crate::{Abort, Dictionary, NmtState, Reset};

const SAVE: u32 = u32::from_le_bytes(*b"save");
const LOAD: u32 = u32::from_le_bytes(*b"load");

pub struct Store<S> {
    /// A parameter that a communication reset leaves alone has changed since 1020h was set.
    is_stamp_stale: bool,
    storage: S,
}

/// The stored values cannot be read.
pub struct Damaged;

pub fn is_communication(row: &Row) -> bool {
    matches!(row.address().index(), 0x1000..0x2000)
}

/// Whether a reset gives the entry its start value.
fn is_reset(row: &Row, traits: &Traits, scope: Reset) -> bool {
    match traits.flags & (READ | WRITE | UNMANAGED) {
        flags if flags & UNMANAGED != 0 => false,
        // What the bus cannot write is the application's, and stays unless it shows the node-ID.
        READ => traits.has(ADDS_NODE_ID),
        _ => scope == Reset::Node || is_communication(row),
    }
}

fn is_text(cx: &Context<impl Dictionary>, traits: &Traits) -> bool {
    cx.tables().has_variable_strings && traits.kind == STRING
}

pub fn restore_defaults(cx: &mut Context<impl Dictionary>, scope: Reset) {
    let tables = cx.tables();
    for row in tables.rows {
        if is_reset(row, cx.od().traits(row), scope) {
            rules::restore_default(cx, row);
        }
    }
}

/// What writing `signature` to a sub-index of 1010h or 1011h asks for.
pub fn command(
    cx: &Context<impl Dictionary>,
    row: &Row,
    role: Role,
    signature: u32,
) -> Result<Selection, Abort> {
    let options = &cx.tables().storage;
    let group = 1u8.wrapping_shl(row.address().subindex().saturating_sub(1).into());
    let erases = |erase: u32| signature == erase || signature.swap_bytes() == erase;
    let selection = match role {
        Role::Restore if signature == LOAD => return Ok(Selection::restore(group)),
        Role::Save if signature == SAVE => Selection::save(group),
        Role::Save if options.erase_signature.is_some_and(erases) => Selection::discard(group),
        _ => return Err(Abort::REFUSED),
    };
    if options.pre_operational_only && cx.state() != NmtState::PreOperational {
        return Err(Abort::WRONG_STATE);
    }
    Ok(selection)
}

impl<S: Storage> Store<S> {
    pub const fn new(storage: S) -> Self {
        let is_stamp_stale = false;
        Self {
            is_stamp_stale,
            storage,
        }
    }

    pub fn storage_mut(&mut self) -> &mut S {
        &mut self.storage
    }

    /// Puts the stored values in `scope` over the defaults. One that no longer suits its entry is
    /// passed over.
    pub fn load(&mut self, cx: &mut Context<impl Dictionary>, scope: Reset) -> Result<(), Damaged> {
        let tables = cx.tables();
        if !tables.storage.is_used {
            return Ok(());
        }
        let mut reader = Reader::new();
        reader.open(&mut self.storage);
        for row in tables.rows {
            let traits = cx.od().traits(row);
            let is_wanted = traits.saved_by != 0 && is_reset(row, traits, scope);
            if !(is_wanted && reader.seek(&mut self.storage, row.address(), traits.kind)) {
                continue;
            }
            if !is_text(cx, traits) {
                let bytes = reader.record.number_for(cx.node_id());
                if rules::check_value(cx, row, bytes).is_ok() {
                    cx.od_mut().set_bytes(row.at, bytes);
                }
            } else if let Ok(text) = cx.od_mut().resize_string(row, reader.record.text_len()) {
                reader.read_text(&mut self.storage, 0, text);
            }
        }
        if tables.storage.stamp[0].exists() {
            self.is_stamp_stale &= scope == Reset::Communication;
            if self.is_stamp_stale {
                clear_stamp(cx);
            }
        }
        (!reader.has_failed()).then_some(()).ok_or(Damaged)
    }

    /// 1020h vouches for the parameters as they were when it was written (CiA 301, 7.5.2.23).
    pub fn follow_parameter(&mut self, cx: &mut Context<impl Dictionary>, row: &Row, role: Role) {
        if !cx.tables().storage.stamp[0].exists() {
            return;
        }
        if role == Role::ConfigurationStamp {
            self.is_stamp_stale = false;
        } else {
            self.is_stamp_stale |= !is_communication(row);
            clear_stamp(cx);
        }
    }

    /// Gives storage that has never been written the values that the device is delivered with.
    pub fn deliver(&mut self, cx: &Context<impl Dictionary>) {
        let tables = cx.tables();
        if tables.delivered.is_empty() || self.storage.open() != Ok(0) {
            return;
        }
        let mut writer = Writer::begin(&mut self.storage);
        for value in tables.delivered {
            if let Some(row) = tables.row(value.row) {
                let record = Record::new(row.address(), cx.od().traits(row).kind, value.raw);
                writer.append(&mut self.storage, record.bytes());
            }
        }
        // If this fails the storage stays blank, and the next power-up tries again.
        writer.commit(&mut self.storage);
    }

    /// Saves the values that the node keeps by itself. No master waits for the outcome, so a
    /// failure shows as damage.
    pub fn save_kept(&mut self, cx: &mut Context<impl Dictionary>) {
        // Writing over damage would hide from the next start that the parameters are gone.
        if S::PRESENT
            && (self.storage.open().is_err() || self.rewrite(cx, Selection::KEPT).is_err())
        {
            cx.set_condition(STORAGE_DAMAGED, true);
        }
    }

    /// Replaces the stored values: those that are selected, and the others with themselves.
    pub fn rewrite(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        selection: Selection,
    ) -> Result<(), Abort> {
        let tables = cx.tables();
        if !tables.storage.is_used {
            return Ok(());
        }
        // Damaged storage merely has no records to keep.
        let mut reader = Reader::new();
        reader.open(&mut self.storage);
        let was_damaged = reader.has_failed();
        if was_damaged {
            cx.set_condition(STORAGE_DAMAGED, true);
        }
        let mut writer = Writer::begin(&mut self.storage);
        for row in tables.rows {
            let traits = tables.traits_of(row);
            if selection.writes(tables, row, traits) {
                self.write_record(cx, &mut writer, row, traits);
            } else if traits.saved_by != 0
                && !selection.drops(traits)
                && reader.seek(&mut self.storage, row.address(), traits.kind)
            {
                writer.append(&mut self.storage, reader.record.bytes());
                if is_text(cx, traits) {
                    reader.copy_text(&mut self.storage, &mut writer);
                }
            }
        }
        let is_complete = reader.has_failed() == was_damaged && writer.commit(&mut self.storage);
        is_complete.then_some(()).ok_or(Abort::HARDWARE)
    }

    fn write_record(
        &mut self,
        cx: &Context<impl Dictionary>,
        writer: &mut Writer,
        row: &Row,
        traits: &Traits,
    ) {
        let (od, slot) = (cx.od(), Slot::new(row.at, traits.kind));
        if is_text(cx, traits) {
            let text = od.value(slot);
            let record = Record::new(row.address(), traits.kind, text.len() as u64);
            writer.append(&mut self.storage, record.bytes());
            return writer.append(&mut self.storage, text);
        }
        let mut record = Record::new(row.address(), traits.kind, od.unmasked(slot));
        if traits.has(ADDS_NODE_ID)
            && (od.look_up(slot) ^ rules::default_word(cx, row)) & IDENTIFIER == 0
        {
            record.make_relative_to(cx.node_id());
        }
        writer.append(&mut self.storage, record.bytes());
    }
}

fn clear_stamp(cx: &mut Context<impl Dictionary>) {
    for slot in cx.tables().storage.stamp {
        if slot.exists() {
            cx.set_word(slot, 0);
        }
    }
}
