//! `edsmith check`.

mod baseline;
mod files;
mod github;
mod json;
mod sarif;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use edsmith_codegen::diagnostic::{Diagnostic, Rule, Severity, Source};
use edsmith_codegen::reading;
use edsmith_codegen::rules;

use crate::failure::{Failure, Outcome};
use crate::render;
use baseline::Baseline;

#[derive(clap::Args)]
pub struct Args {
    /// Devices, and folders to search for EDS, DCF, XDD, XDC and behaviour files
    #[arg(required = true, value_name = "DEVICE-OR-DIR")]
    inputs: Vec<String>,
    #[arg(long, value_enum, default_value_t = Format::Human)]
    format: Format,
    /// Fail on warnings too
    #[arg(long, value_enum, value_name = "WHAT")]
    deny: Option<Deny>,
    /// Do not report this rule; repeat the option, or separate rules by commas
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = rules::named)]
    allow: Vec<&'static Rule>,
    /// Do not report the findings that this file accepts
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept all present findings, by writing them to this file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["baseline", "format"])]
    write_baseline: Option<PathBuf>,
    /// Treat the named files as if found in their folders: no network unless they say so, and no other TOML files
    #[arg(long)]
    unrelated: bool,
    /// Do not fold the findings of a rule that fires often
    #[arg(long)]
    all: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Human,
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// Annotations for GitHub Actions
    Github,
}

#[derive(Clone, Copy, ValueEnum)]
enum Deny {
    Warnings,
}

/// A file and its findings, in order of place.
struct Report {
    source: Source,
    diagnostics: Vec<Diagnostic>,
}

pub fn run(args: Args) -> Outcome {
    let baseline = args.baseline.as_deref().map(Baseline::read).transpose()?;
    let (mut reports, unopened) = files::check(&args.inputs, args.unrelated);
    if !unopened.is_empty() && (reports.is_empty() || args.write_baseline.is_some()) {
        return Err(Failure::usage(unopened.join("\nerror: ")));
    }
    let mut accepted = 0;
    if let Some(mut baseline) = baseline {
        accepted = reports
            .iter_mut()
            .map(|report| baseline.filter(report))
            .sum();
        if let stale @ 1.. = baseline.stale(&reports) {
            eprintln!(
                "note: the baseline has {} that no longer occur",
                counted(stale, "finding")
            );
        }
    }
    for report in &mut reports {
        report.diagnostics.retain(|Diagnostic { rule, .. }| {
            !args.allow.contains(rule) && !reading::is_allowed_in(&report.source.text, rule.name)
        });
    }
    let findings = || reports.iter().flat_map(|report| &report.diagnostics);
    if let Some(path) = &args.write_baseline {
        Baseline::write(path, &reports)?;
        eprintln!(
            "accepted {} in {}",
            counted(findings().count(), "finding"),
            path.display()
        );
        return Ok(());
    }

    Failure::unless_closed(print(&reports, &args))?;
    let count = |severity| findings().filter(|d| d.rule.severity == severity).count();
    if matches!(args.format, Format::Human | Format::Github) {
        let totals = [Severity::Error, Severity::Warning, Severity::Note];
        let totals = totals
            .map(|severity| counted(count(severity), severity.name()))
            .join(", ");
        let accepted = (accepted > 0).then(|| format!("; {accepted} accepted by the baseline"));
        eprintln!(
            "checked {}: {totals}{}",
            counted(reports.len(), "file"),
            accepted.unwrap_or_default()
        );
    }
    if !unopened.is_empty() {
        Err(Failure::usage(unopened.join("\nerror: ")))
    } else if count(Severity::Error) > 0 || (args.deny.is_some() && count(Severity::Warning) > 0) {
        Err(Failure::Reported)
    } else {
        Ok(())
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn print(reports: &[Report], args: &Args) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match args.format {
        Format::Human => {
            let mut out = anstream::stdout().lock();
            for Report {
                source,
                diagnostics,
            } in reports
            {
                match args.all {
                    true => render::unfolded(&mut out, source, diagnostics)?,
                    false => render::folded(&mut out, source, diagnostics)?,
                }
            }
        }
        Format::Json => json::write(&mut out, reports)?,
        Format::Sarif => sarif::write(&mut out, reports)?,
        Format::Github => github::write(&mut out, reports)?,
    }
    out.flush()
}
