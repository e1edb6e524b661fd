//! `edsmith list`

use std::io::{self, Write};

use edsmith_codegen::rules;

use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// List only these
    what: Option<Kind>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Devices,
    Boards,
    Rules,
}

/// Names, each with a line about it.
fn rows(kind: Kind) -> Vec<(String, String)> {
    match kind {
        Kind::Devices => (edsmith_codegen::built_in::all().iter())
            .map(|device| {
                (
                    device.name.clone(),
                    device.summary().unwrap_or_default().into(),
                )
            })
            .collect(),
        Kind::Boards => crate::new::boards(),
        Kind::Rules => rules::all()
            .map(|rule| {
                (
                    rule.name.into(),
                    format!("{:7}  {}", rule.severity.name(), rule.summary),
                )
            })
            .collect(),
    }
}

pub fn run(args: Args) -> Outcome {
    let kinds = [
        (Kind::Devices, "Devices"),
        (Kind::Boards, "Boards"),
        (Kind::Rules, "Rules"),
    ];
    let wanted = kinds
        .into_iter()
        .filter(|(kind, _)| args.what.is_none_or(|what| what == *kind));
    let section = |(kind, title)| {
        let rows = rows(kind);
        let width = rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        let lines = rows
            .iter()
            .map(|(name, about)| format!("  {name:width$}  {about}\n"));
        format!("{title}:\n{}", lines.collect::<String>())
    };
    let text = wanted.map(section).collect::<Vec<_>>().join("\n");
    io::stdout()
        .write_all(text.as_bytes())
        .map_err(Failure::Output)
}
