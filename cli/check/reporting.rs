//! How `check` and `verify` print their findings, and what makes them fail.

use std::io::{self, BufWriter, Write};

use clap::ValueEnum;
use edsmith_codegen::diagnostic::{Diagnostic, Rule, Severity, Source};
use edsmith_codegen::rules;

use super::{github, json, sarif};
use crate::failure::{Failure, Outcome};
use crate::render;

#[derive(clap::Args)]
pub struct Reporting {
    #[arg(long, value_enum, default_value_t = Format::Human)]
    format: Format,
    /// Fail on warnings too
    #[arg(long, value_enum, value_name = "WHAT")]
    deny: Option<Deny>,
    /// Do not report this rule; repeat the option, or separate rules by commas
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = rules::named)]
    pub allow: Vec<&'static Rule>,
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
pub struct Report {
    pub source: Source,
    pub diagnostics: Vec<Diagnostic>,
}

impl Reporting {
    pub fn is_json(&self) -> bool {
        self.format == Format::Json
    }

    pub fn print(&self, reports: &[Report]) -> Outcome {
        Failure::unless_closed(self.write(reports))
    }

    /// The findings by severity, for a format that people read.
    pub fn totals(&self, reports: &[Report]) -> Option<String> {
        let totals = [Severity::Error, Severity::Warning, Severity::Note];
        let totals = totals.map(|severity| counted(count(reports, severity), severity.name()));
        matches!(self.format, Format::Human | Format::Github).then(|| totals.join(", "))
    }

    pub fn verdict(&self, reports: &[Report]) -> Outcome {
        let has = |severity| count(reports, severity) > 0;
        match has(Severity::Error) || (self.deny.is_some() && has(Severity::Warning)) {
            true => Err(Failure::Reported),
            false => Ok(()),
        }
    }

    fn write(&self, reports: &[Report]) -> io::Result<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        match self.format {
            Format::Human => {
                let mut out = anstream::stdout().lock();
                for Report {
                    source,
                    diagnostics,
                } in reports
                {
                    match self.all {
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
}

fn count(reports: &[Report], severity: Severity) -> usize {
    let findings = reports.iter().flat_map(|report| &report.diagnostics);
    findings.filter(|it| it.rule.severity == severity).count()
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
