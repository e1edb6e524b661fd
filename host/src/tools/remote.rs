use std::collections::BTreeSet;
use std::time::Duration;

use edsmith_codegen::model::{DataType, Value};
use edsmith_runtime::Address;
use edsmith_runtime::client::{Client, Identity, NmtCommand};

use super::{Error, value};
use crate::Bus;

/// The longest entry that is read. Only the part that is used takes memory.
const LARGEST_ENTRY: usize = 16 << 20;

pub(super) const DEVICE_TYPE: Address = Address::new(0x1000, 0);
const VENDOR_ID: Address = Address::new(0x1018, 1);
const NO_ANSWER: &str = "the node does not answer for this entry";

/// A node whose entries' types are known only when the program runs.
pub struct Remote<'a> {
    pub(super) client: Client<&'a mut Bus>,
    buffer: Vec<u8>,
    /// The entries for which the node sends nothing, although it answers for others.
    silent: BTreeSet<Address>,
}

/// What a node sent for an entry.
#[derive(Clone, Debug)]
pub struct Raw {
    pub bytes: Vec<u8>,
    pub uploaded: edsmith_runtime::client::sdo::Uploaded,
}

impl Raw {
    pub fn typed(&self, data_type: DataType) -> Result<Value, Error> {
        let Some(size) = value::size(data_type) else {
            return Ok(value::decode(&self.bytes, data_type));
        };
        let bytes = self.uploaded.fixed(&self.bytes, size).ok_or_else(|| {
            let (sent, hex) = (self.bytes.len(), value::hex(&self.bytes));
            Error::Failed(format!(
                "{data_type} has {size} bytes, but the node sent {sent}: {hex}"
            ))
        })?;
        Ok(value::decode(bytes, data_type))
    }
}

impl<'a> Remote<'a> {
    pub fn new(bus: &'a mut Bus, node_id: u8, timeout: Duration) -> Self {
        let mut client = Client::new(bus, node_id);
        client.set_timeout(timeout);
        let buffer = vec![0; LARGEST_ENTRY];
        Self {
            client,
            buffer,
            silent: BTreeSet::new(),
        }
    }

    pub fn node_id(&self) -> u8 {
        self.client.node_id()
    }

    pub fn set_block_transfer(&mut self, block: bool) {
        self.client.set_block_transfer(block);
    }

    pub fn upload(&mut self, address: Address) -> Result<Raw, Error> {
        let uploaded = self.client.upload(address, &mut self.buffer);
        let uploaded = uploaded.map_err(|error| Error::of_client(self.node_id(), error))?;
        let bytes = self.buffer[..uploaded.len].to_vec();
        Ok(Raw { bytes, uploaded })
    }

    pub fn read(&mut self, address: Address, data_type: DataType) -> Result<Value, Error> {
        self.upload(address)?.typed(data_type)
    }

    pub fn write(
        &mut self,
        address: Address,
        data_type: DataType,
        value: &Value,
    ) -> Result<(), Error> {
        let bytes = value::encode(value, data_type, self.node_id());
        let written = self.client.download(address, &bytes);
        written.map_err(|error| Error::of_client(self.node_id(), error))
    }

    /// The value, or the reason why the node gives none. It fails only if the node or the bus is gone.
    pub fn try_read(
        &mut self,
        address: Address,
        data_type: DataType,
    ) -> Result<Result<Value, String>, Error> {
        if self.silent.contains(&address) {
            return Ok(Err(NO_ANSWER.to_owned()));
        }
        let result = match self.read(address, data_type) {
            // One frame may simply have been lost.
            Err(error) if error.is_timeout() && self.is_there(address)? => {
                self.read(address, data_type)
            }
            Err(error) => return error.into_reason().map(Err),
            read => read,
        };
        if result.as_ref().is_err_and(Error::is_timeout) {
            self.silent.insert(address);
        }
        self.set_aside(address, result)
    }

    /// As [`try_read`](Self::try_read). A write is not repeated, since it may have had its effect.
    pub fn try_write(
        &mut self,
        address: Address,
        data_type: DataType,
        value: &Value,
    ) -> Result<Result<(), String>, Error> {
        let result = self.write(address, data_type, value);
        self.set_aside(address, result)
    }

    fn set_aside<T>(
        &mut self,
        address: Address,
        result: Result<T, Error>,
    ) -> Result<Result<T, String>, Error> {
        match result {
            Ok(value) => Ok(Ok(value)),
            Err(error) if error.is_timeout() && self.is_there(address)? => {
                Ok(Err(NO_ANSWER.to_owned()))
            }
            Err(error) => error.into_reason().map(Err),
        }
    }

    /// Whether the node answers for a mandatory entry other than the `silent` one.
    pub(super) fn is_there(&mut self, silent: Address) -> Result<bool, Error> {
        let is_usable = silent != DEVICE_TYPE && !self.silent.contains(&DEVICE_TYPE);
        self.answers(if is_usable { DEVICE_TYPE } else { VENDOR_ID })
    }

    /// Whether a read gets any answer, even a refusal.
    pub(super) fn answers(&mut self, address: Address) -> Result<bool, Error> {
        match self.upload(address) {
            Err(error @ Error::Bus(_)) => Err(error),
            result => Ok(!result.is_err_and(|error| error.is_timeout())),
        }
    }

    pub(super) fn silent_entries(&self) -> impl Iterator<Item = Address> {
        self.silent.iter().copied()
    }

    /// `None` if the node does not tell its vendor-ID. The other parts are 0 if it lacks them.
    pub fn identity(&mut self) -> Result<Option<Identity>, Error> {
        let mut parts = [0; 4];
        for (subindex, part) in (1..).zip(&mut parts) {
            let address = Address::new(VENDOR_ID.index(), subindex);
            match self.try_read(address, DataType::UNSIGNED32)? {
                Ok(value) => *part = value.integer(0).unwrap_or(0) as u32,
                Err(_) if address == VENDOR_ID => return Ok(None),
                Err(_) => {}
            }
        }
        Ok(Some(parts.into()))
    }

    pub fn nmt(&mut self, command: NmtCommand) -> Result<(), Error> {
        let sent = self.client.nmt(command);
        sent.map_err(|error| Error::of_client(self.node_id(), error))?;
        Ok(self.client.link().flush()?)
    }

    pub fn store(&mut self) -> Result<(), Error> {
        let stored = self.client.store();
        stored.map_err(|error| Error::of_client(self.node_id(), error))
    }
}
