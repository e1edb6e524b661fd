//! `edsmith export`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::{Severity, printable};
use edsmith_codegen::export::{self, export};
use edsmith_codegen::{diff, reading, rules};

use crate::failure::{Failure, Outcome};
use crate::{device, output, render};

#[derive(clap::Args)]
pub struct Args {
    /// A built-in name, or an EDS, DCF, XDD, XDC or behaviour file; for a DBC also a network file
    device: String,
    #[arg(long, value_enum)]
    format: Format,
    /// Work out `$NODEID` for this node
    #[arg(long, value_name = "N", value_parser = crate::bus::arguments::node_id)]
    node_id: Option<u8>,
    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// The data sheet of CiA 306
    Eds,
    /// The same in the XML of CiA 311, with units, choices and bits
    Xdd,
    /// A manual's chapter
    Markdown,
    /// A header of addresses, types and choices
    C,
    /// The PDOs, heartbeat and EMCY, for CAN analysers
    Dbc,
}

pub fn run(args: Args) -> Outcome {
    if let Some((network, paths)) = device::network(&args.device)? {
        if !matches!(args.format, Format::Dbc) || args.node_id.is_some() {
            return Err(Failure::usage(
                "a network is exported whole, with `--format dbc`",
            ));
        }
        let inputs = paths.iter().map(PathBuf::as_path);
        return write(
            &export::network_dbc(&network),
            args.output.as_deref(),
            inputs,
        );
    }
    let device = device::open(&args.device)?;
    let plan = device::plan(&device)?;
    let (format, ending) = match args.format {
        Format::Eds => (export::Format::Eds, Some("eds")),
        Format::Xdd => (export::Format::Xdd, Some("xdd")),
        Format::Markdown => (export::Format::Markdown, None),
        Format::C => (export::Format::C, None),
        Format::Dbc => (export::Format::Dbc, None),
    };
    if format == export::Format::Dbc
        && args.node_id.is_none()
        && plan.tables().nmt.default_node_id > 127
    {
        return Err(Failure::usage(
            "the device has no node-ID of its own, so a DBC needs --node-id",
        ));
    }
    let text = export(&device, &plan, format, args.node_id);
    write(&text, args.output.as_deref(), device.paths())?;
    if let Some(ending) = ending {
        let name = args.output.map_or("(standard output)".to_owned(), |path| {
            path.to_string_lossy().into()
        });
        // `$NODEID` stays here, so that working it out is not listed as a change.
        account(
            &device,
            &name,
            ending,
            &export(&device, &plan, format, None),
        );
    }
    Ok(())
}

fn write<'a>(text: &str, to: Option<&Path>, mut inputs: impl Iterator<Item = &'a Path>) -> Outcome {
    match to {
        Some(path) if inputs.any(|input| output::is_same_file(input, path)) => Err(Failure::usage(
            format!("{} is an input; write to another file", path.display()),
        )),
        Some(path) => output::replace(path, text),
        None => output::print(text),
    }
}

/// Tells how the written file differs from the description, and what is still wrong with it.
fn account(device: &Device, name: &str, ending: &str, text: &str) {
    let mut written = reading::read(&format!("export.{ending}"), text.as_bytes());
    written.source.path = name.to_owned();
    let mut remaining = rules::check(&written);
    let mut mended = BTreeMap::<_, isize>::new();
    let before = rules::check_device(device)
        .into_iter()
        .flat_map(|it| it.diagnostics);
    before.for_each(|finding| *mended.entry(finding.rule.name).or_default() += 1);
    remaining
        .iter()
        .for_each(|finding| *mended.entry(finding.rule.name).or_default() -= 1);
    for (rule, count) in mended.into_iter().filter(|(_, count)| *count > 0) {
        eprintln!("mended: {rule} ({count})");
    }
    // Without a vendor's file, nothing has been changed: the export only spells the device out.
    if let (Some(old), Some(new), Some(_)) =
        (device.description(), &written.description, &device.eds_file)
    {
        let mut changes = diff::diff(old, new);
        // A configured value that became the default is listed as that.
        changes.retain(|change| !matches!(change.property, "value" | "capacity"));
        changes.iter().for_each(|change| {
            eprintln!("changed: {}", crate::diff::in_words(change).trim_start())
        });
    }
    if let Some(first) = text
        .chars()
        .find(|c| !c.is_ascii())
        .filter(|_| ending == "eds")
    {
        eprintln!(
            "not mended: CiA 306 asks for ASCII, but text such as `{}` is kept, in UTF-8",
            printable(&first.to_string())
        );
    }
    remaining.retain(|it| {
        it.rule.severity > Severity::Note && !reading::is_allowed_in(text, it.rule.name)
    });
    if !remaining.is_empty() {
        eprintln!("not mended, as the device would have to change:");
        render::to_stderr(&written.source, &remaining);
    }
}
