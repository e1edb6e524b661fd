mod network;

use edsmith_host::tools::apply::{Options, Report, Write, apply};
use edsmith_host::tools::{Dictionary, Remote};
use edsmith_runtime::client::NmtCommand;
use serde_json::{Value as Json, json};

use super::arguments::{self, BUS_HELP, Common};
use super::print::{self, Format, count};
use super::progress;
use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The DCF, or a network file
    file: String,
    /// The node to write to, if not the one that the file names; of a network, the only one
    #[arg(long, value_name = "N", value_parser = arguments::node_id)]
    node_id: Option<u8>,
    /// Only show the writes; without --bus, those for a device that has its defaults
    #[arg(long)]
    dry_run: bool,
    /// Have the node store its parameters once all of them have read back right
    #[arg(long)]
    store: bool,
    /// Start the node at the end; a change leaves it pre-operational otherwise
    #[arg(long)]
    start: bool,
    /// Write even to a device of another vendor, product or major revision
    #[arg(long)]
    ignore_identity: bool,
    #[arg(long, help = BUS_HELP, required_unless_present = "dry_run")]
    bus: Option<String>,
    #[command(flatten)]
    common: Common,
}

impl Args {
    fn options(&self, node_id: u8) -> Options {
        Options {
            node_id,
            dry_run: self.dry_run,
            store: self.store,
            ignore_identity: self.ignore_identity,
        }
    }
}

pub fn run(arguments: &Args) -> Outcome {
    if let Some((network, _)) = crate::device::network(&arguments.file)? {
        return network::run(arguments, &network);
    }
    let Common { timeout, format } = arguments.common;
    let device = super::open_device(&arguments.file)?;
    let in_file = device.node_id();
    let node_id = arguments.node_id.or(in_file.filter(|&id| id <= 127));
    let node_id = node_id.ok_or(Failure::usage("the file names no node; give --node-id"))?;
    let options = arguments.options(node_id);
    let mut bus = arguments.bus.as_deref().map(arguments::open).transpose()?;
    let mut remote = bus
        .as_mut()
        .map(|bus| Remote::new(bus, options.node_id, timeout));
    let report = progress::with_bar("applying", |progress| {
        apply(remote.as_mut(), &device, options, progress)
    });
    let mut report = report.map_err(|error| format.failure(error))?;

    let is_done = report.error.is_none() && report.failed.is_empty();
    let starts = is_done && arguments.start && !options.dry_run;
    if let Some(remote) = remote.as_mut().filter(|_| starts) {
        report.error = remote.nmt(NmtCommand::Start).err();
    }
    let dictionary = Dictionary::from(&device);
    match format {
        Format::Human => human(&report, dictionary, options)?,
        Format::Json => print::line(json(&report, options))?,
    }
    if report.is_paused && !starts {
        eprintln!("note: the node is pre-operational; `edsmith nmt start` starts it");
    }
    match (report.error, report.failed.len()) {
        (Some(error), _) => Err(error.into()),
        (None, 0) => Ok(()),
        (None, failed) => Err(Failure::input(format!(
            "the node lacks {} of the file{}",
            count(failed, "value"),
            if options.store {
                ", so nothing was stored"
            } else {
                ""
            }
        ))),
    }
}

fn human(report: &Report, dictionary: Dictionary, options: Options) -> Outcome {
    let verb = if options.dry_run {
        "would write"
    } else {
        "wrote"
    };
    for Write { address, old, new } in &report.writes {
        let reading = |value: &_| dictionary.reading(*address, Clone::clone(value), None);
        let old = old
            .as_ref()
            .map(|old| format!(", was {}", reading(old).value_text()));
        print::line(format!(
            "{verb} {}{}",
            reading(new),
            old.unwrap_or_default()
        ))?;
    }
    let (warnings, notes): (Vec<_>, Vec<_>) = (report.skipped.iter().cloned())
        .partition(|(address, _)| report.warnings.contains(address));
    print::remarks("note: skipped", dictionary, &notes);
    print::remarks("warning: skipped", dictionary, &warnings);
    print::remarks("warning:", dictionary, &report.doubts);
    print::remarks("note:", dictionary, &report.departures);
    print::remarks("error:", dictionary, &report.failed);
    if report.error.is_some() || !report.failed.is_empty() {
        return Ok(());
    }
    let (writes, values) = (
        count(report.writes.len(), "write"),
        count(report.values, "value"),
    );
    print::line(match (options.dry_run, options.store) {
        (true, true) => format!("dry run: {writes} and a store for {values}"),
        (true, false) => format!("dry run: {writes} for {values}"),
        (false, true) => format!("{writes}; {values} verified and stored"),
        (false, false) => format!("{writes}; {values} verified, not stored"),
    })
}

fn json(report: &Report, options: Options) -> Json {
    let write = |Write { address, old, new }: &Write| {
        json!({
            "index": address.index(),
            "subindex": address.subindex(),
            "old": old.as_ref().map(print::value),
            "value": print::value(new),
        })
    };
    json!({
        "node_id": options.node_id,
        "dry_run": options.dry_run,
        "values": report.values,
        "writes": report.writes.iter().map(write).collect::<Json>(),
        "skipped": print::reasons(&report.skipped),
        "doubts": print::reasons(&report.doubts),
        "failed": print::reasons(&report.failed),
        "stored": report.stored,
        "error": report.error.as_ref().map(print::error),
    })
}
