use std::io::Write;
use std::path::{Path, PathBuf};
use std::{fs, io};

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::printable;
use edsmith_host::tools::dump::{Dump, dump};
use edsmith_host::tools::{Error, Remote, identity};
use serde_json::json;

use super::arguments::{self, Connection};
use super::print::{self, Format};
use super::{progress, recognise};
use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The node to read
    #[arg(long, value_name = "N", value_parser = arguments::node_id)]
    node_id: u8,
    /// The node's description; a built-in device is recognised without
    #[arg(long)]
    device: Option<String>,
    /// Write the DCF here, not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    connection: Connection,
}

pub fn run(arguments: &Args) -> Outcome {
    let common = &arguments.connection.common;
    let device = arguments
        .device
        .as_deref()
        .map(super::open_device)
        .transpose()?;
    let mut bus = arguments.connection.open()?;
    let mut remote = Remote::new(&mut bus, arguments.node_id, common.timeout);
    let dump = read(&mut remote, device, arguments.output.as_deref());
    let dump = dump.map_err(|error| common.format.failure(error))?;

    if let Some(path) = &arguments.output {
        let name = printable(&path.to_string_lossy());
        let saved = replace(path, &dump.text);
        saved.map_err(|error| Failure::usage(format!("cannot write {name}: {error}")))?;
        if common.format == Format::Human {
            return print::line(format!(
                "saved {} to {name}",
                print::count(dump.values, "value")
            ));
        }
    }
    let json = json!({
        "node_id": arguments.node_id,
        "values": dump.values,
        "skipped": print::reasons(&dump.skipped),
        "dcf": arguments.output.is_none().then_some(&dump.text),
    });
    common.format.print(dump.text.trim_end(), json)
}

fn read(remote: &mut Remote, device: Option<Device>, output: Option<&Path>) -> Result<Dump, Error> {
    let node_id = remote.node_id();
    let device = match device {
        Some(device) => {
            if let Some(difference) = identity::difference(&device, remote.identity()?) {
                eprintln!("warning: node {node_id} is not the device described: {difference}");
            }
            device
        }
        None => recognise(remote)?.ok_or_else(|| {
            Error::Usage(format!("node {node_id} is not recognised; give --device"))
        })?,
    };
    let name = output
        .and_then(Path::file_name)
        .map(|name| name.to_string_lossy().into_owned());
    let name = name.unwrap_or(format!("node-{node_id}.dcf"));
    let dump = progress::with_bar("reading", |progress| dump(remote, &device, &name, progress))?;
    print::remarks("note: no value for", (&device).into(), &dump.skipped);
    Ok(dump)
}

/// The file is either as it was or complete.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, text);
    }
    let path = fs::canonicalize(path).unwrap_or(path.to_owned());
    let partial = path.with_added_extension(format!("{}.partial", std::process::id()));
    let mut file = fs::File::create_new(&partial)?;
    let written = file.write_all(text.as_bytes()).and_then(|()| {
        old.map(|old| file.set_permissions(old.permissions()))
            .transpose()?;
        file.sync_all()
    });
    drop(file);
    let replaced = written.and_then(|()| fs::rename(&partial, path));
    replaced.inspect_err(|_| drop(fs::remove_file(&partial)))
}
