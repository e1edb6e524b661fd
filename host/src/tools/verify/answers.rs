//! What a device answers when each entry of its description is read.

use std::collections::BTreeMap;

use edsmith_codegen::model::{Class, Entry, Value};
use edsmith_runtime::Address;
use edsmith_runtime::client::sdo;

use super::{Report, Subject};
use crate::tools::remote::{DEVICE_TYPE, Raw};
use crate::tools::{Error, Progress, Remote, value};

pub(super) type Answer = Result<Raw, sdo::Error>;

pub(super) struct Answers {
    by_address: BTreeMap<Address, Answer>,
    /// The server has shown that it does not pad every number to four bytes.
    tells_sizes: bool,
}

impl Answers {
    pub fn read(
        remote: &mut Remote,
        subject: &Subject,
        report: &mut Report,
        progress: Progress,
    ) -> Result<Self, Error> {
        // Even a file without 1000h must not pass against a node that is not there.
        let mut by_address = BTreeMap::from([(DEVICE_TYPE, ask(remote, DEVICE_TYPE)?)]);
        let (total, mut tells_sizes) = (subject.entries().count(), false);
        for (done, entry) in subject.entries().enumerate() {
            progress(done, total);
            if let Some(reason) = reason_not_to_read(subject, entry) {
                *report.unread.entry(reason).or_default() += 1;
            } else if entry.address != DEVICE_TYPE {
                let answer = ask(remote, entry.address)?;
                let is_short = answer.as_ref().is_ok_and(|raw| raw.bytes.len() < 4);
                tells_sizes |= is_short && entry.data_type.bits().is_some();
                by_address.insert(entry.address, answer);
            }
        }
        Ok(Self {
            by_address,
            tells_sizes,
        })
    }

    pub fn get(&self, address: Address) -> Option<&Answer> {
        self.by_address.get(&address)
    }

    /// What the device has there as an unsigned number, whatever the file calls it.
    pub fn number(&self, address: Address) -> Option<u64> {
        let raw = self.get(address)?.as_ref().ok()?;
        Some(value::little_endian(&raw.bytes))
    }

    /// The bytes of the entry's value, or `None` if they do not fit its type.
    pub fn fitted<'r>(&self, entry: &Entry, raw: &'r Raw) -> Option<&'r [u8]> {
        let Some(size) = value::size(entry.data_type) else {
            return Some(&raw.bytes);
        };
        let len = raw.bytes.len();
        let may_be_padded = !raw.uploaded.is_exact || len == 4 && !self.tells_sizes;
        (raw.uploaded.fixed(&raw.bytes, size)).filter(|_| len == size || may_be_padded)
    }

    /// The bytes that the entry had, if it could be read and they fit its type.
    pub fn bytes(&self, entry: &Entry) -> Option<&[u8]> {
        self.fitted(entry, self.get(entry.address)?.as_ref().ok()?)
    }

    pub fn value(&self, entry: &Entry) -> Option<Value> {
        Some(value::decode(self.bytes(entry)?, entry.data_type))
    }
}

fn reason_not_to_read(subject: &Subject, entry: &Entry) -> Option<&'static str> {
    let index = entry.address.index();
    Some(if entry.flags.refuses_scan() {
        "`ObjFlags` refuse a read"
    } else if entry.data_type.class() == Class::Domain || matches!(index, 0x1023..=0x1026 | 0x1F50)
    {
        // 1023h to 1026h are a console, whose output a read uses up.
        "reading a domain or a console can have an effect"
    } else if subject.description.objects[&index].is_implicit && entry.address.subindex() > 0 {
        "the file counts their PDO, but does not describe it"
    } else {
        return None;
    })
}

/// Fails only if the node or the bus is gone.
pub(super) fn ask(remote: &mut Remote, address: Address) -> Result<Answer, Error> {
    let mut result = remote.upload(address);
    // One frame may simply have been lost.
    if result.as_ref().is_err_and(Error::is_timeout) && remote.is_there(address)? {
        result = remote.upload(address);
    }
    of_entry(remote, address, result)
}

/// Tells what is wrong with one entry from a node or a bus that is gone.
pub(super) fn of_entry<T>(
    remote: &mut Remote,
    address: Address,
    result: Result<T, Error>,
) -> Result<Result<T, sdo::Error>, Error> {
    match result {
        Err(error) if error.is_timeout() && !remote.is_there(address)? => Err(error),
        Err(Error::Sdo { error, .. }) => Ok(Err(error)),
        result => result.map(Ok),
    }
}
