//! `edsmith show`.

mod json;
mod table;

use std::io::{self, BufWriter, Write};

use clap::ValueEnum;
use edsmith_codegen::diagnostic::Located;
use edsmith_codegen::model::{Description, Value};

use crate::device;
use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// A built-in name, or an EDS, DCF, XDD, XDC or behaviour file
    device: String,
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// Resolve `$NODEID` with this instead of the device's own node-ID
    #[arg(long, value_name = "N", value_parser = edsmith_codegen::typed::node_id_or_none)]
    node_id: Option<u8>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Json,
    Markdown,
}

pub fn run(args: Args) -> Outcome {
    let device = device::open(&args.device)?;
    let description = device::readable(&device)?;
    let node_id = args.node_id.or(device.node_id());
    let view = View {
        description,
        node_id: node_id.filter(|&id| id <= 127),
    };
    let mut out = BufWriter::new(io::stdout().lock());
    let written = match args.format {
        Format::Table => table::plain(&mut out, &view),
        Format::Markdown => table::markdown(&mut out, &view),
        Format::Json => json::write(&mut out, &view),
    };
    written.and_then(|()| out.flush()).map_err(Failure::Output)
}

/// A dictionary as one node has it.
struct View<'a> {
    description: &'a Description,
    node_id: Option<u8>,
}

impl View<'_> {
    fn resolve(&self, value: &Option<Located<Value>>) -> Option<Value> {
        let value = &value.as_ref()?.value;
        let resolved = self.node_id.and_then(|node| value.integer(node));
        Some(resolved.map_or_else(|| value.clone(), Value::Integer))
    }
}
