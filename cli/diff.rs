//! `edsmith diff`.

use std::io::{self, BufWriter, Write};

use clap::ValueEnum;
use edsmith_codegen::diagnostic::printable;
use edsmith_codegen::diff::{Change, DEVICE, diff};
use edsmith_codegen::export::truth;
use serde_json::json;

use crate::device;
use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The device as masters know it
    old: String,
    /// The device that replaces it
    new: String,
    #[arg(long, value_enum, default_value_t = Format::Human)]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Human,
    Json,
}

pub fn run(args: Args) -> Outcome {
    let (old, new) = (device::open(&args.old)?, device::open(&args.new)?);
    let written = [device::readable(&old)?, device::readable(&new)?];
    // A behaviour file changes more than its entries, so what counts is how the two devices behave.
    let changes = match old.behaviour.is_some() || new.behaviour.is_some() {
        true => diff(
            &truth::of(&old, &device::plan(&old)?),
            &truth::of(&new, &device::plan(&new)?),
        ),
        false => diff(written[0], written[1]),
    };
    let mut out = BufWriter::new(io::stdout().lock());
    let written = match args.format {
        Format::Human => human(&mut out, &changes),
        Format::Json => machine(&mut out, &changes),
    };
    Failure::unless_closed(written.and_then(|()| out.flush()))?;
    let breaking = changes.iter().filter(|change| change.is_breaking).count();
    if let Format::Human = args.format {
        eprintln!("changes: {}, breaking: {breaking}", changes.len());
    }
    if breaking > 0 {
        Err(Failure::Reported)
    } else {
        Ok(())
    }
}

pub fn in_words(change: &Change) -> String {
    let Change {
        address,
        name,
        property,
        old,
        new,
        ..
    } = change;
    let side = |side: &Option<String>| side.clone().unwrap_or_else(|| "(none)".to_owned());
    let what = match (*property, old, new) {
        ("entry", None, Some(new)) => format!("added ({new})"),
        ("entry", Some(old), None) => format!("removed ({old})"),
        _ => format!("{property} {} -> {}", side(old), side(new)),
    };
    let address = if *address == DEVICE {
        String::new()
    } else {
        address.to_string()
    };
    format!("{address:7}  {}: {}", printable(name), printable(&what))
}

fn human(out: &mut impl Write, changes: &[Change]) -> io::Result<()> {
    for change in changes {
        let verdict = if change.is_breaking { "breaking" } else { "" };
        writeln!(out, "{verdict:8}  {}", in_words(change))?;
    }
    Ok(())
}

fn machine(out: &mut impl Write, changes: &[Change]) -> io::Result<()> {
    let changes = changes.iter().map(|change| {
        json!({
            "index": change.address.index(),
            "subindex": change.address.subindex(),
            "name": change.name,
            "property": change.property,
            "old": change.old,
            "new": change.new,
            "breaking": change.is_breaking,
        })
    });
    writeln!(out, "{:#}", json!({"changes": changes.collect::<Vec<_>>()}))
}
