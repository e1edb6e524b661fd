//! `edsmith check`.

mod baseline;
mod files;
mod github;
mod json;
mod reporting;
mod sarif;

use std::path::PathBuf;

use edsmith_codegen::diagnostic::Diagnostic;
use edsmith_codegen::reading;

use crate::failure::{Failure, Outcome};
use baseline::Baseline;
use reporting::counted;
pub use reporting::{Report, Reporting};

#[derive(clap::Args)]
pub struct Args {
    /// Devices, and folders to search for EDS, DCF, XDD, XDC and behaviour files
    #[arg(required = true, value_name = "DEVICE-OR-DIR")]
    inputs: Vec<String>,
    #[command(flatten)]
    reporting: Reporting,
    /// Do not report the findings that this file accepts
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept all present findings, by writing them to this file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["baseline", "format"])]
    write_baseline: Option<PathBuf>,
    /// Treat the named files as if found in their folders: no network unless they say so, and no other TOML files
    #[arg(long)]
    unrelated: bool,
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
            !args.reporting.allow.contains(rule)
                && !reading::is_allowed_in(&report.source.text, rule.name)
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

    args.reporting.print(&reports)?;
    if let Some(totals) = args.reporting.totals(&reports) {
        let accepted = (accepted > 0).then(|| format!("; {accepted} accepted by the baseline"));
        eprintln!(
            "checked {}: {totals}{}",
            counted(reports.len(), "file"),
            accepted.unwrap_or_default()
        );
    }
    if !unopened.is_empty() {
        Err(Failure::usage(unopened.join("\nerror: ")))
    } else {
        args.reporting.verdict(&reports)
    }
}
