//! Reads and writes from the bus. A write is checked by the rules, by the service that owns its entry
//! and by the application, in that order. Only then is it stored and acted on.

use core::marker::PhantomData;

use super::Device;
use crate::profiles::{Event, Profile};
use crate::services::address::Addressing;
use crate::services::heartbeat::Producer;
use crate::services::pdo;
use crate::services::sdo::Objects;
use crate::services::store::{self, Selection};
use crate::services::sync::Sync;
use crate::services::{Context, Written, errors, require, rules};
use crate::storage::Storage;
use crate::tables::{
    ABSENT, ALL_GROUP, PARAMETER, RULED, Role, Row, SAVED_ON_WRITE, STRING, Traits,
};
use crate::values::{self, Untyped};
use crate::{Abort, Address, Application, Dictionary, Download, Write};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Sdo,
    /// It may bring the same value again and again.
    Pdo,
}

fn consult<D: Dictionary>(
    od: &mut D,
    app: &mut impl Application<D>,
    row: &Row,
    bytes: &[u8],
) -> Result<(), Abort> {
    let write = Write {
        address: row.address(),
        variable: od.is_variable(row.at).then_some(row.at),
        bytes,
        dictionary: PhantomData,
    };
    app.on_write(od, write)
}

/// Stores the low `bits` of a word in an entry without rules, unless the application refuses them.
#[inline(always)]
pub fn store_plain<D: Dictionary>(
    od: &mut D,
    app: &mut impl Application<D>,
    row: &Row,
    word: u32,
    bits: u8,
) -> Result<(), Abort> {
    let bytes = word.to_le_bytes();
    consult(
        od,
        app,
        row,
        bytes.get(..usize::from(bits / 8)).unwrap_or(&bytes),
    )?;
    let mask = u32::MAX.wrapping_shr(u32::BITS.wrapping_sub(bits.into()));
    od.set_bits(row.at, mask, word);
    Ok(())
}

impl<D: Dictionary, S: Storage, A: Application<D>> Objects for Device<D, S, A> {
    type Od = D;

    fn context(&mut self) -> &mut Context<D> {
        &mut self.cx
    }

    fn application(&mut self) -> &mut impl Application<D> {
        &mut self.app
    }

    #[inline(always)]
    fn write_domain(&mut self, address: Address, step: Download<'_>) -> Result<(), Abort> {
        self.pass_download(address, step)
    }

    fn prepare_read(&mut self, row: &Row, traits: &Traits) -> Result<u16, Abort> {
        let address = row.address();
        match traits.role {
            Role::ErrorField
                if self.cx.tables().has_role(Role::ErrorField)
                    && !errors::is_recorded(&self.cx, address.subindex()) =>
            {
                return Err(Abort::NO_DATA);
            }
            // Without storage the device neither saves nor restores, and these read 0.
            Role::Save | Role::Restore if !S::PRESENT => return Ok(ABSENT.at),
            _ => {}
        }
        self.show_program(row);
        self.tell_profiles(Event::Read(row));
        self.notify(|app, od| app.on_read(od, address))
            .map(|()| row.at)
    }

    #[inline(always)]
    fn write(&mut self, row: &Row, bytes: &[u8]) -> Result<(), Abort> {
        self.write_ruled(row, bytes, Source::Sdo)
    }

