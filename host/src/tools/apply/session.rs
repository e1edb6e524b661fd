//! Reads and writes of one `apply`, real or pretended.

use std::collections::BTreeMap;

use edsmith_codegen::model::{Entry, Value};
use edsmith_runtime::client::NmtCommand;
use edsmith_runtime::{Abort, Address};

use super::wanted::Values;
use super::{Options, Report, Write};
use crate::tools::{Dictionary, Error, Remote, value};

pub(super) struct Session<'a, 'b> {
    remote: Option<&'a mut Remote<'b>>,
    dictionary: Dictionary<'a>,
    options: Options,
    is_encoder: bool,
    pub report: &'a mut Report,
    /// What has been read since the last write, and all that a dry run has written.
    known: BTreeMap<Address, Option<Value>>,
    /// The last value that the device took for each entry.
    written: Values,
    first_read: Values,
    refusals: BTreeMap<Address, String>,
}

impl<'a, 'b> Session<'a, 'b> {
    pub fn new(
        remote: Option<&'a mut Remote<'b>>,
        dictionary: Dictionary<'a>,
        options: Options,
        report: &'a mut Report,
    ) -> Self {
        Self {
            remote,
            dictionary,
            options,
            report,
            is_encoder: dictionary.is_encoder(),
            known: BTreeMap::new(),
            written: Values::new(),
            first_read: Values::new(),
            refusals: BTreeMap::new(),
        }
    }

    pub fn is_encoder(&self) -> bool {
        self.is_encoder
    }

    pub fn shown(&self, address: Address, value: Value) -> String {
        self.dictionary.reading(address, value, None).value_text()
    }

    /// Why the last write to the entry failed, if it did.
    pub fn refusal(&self, address: Address) -> Option<&str> {
        self.refusals.get(&address).map(String::as_str)
    }

    pub fn has_written(&self, address: Address) -> bool {
        self.written.contains_key(&address)
    }

    /// Whether the device had or took this value, and lacks it after a write to another entry.
    pub fn was_disturbed(&mut self, address: Address, value: &Value) -> Result<bool, Error> {
        let last_write = self.report.writes.last().map(|write| write.address);
        let had = self.written.get(&address).or(self.first_read.get(&address));
        Ok(had == Some(value)
            && last_write.is_some_and(|last| last != address)
            && self.read(address)?.is_some_and(|held| held != *value))
    }

    pub fn store_if_asked(&mut self) -> Result<(), Error> {
        if self.options.store {
            let stored = self.live()?.map(Remote::store).transpose();
            stored.map_err(|error| match error.abort() {
                Some(Abort::NO_OBJECT) => Error::Failed(format!(
                    "{error}; the device cannot store, so its values hold until it is reset"
                )),
                _ => error,
            })?;
            self.report.stored = !self.options.dry_run;
        }
        Ok(())
    }

    fn entry(&self, address: Address) -> Option<&'a Entry> {
        self.dictionary.description().entry(address)
    }

    pub fn is_readable(&self, address: Address) -> bool {
        let entry = self.entry(address);
        entry.is_some_and(|entry| entry.access.is_readable() && !entry.flags.refuses_scan())
    }

    /// The entry's default, as it would read.
    pub fn default(&self, address: Address) -> Option<Value> {
        let entry = self.entry(address)?;
        let default = &entry.default.as_ref()?.value;
        let bytes = value::encode(default, entry.data_type, self.options.node_id);
        Some(value::decode(&bytes, entry.data_type))
    }

    /// The node, ready to be changed, unless this is a dry run.
    fn live(&mut self) -> Result<Option<&mut Remote<'b>>, Error> {
        let remote = self.remote.as_deref_mut().filter(|_| !self.options.dry_run);
        let Some(remote) = remote else {
            return Ok(None);
        };
        // Many devices remap and store only in this state.
        if !std::mem::replace(&mut self.report.is_paused, true) {
            remote.nmt(NmtCommand::EnterPreOperational)?;
        }
        Ok(Some(remote))
    }

    /// What the device holds, if it tells.
    pub fn read(&mut self, address: Address) -> Result<Option<Value>, Error> {
        if let Some(known) = self.known.get(&address) {
            return Ok(known.clone());
        }
        let entry = self.entry(address).filter(|_| self.is_readable(address));
        let value = match (entry, &mut self.remote) {
            (None, _) => None,
            (Some(entry), Some(remote)) => remote.try_read(address, entry.data_type)?.ok(),
            (Some(_), None) => self.default(address),
        };
        if let Some(value) = &value {
            self.first_read.entry(address).or_insert(value.clone());
        }
        self.known.insert(address, value.clone());
        Ok(value)
    }

    pub fn read_integer(&mut self, address: Address) -> Result<Option<i128>, Error> {
        Ok(self.read(address)?.and_then(|value| value.integer(0)))
    }

    pub fn differs(&mut self, address: Address, value: &Value) -> Result<bool, Error> {
        Ok(self.read(address)?.as_ref() != Some(value))
    }

    /// Writes a value unless the device has it, and tells whether the device took it.
    pub fn write(&mut self, address: Address, value: &Value) -> Result<bool, Error> {
        let refusal = self.attempt(address, value)?;
        let is_taken = refusal.is_none();
        match refusal {
            Some(refusal) => self.refusals.insert(address, refusal),
            None => self.refusals.remove(&address),
        };
        Ok(is_taken)
    }

    /// A step that only clears the way, and that a device which does not need it may refuse.
    pub fn prepare(&mut self, address: Address, value: i128) -> Result<(), Error> {
        self.attempt(address, &Value::Integer(value)).map(drop)
    }

    /// The reason for a refusal, if there is one.
    fn attempt(&mut self, address: Address, value: &Value) -> Result<Option<String>, Error> {
        let old = self.read(address)?;
        let entry = self.entry(address);
        let entry = entry.filter(|it| it.access.is_writable() && !it.flags.refuses_download());
        // Of an entry that cannot be read, only our last write tells.
        let held = old.as_ref().or(self.written.get(&address));
        let Some(entry) = entry.filter(|_| held != Some(value)) else {
            return Ok(None);
        };
        let new = value.clone();
        match self.live()? {
            Some(remote) => {
                let taken = remote.try_write(address, entry.data_type, value)?;
                // A write may change any other entry too.
                self.known.clear();
                if let Err(reason) = taken {
                    return Ok(Some(reason));
                }
            }
            None => drop(self.known.insert(address, Some(new.clone()))),
        }
        self.written.insert(address, new.clone());
        self.report.writes.push(Write { address, old, new });
        Ok(None)
    }
}
