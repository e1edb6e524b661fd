//! Reads and writes of one `apply`, real or pretended.

use std::collections::BTreeMap;

use edsmith_codegen::model::{Entry, Value};
use edsmith_runtime::Address;
use edsmith_runtime::client::NmtCommand;

use super::wanted::Values;
use super::{Options, Report, Write, order};
use crate::tools::{Dictionary, Error, Progress, Remote, value};

pub(super) struct Session<'a, 'b> {
    remote: Option<&'a mut Remote<'b>>,
    dictionary: Dictionary<'a>,
    options: Options,
    report: &'a mut Report,
    /// What a dry run has written.
    pretended: Values,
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
            pretended: Values::new(),
            refusals: BTreeMap::new(),
        }
    }

    pub fn run(&mut self, wanted: &Values, progress: Progress) -> Result<(), Error> {
        let mut groups = order::groups(wanted, self.dictionary.is_encoder());
        let total = 2 * wanted.len();
        let mut done = 0;
        // A value may be refused until another is in place, as a low limit above the old high one.
        while !groups.is_empty() {
            let (before, mut refused) = (groups.len(), Vec::new());
            for group in groups {
                progress(done, total);
                if group.write(self)? {
                    done += group.values.len();
                } else {
                    refused.push(group);
                }
            }
            groups = if refused.len() < before {
                refused
            } else {
                Vec::new()
            };
        }
        for (done, (&address, value)) in (wanted.len()..).zip(wanted) {
            progress(done, total);
            if let Some(reason) = self.verify(address, value, wanted)? {
                self.report.failed.push((address, reason));
            }
        }
        progress(total, total);
        if self.options.store && self.report.failed.is_empty() {
            self.live()?.map(Remote::store).transpose()?;
            self.report.stored = !self.options.dry_run;
        }
        Ok(())
    }

    fn verify(
        &mut self,
        address: Address,
        value: &Value,
        wanted: &Values,
    ) -> Result<Option<String>, Error> {
        let held = self.read(address)?;
        if held.as_ref() == Some(value) || order::is_spare_slot(address, wanted) {
            return Ok(None);
        }
        let is_readable = self.readable(address).is_some();
        let shown = |value| self.dictionary.reading(address, value, None).value_text();
        Ok(match (self.refusals.get(&address), held) {
            (Some(refusal), _) => Some(refusal.clone()),
            (None, Some(held)) => Some(format!(
                "it reads back as {}, not {}",
                shown(held),
                shown(value.clone())
            )),
            (None, None) => is_readable.then(|| "it cannot be read back".to_owned()),
        })
    }

    fn entry(&self, address: Address) -> Option<&'a Entry> {
        self.dictionary.description().entry(address)
    }

    fn readable(&self, address: Address) -> Option<&'a Entry> {
        let entry = self.entry(address);
        entry.filter(|entry| entry.access.is_readable() && !entry.flags.refuses_scan())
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
        if let Some(value) = self.pretended.get(&address) {
            return Ok(Some(value.clone()));
        }
        let Some(entry) = self.readable(address) else {
            return Ok(None);
        };
        let Some(remote) = &mut self.remote else {
            let default = entry.default.as_ref().map(|default| &default.value);
            let bytes = default.map(|d| value::encode(d, entry.data_type, self.options.node_id));
            return Ok(bytes.map(|bytes| value::decode(&bytes, entry.data_type)));
        };
        match remote.read(address, entry.data_type) {
            Ok(value) => Ok(Some(value)),
            Err(error) => error.into_reason().map(|_| None),
        }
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
        let entry = self
            .entry(address)
            .filter(|e| e.access.is_writable() && !e.flags.refuses_download());
        let Some(entry) = entry.filter(|_| old.as_ref() != Some(value)) else {
            return Ok(None);
        };
        let new = value.clone();
        match self.live()? {
            Some(remote) => {
                if let Err(error) = remote.write(address, entry.data_type, value) {
                    return error.into_reason().map(Some);
                }
            }
            None => drop(self.pretended.insert(address, new.clone())),
        }
        self.report.writes.push(Write { address, old, new });
        Ok(None)
    }
}
