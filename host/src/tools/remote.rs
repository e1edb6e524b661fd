use std::time::Duration;

use edsmith_codegen::model::{DataType, Value};
use edsmith_runtime::Address;
use edsmith_runtime::client::{Client, Identity, NmtCommand};

use super::{Error, value};
use crate::Bus;

/// The longest entry that is read. Only the part that is used takes memory.
const LARGEST_ENTRY: usize = 16 << 20;

/// A node whose entries' types are known only when the program runs.
pub struct Remote<'a> {
    pub(super) client: Client<&'a mut Bus>,
    buffer: Vec<u8>,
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
        Self { client, buffer }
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

    /// `None` if the node refuses to tell.
    pub fn identity(&mut self) -> Result<Option<Identity>, Error> {
        match self.client.identity() {
            Ok(identity) => Ok(Some(identity)),
            Err(error) => (Error::of_client(self.node_id(), error).into_reason()).map(|_| None),
        }
    }

    pub fn nmt(&mut self, command: NmtCommand) -> Result<(), Error> {
        let sent = self.client.nmt(command);
        sent.map_err(|error| Error::of_client(self.node_id(), error))
    }

    pub fn store(&mut self) -> Result<(), Error> {
        let stored = self.client.store();
        stored.map_err(|error| Error::of_client(self.node_id(), error))
    }
}