    fn write_word(&mut self, row: &Row, traits: &Traits, word: u32) -> Result<(), Abort> {
        let size = traits.kind.size();
        if traits.has(RULED) {
            let bytes = word.to_le_bytes();
            return self.write(row, bytes.get(..size.into()).unwrap_or(&bytes));
        }
        self.check_program_runs(row)?;
        self.cx.note_change();
        store_plain(self.cx.od_mut(), &mut self.app, row, word, 8 * size)?;
        self.tell_profiles(Event::Written);
        Ok(())
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Device<D, S, A> {
    pub(super) fn write_ruled(
        &mut self,
        row: &Row,
        bytes: &[u8],
        source: Source,
    ) -> Result<(), Abort> {
        self.check_program_runs(row)?;
        self.cx.note_change();
        let save = self.take_value(row, bytes, source)?;
        if self.cx.tables().is_setting(row.at) {
            // That waits until the SDO server has returned, which saves much stack.
            self.written = Written::to(row);
            self.cx.od_mut().__set_followed(false);
        }
        self.restore_dependants(row);
        self.tell_profiles(Event::Written);
        save.map_or(Ok(()), |selection| self.save(selection))
    }

    /// Checks and stores a value, and gives the save that must follow.
    fn take_value(
        &mut self,
        row: &Row,
        bytes: &[u8],
        source: Source,
    ) -> Result<Option<Selection>, Abort> {
        let tables = self.cx.tables();
        let traits = self.cx.od().traits(row);
        rules::check_guards(&self.cx, row)?;
        rules::check_value(&self.cx, row, bytes)?;
        if let role @ (Role::Save | Role::Restore) = traits.role {
            let selection = store::command(&self.cx, row, role, values::word(bytes))?;
            consult(self.cx.od_mut(), &mut self.app, row, bytes)?;
            return Ok(Some(selection));
        }
        if tables.has_role(Role::ProgramControl) && traits.role == Role::ProgramControl {
            // The application is not asked: one that refused by mistake could never be replaced.
            return (self.control_program(values::word(bytes) as u8)).map(|()| None);
        }
        self.check_change(row, traits.role, bytes)?;
        let follows_changes = tables.storage.stamp[0].exists()
            || tables.storage.automatic.exists()
            || tables.storage.saves_on_write;
        let od = self.cx.od_mut();
        let is_new = follows_changes && !values::equal(od.value(od.slot(row)), bytes);
        consult(od, &mut self.app, row, bytes)?;
        if tables.has_variable_strings && traits.kind == STRING {
            od.set_text(row, bytes).map_err(|_| Abort::TOO_LONG)?;
        } else {
            od.set_bytes(row.at, bytes);
        }
        self.act_on(row, traits.role, bytes);

        // A preset changes its offset even if its own value stays.
        let is_new = is_new || (traits.role == Role::Profile && source == Source::Sdo);
        if !traits.has(PARAMETER) || !(is_new || source == Source::Sdo) {
            return Ok(None);
        }
        if is_new {
            self.store.follow_parameter(&mut self.cx, row, traits.role);
        }
        Ok(if self.cx.word(tables.storage.automatic) & 1 != 0 {
            Some(Selection::save(ALL_GROUP))
        } else {
            (tables.storage.saves_on_write && traits.has(SAVED_ON_WRITE))
                .then(|| Selection::value(row.at))
        })
    }

    /// Whether the state of the device allows a value that the rules allow.
    fn check_change(&self, row: &Row, role: Role, bytes: &[u8]) -> Result<(), Abort> {
        let (cx, tables) = (&self.cx, self.cx.tables());
        let (old, new) = (cx.od().word_of(row), values::word(bytes));
        let has = |role| tables.has_role(role);
        match role {
            Role::Fixed if has(Role::Fixed) => require(new == old),
            Role::ErrorCount if has(Role::ErrorCount) => require(new == 0),
            Role::SdoCobId
            | Role::EmcyCobId
            | Role::TimeCobId
            | Role::SyncCobId
            | Role::TpdoCobId
            | Role::RpdoCobId => rules::check_cob_id_change(tables, role, old, new),
            Role::SyncOverflow if has(Role::SyncOverflow) => Sync::check_overflow_change(cx),
            Role::ConsumerTime => self.consumers.check(cx, row.at, new),
            Role::NodeId if tables.nmt.address_on_bus => Addressing::check_node_id(new),
            Role::BitRate if tables.nmt.address_on_bus => self.address.check_bit_rate(cx, new),
            Role::InhibitTime | Role::SyncStart | Role::MappingCount | Role::MappingSlot => {
                pdo::check_change(cx, role, row.address().index(), old, new)
            }
            Role::Profile => self.profiles.check_write(cx, row, bytes),
            _ => Ok(()),
        }
    }

    /// Lets the service that owns an entry act on its new value.
    fn act_on(&mut self, row: &Row, role: Role, bytes: &[u8]) {
        let cx = &mut self.cx;
        match role {
            Role::ErrorCount => errors::clear_history(cx),
            Role::SyncCobId | Role::SyncPeriod | Role::SyncOverflow => self.sync.restart(cx),
            Role::GuardTime => self.guarding.stop(cx),
            Role::HeartbeatTime => {
                self.heartbeat.restart(cx);
                if Producer::is_on(cx) {
                    self.guarding.stop(cx);
                }
            }
            Role::Profile | Role::Watched
                if role == Role::Profile || cx.tables().has_role(Role::Watched) =>
            {
                self.tell_profiles(Event::Write(row, bytes));
            }
            _ => {}
        }
    }

    /// Puts back to their defaults the entries that the behaviour file has a write reset.
    fn restore_dependants(&mut self, row: &Row) {
        let tables = self.cx.tables();
        for reset in tables.resets {
            if let Some(target) = tables.row(reset.target).filter(|_| reset.at == row.at) {
                rules::restore_default(&mut self.cx, target);
                self.cx.od_mut().__set_followed(false);
                self.tell_profiles(Event::Restored(target));
            }
        }
    }

    /// Rewrites the storage, and puts into force what waits for that.
    pub(super) fn save(&mut self, selection: Selection) -> Result<(), Abort> {
        self.store.rewrite(&mut self.cx, selection)?;
        self.address.follow_save(&mut self.cx, selection);
        self.tell_profiles(Event::Saved(selection));
        Ok(())
    }
}
