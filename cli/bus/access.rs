use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::quoted;
use edsmith_codegen::model::DataType;
use edsmith_host::tools::{Dictionary, Error, Progress, Reading, Remote, access, value};
use edsmith_runtime::Address;
use serde_json::json;

use super::arguments::{self, Connection};
use super::progress::with_bar;
use super::{print, recognise};
use crate::failure::{Failure, Outcome};
use crate::{input, output};

#[derive(clap::Args)]
struct Target {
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
pub struct Read {
    #[command(flatten)]
    target: Target,
    /// Write the entry's bytes to this file, as for a domain or a long string
    #[arg(short, long, value_name = "FILE", conflicts_with = "data_type")]
    output: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Write {
    #[command(flatten)]
    target: Target,
    /// A number as `-12`, `0x1F` or `1.5`, an amount as `250mm`, a choice, bits as `a,b`, a text, or octets in hex
    #[arg(allow_hyphen_values = true, required_unless_present = "file")]
    value: Option<String>,
    /// Send this file's bytes, as to a domain or a long string
    #[arg(long, value_name = "FILE", conflicts_with_all = ["value", "data_type"])]
    file: Option<PathBuf>,
}

pub fn read(Read { target, output }: &Read) -> Outcome {
    if let Some(path) = output {
        return read_to_file(target, path);
    }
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

fn read_to_file(target: &Target, path: &Path) -> Outcome {
    let (address, raw) =
        target.with_entry(|remote, _, address| Ok((address, remote.upload(address)?)))?;
    output::replace(path, &raw.bytes)?;
    // The file may be standard output, which must then have nothing else.
    match output::is_same_file(path, "/dev/stdout".as_ref()) {
        true => Ok(()),
        false => target.print_moved(("read", "from"), address, raw.bytes.len()),
    }
}

fn write_file(target: &Target, path: &Path) -> Outcome {
    let (bytes, timeout) = (input::read(path)?, target.connection.common.timeout);
    let address = target.with_entry(|remote, _, address| {
        let write =
            |progress: Progress| remote.download(address, &bytes, target.block, timeout, progress);
        with_bar("writing", write).map(|()| address)
    })?;
    target.print_moved(("wrote", "to"), address, bytes.len())
}

pub fn write(arguments: &Write) -> Outcome {
    let (target, value) = (&arguments.target, arguments.value.as_deref());
    if let Some(path) = &arguments.file {
        return write_file(target, path);
    }
    let value = value.unwrap_or_default();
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

impl Target {
    fn with_entry<T>(
        &self,
        action: impl FnOnce(&mut Remote, Option<Device>, Address) -> Result<T, Error>,
    ) -> Result<T, Failure> {
        let mut device = self.device.as_deref().map(super::open_device).transpose()?;
        let mut bus = self.connection.open()?;
        let mut remote = Remote::new(&mut bus, self.node_id, self.connection.common.timeout);
        remote.set_block_transfer(self.block);
        let address = self.locate(&mut remote, &mut device);
        let reading = address.and_then(|address| action(&mut remote, device, address));
        reading.map_err(|error| self.connection.common.format.failure(error))
    }

    fn locate(&self, remote: &mut Remote, device: &mut Option<Device>) -> Result<Address, Error> {
        if let Some(address) = edsmith_codegen::typed::address(&self.entry) {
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

    fn print_moved(&self, (verb, way): (&str, &str), address: Address, len: usize) -> Outcome {
        let human = format!("{verb} {} {way} {address}", print::count(len, "byte"));
        let json = json!({
            "index": address.index(),
            "subindex": address.subindex(),
            "bytes": len,
            "node_id": self.node_id,
        });
        self.connection.common.format.print(human, json)
    }

    fn print(&self, human: String, reading: &Reading) -> Outcome {
        let mut json = print::reading(reading);
        json["node_id"] = self.node_id.into();
        self.connection.common.format.print(human, json)
    }
}
