use std::io::{IsTerminal, stdout};

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::quoted;
use edsmith_codegen::model::DataType;
use edsmith_host::tools::{Dictionary, Error, Reading, Remote, access, parse_address, value};
use edsmith_runtime::Address;

use super::arguments::{self, Connection};
use super::{print, recognise};
use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Read {
    /// An index and sub-index in hex, as `6004:00`, or a name
    entry: String,
    /// The node to talk to
    #[arg(long, value_name = "N", value_parser = arguments::node_id)]
    node_id: u8,
    /// The node's description, for names, types and units; a built-in device is recognised without
    #[arg(long)]
    device: Option<String>,
    /// The entry's type: bool, u8 to u64, i8 to i64, f32, f64, string or octets
    #[arg(long = "type", value_name = "TYPE", value_parser = value::parse_type)]
    data_type: Option<DataType>,
    /// Use block transfer if the node has it
    #[arg(long)]
    block: bool,
    #[command(flatten)]
    connection: Connection,
}

#[derive(clap::Args)]
pub struct Write {
    #[command(flatten)]
    target: Read,
    /// A number as `-12`, `0x1F` or `1.5`, an amount as `250mm`, a choice, bits as `a,b`, a text, or octets in hex
    #[arg(allow_hyphen_values = true)]
    value: String,
}

pub fn read(target: &Read) -> Outcome {
    let reading = target.with_entry(|remote, mut device, address| {
        let raw = remote.upload(address)?;
        if device.is_none() && target.data_type.is_none() {
            // The value is worth showing even if the node tells no more.
            device = recognise(remote).unwrap_or(None);
        }
        let device = device.as_ref();
        access::interpret(
            remote,
            Dictionary { device },
            address,
            &raw,
            target.data_type,
        )
    })?;
    // A script wants the value alone.
    let human = match stdout().is_terminal() {
        true => reading.to_string(),
        false => value::plain(&reading.value),
    };
    target.print(human, &reading)
}

pub fn write(Write { target, value }: &Write) -> Outcome {
    let reading = target.with_entry(|remote, mut device, address| {
        let data_type = target
            .data_type
            .or(Dictionary::default().data_type(address));
        // Only a description gives words and amounts a meaning.
        let is_plain = data_type.is_some_and(|it| value::parse(value, it).is_ok());
        if device.is_none() && !is_plain && target.data_type.is_none() {
            device = recognise(remote)?;
        }
        let device = device.as_ref();
        access::write(
            remote,
            Dictionary { device },
            address,
            value,
            target.data_type,
        )
    })?;
    target.print(format!("wrote {reading}"), &reading)
}

impl Read {
    fn with_entry(
        &self,
        action: impl FnOnce(&mut Remote, Option<Device>, Address) -> Result<Reading, Error>,
    ) -> Result<Reading, Failure> {
        let mut device = self.device.as_deref().map(super::open_device).transpose()?;
        let mut bus = self.connection.open()?;
        let mut remote = Remote::new(&mut bus, self.node_id, self.connection.common.timeout);
        remote.set_block_transfer(self.block);
        let address = self.locate(&mut remote, &mut device);
        let reading = address.and_then(|address| action(&mut remote, device, address));
        reading.map_err(|error| self.connection.common.format.failure(error))
    }

    fn locate(&self, remote: &mut Remote, device: &mut Option<Device>) -> Result<Address, Error> {
        if let Some(address) = parse_address(&self.entry) {
            return Ok(address);
        }
        if device.is_none() {
            *device = recognise(remote)?;
        }
        let Some(device) = device.as_ref() else {
            return Err(Error::Usage(format!(
                "{} is not an address such as `6004:00`, and a name needs --device",
                quoted(&self.entry)
            )));
        };
        Dictionary::from(device).find(&self.entry)
    }

    fn print(&self, human: String, reading: &Reading) -> Outcome {
        let mut json = print::reading(reading);
        json["node_id"] = self.node_id.into();
        self.connection.common.format.print(human, json)
    }
}
