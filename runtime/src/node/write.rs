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
use crate::{Abort, Application, Dictionary, Write};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Sdo,
    /// It may bring the same value again and again.
    Pdo,
}

pub fn consult<D: Dictionary>(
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

/// Stores a number, unless the application refuses it.
fn store<D: Dictionary>(
    od: &mut D,
    app: &mut impl Application<D>,
    row: &Row,
    bytes: &[u8],
) -> Result<(), Abort> {
    consult(od, app, row, bytes)?;
    values::copy(od.bytes_from_mut(row.at), bytes);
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

    fn prepare_read(&mut self, row: &Row, traits: &Traits) -> Result<u16, Abort> {
        let address = row.address();
        match traits.role {
            Role::ErrorField if !errors::is_recorded(&self.cx, address.subindex()) => {
                return Err(Abort::NO_DATA);
            }
            // Without storage the device neither saves nor restores, and these read 0.
            Role::Save | Role::Restore if !S::PRESENT => return Ok(ABSENT.at),
            _ => {}
        }
        self.notify(|app, od| app.on_read(od, address))
            .map(|()| row.at)
    }

    fn write(&mut self, row: &Row, traits: &Traits, bytes: &[u8]) -> Result<(), Abort> {
        self.cx.note_change();
        if traits.has(RULED) {
            return self.write_ruled(row, bytes, Source::Sdo);
        }
        store(self.cx.od_mut(), &mut self.app, row, bytes)?;
        self.tell_profiles(Event::Written);
        Ok(())
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Device<D, S, A> {
    #[inline(never)]
    pub(super) fn write_ruled(
        &mut self,
        row: &Row,
        bytes: &[u8],
        source: Source,
    ) -> Result<(), Abort> {
        let tables = self.cx.tables();
        let traits = self.cx.od().traits(row);
        rules::check_guards(&self.cx, row)?;
        rules::check_value(&self.cx, row, bytes)?;
        if let role @ (Role::Save | Role::Restore) = traits.role {
            let selection = store::command(&self.cx, row, role, values::word(bytes))?;
            store(self.cx.od_mut(), &mut self.app, row, bytes)?;
            return self.save(selection);
        }
        self.check_change(row, traits.role, bytes)?;
        let follows_changes = tables.storage.stamp[0].exists()
            || tables.storage.automatic.exists()
            || tables.storage.saves_on_write;
        let is_new =
            follows_changes && !values::equal(self.cx.od().value(self.cx.od().slot(row)), bytes);
        if tables.has_variable_strings && traits.kind == STRING {
            consult(self.cx.od_mut(), &mut self.app, row, bytes)?;
            (self.cx.od_mut().set_text(row, bytes)).map_err(|_| Abort::TOO_LONG)?;
        } else {
            store(self.cx.od_mut(), &mut self.app, row, bytes)?;
        }
        self.act_on(row, traits.role, bytes);
        self.restore_dependants(row);
        self.tell_profiles(Event::Written);

        // A preset changes its offset even if its own value stays.
        let is_new = is_new || (traits.role == Role::Profile && source == Source::Sdo);
        if !traits.has(PARAMETER) || !(is_new || source == Source::Sdo) {
            return Ok(());
        }
        if is_new {
            self.store.follow_parameter(&mut self.cx, row, traits.role);
        }
        if self.cx.word(tables.storage.automatic) & 1 != 0 {
            self.save(Selection::save(ALL_GROUP))
        } else if tables.storage.saves_on_write && traits.has(SAVED_ON_WRITE) {
            self.save(Selection::value(row.at))
        } else {
            Ok(())
        }
    }

    /// Whether the state of the device allows a value that the rules allow.
    fn check_change(&self, row: &Row, role: Role, bytes: &[u8]) -> Result<(), Abort> {
        let (cx, tables) = (&self.cx, self.cx.tables());
        let (old, new) = (cx.od().word_of(row), values::word(bytes));
        match role {
            Role::Fixed => require(new == old),
            Role::ErrorCount => require(new == 0),
            Role::SdoCobId
            | Role::EmcyCobId
            | Role::TimeCobId
            | Role::SyncCobId
            | Role::TpdoCobId
            | Role::RpdoCobId => rules::check_cob_id_change(role, old, new),
            Role::SyncOverflow => Sync::check_overflow_change(cx),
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
            Role::SyncCobId | Role::SyncPeriod | Role::SyncOverflow => self.sync.restart(),
            Role::GuardTime => self.guarding.stop(cx),
            Role::HeartbeatTime => {
                self.heartbeat.restart(cx);
                if Producer::is_on(cx) {
                    self.guarding.stop(cx);
                }
            }
            Role::Profile => self.tell_profiles(Event::Write(row, bytes)),
            _ => {}
        }
        if self.cx.tables().is_setting(row.at) {
            self.follow_settings(Written::to(row));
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
