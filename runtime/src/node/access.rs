//! Reads and writes from the bus: limits, the behaviour file's rules, and the application's say.

use core::marker::PhantomData;

use super::core::Core;
use super::persist::Selection;
use crate::storage::Storage;
use crate::tables::{ALL_GROUP, Entry, NODE, Role, SAVES, STRING, TX};
use crate::values::{self, Slots};
use crate::{Abort, Application, Dictionary, Write};

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    /// Lets the services and the application prepare or refuse a read.
    #[inline(always)]
    pub fn prepare_read(&mut self, entry: &Entry) -> Result<(), Abort> {
        if self.tables().emcy.history_depth != 0
            && entry.role == Role::ErrorField
            && !self.has_recorded(entry.address().subindex())
        {
            return Err(Abort::NO_DATA);
        }
        self.notify(|app, od| app.on_read(od, entry.address()))
    }

    #[inline(always)]
    pub fn read(&self, entry: &Entry) -> u64 {
        match entry.role {
            Role::Save | Role::Restore if !S::PRESENT => 0,
            _ => self.od.raw(entry.slot()),
        }
    }

    /// Writes a value of fixed size, which is in the low bytes of `raw`.
    #[inline(never)]
    pub fn write(&mut self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        self.write_inline(entry, raw)
    }

    /// As `write`, for the one place in the SDO server, which then needs no second call.
    #[inline(always)]
    pub fn write_inline(&mut self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        let raw = raw & self.od.mask(entry.kind());
        self.check_guards(entry)?;
        self.check_value(entry, raw)?;
        let is_parameter = entry.role.is_parameter();
        if is_parameter {
            self.check_parameter(entry, raw)?;
        }
        let bytes = raw.to_le_bytes();
        self.consult(
            entry,
            bytes.get(..entry.kind().size().into()).unwrap_or(&bytes),
        )?;
        self.od.set_raw(entry.slot(), raw);
        if is_parameter {
            self.apply_parameter(entry, raw)?;
        } else if entry.role == Role::PdoTimer {
            self.restart_event_timer(self.tables().unit_of(entry), raw as u32);
        }
        self.follow_write(entry)
    }

    pub fn write_string(&mut self, entry: &Entry, bytes: &[u8]) -> Result<(), Abort> {
        if bytes.len() > self.od.capacity(entry.at) as usize {
            return Err(Abort::TOO_LONG);
        }
        self.check_guards(entry)?;
        self.consult(entry, bytes)?;
        values::fill(self.od.__values_mut(), entry.at, bytes).map_err(|_| Abort::TOO_LONG)?;
        self.follow_write(entry)
    }

    #[inline(always)]
    fn consult(&mut self, entry: &Entry, bytes: &[u8]) -> Result<(), Abort> {
        let write = Write {
            address: entry.address(),
            variable: self.od.is_variable(entry.at).then_some(entry.at),
            bytes,
            dictionary: PhantomData,
        };
        self.notify(|app, od| app.on_write(od, write))
    }

    #[inline(always)]
    fn check_guards(&self, entry: &Entry) -> Result<(), Abort> {
        for guard in self.tables().guards {
            if guard.at == entry.at && self.od.word(guard.on) & guard.mask == 0 {
                return Err(Abort::new(guard.abort));
            }
        }
        Ok(())
    }

    /// Whether the entry may ever hold this value, whatever the state of the device.
    #[inline]
    pub fn check_value(&self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        let tables = self.tables();
        if let Some(limits) = tables.limits_of(entry) {
            let bound = |base: u64, adds_node_id: bool| {
                base.saturating_add(u64::from(if adds_node_id { self.node_id } else { 0 }))
            };
            let rank = entry.kind().rank(raw);
            if rank > bound(limits.high, limits.high_adds_node_id) {
                return Err(Abort::TOO_HIGH);
            }
            if rank < bound(limits.low, limits.low_adds_node_id) {
                return Err(Abort::TOO_LOW);
            }
        }
        for refusal in tables.refusals {
            let field = raw as u32 & refusal.mask;
            if refusal.at == entry.at && refusal.low <= field && field <= refusal.high {
                return Err(Abort::INVALID_VALUE);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn follow_write(&mut self, entry: &Entry) -> Result<(), Abort> {
        let tables = self.tables();
        for reset in tables.resets {
            if reset.at == entry.at
                && let Some(target) = tables.entry(reset.target)
            {
                self.restore_default(target);
                self.forget_preset(target);
            }
        }
        if entry.has(TX) {
            self.clock.wake_now();
        }
        self.follow_encoder_write();
        let storage = &tables.storage;
        // The commands at 1010h and 1011h are constants, and must not be saved over.
        if self.od.word(storage.automatic) & 1 != 0 && self.od.is_variable(entry.at) {
            self.rewrite_storage(Selection::save(ALL_GROUP))
        } else if storage.saves_on_write && entry.has(SAVES) {
            self.rewrite_storage(Selection::value(entry.at))
        } else {
            Ok(())
        }
    }

    pub fn default_of(&self, entry: &Entry) -> u64 {
        if let Some(value) = self.factory_value(entry.at) {
            return value.into();
        }
        let default = values::window(self.tables().image, entry.at);
        let default = default.map_or(0, |bytes| u64::from_le_bytes(*bytes));
        let node_id = if entry.has(NODE) { self.node_id } else { 0 };
        default.wrapping_add(node_id.into()) & self.od.mask(entry.kind())
    }

    pub fn restore_default(&mut self, entry: &Entry) {
        let tables = self.tables();
        if tables.has_variable_strings && entry.kind() == STRING {
            let default = values::string(tables.image, entry.at).unwrap_or_default();
            // The generator makes every capacity fit its default.
            let _ = values::fill(self.od.__values_mut(), entry.at, default);
        } else {
            self.od.set_raw(entry.slot(), self.default_of(entry));
        }
    }
}
