use std::collections::BTreeMap;
use std::time::Duration;

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::Diagnostic;
use edsmith_codegen::reading;
use edsmith_codegen::rules::live;
use edsmith_host::tools::Remote;
use edsmith_host::tools::verify::{self, verify};

use super::arguments::{self, BUS_HELP};
use super::{print, progress};
use crate::check::{Report, Reporting};
use crate::failure::Outcome;

#[derive(clap::Args)]
pub struct Args {
    /// The description that the node should match
    #[arg(long)]
    device: String,
    /// The node to compare with it
    #[arg(long, value_name = "N", value_parser = arguments::node_id)]
    node_id: u8,
    /// Also try access and limits, and put each value back; not on a machine that is running
    #[arg(long)]
    write: bool,
    #[arg(long, help = BUS_HELP)]
    bus: String,
    /// How long to wait for each reply
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = arguments::duration)]
    timeout: Duration,
    #[command(flatten)]
    reporting: Reporting,
}

pub fn run(arguments: &Args) -> Outcome {
    let reporting = &arguments.reporting;
    let device = super::open_device(&arguments.device)?;
    let mut bus = arguments::open(&arguments.bus)?;
    let mut remote = Remote::new(&mut bus, arguments.node_id, arguments.timeout);
    let verified = progress::with_bar("verifying", |progress| {
        verify(&mut remote, &device, arguments.write, progress)
    });
    let mut verified = verified.map_err(|error| match reporting.is_json() {
        true => print::Format::Json.failure(error),
        false => error.into(),
    })?;

    let findings = std::mem::take(&mut verified.findings);
    let unrestored = findings.iter().filter(|it| it.rule == &live::NOT_RESTORED);
    let unrestored: Vec<_> = unrestored.map(|it| it.message.clone()).collect();
    let reports = by_file(&device, findings, reporting);
    let printed = reporting.print(&reports);
    summarise(&verified, arguments, reporting.totals(&reports));
    // In every format, and last, so that nobody misses it.
    for message in unrestored {
        eprintln!(
            "error: node {} IS LEFT CHANGED: {message}",
            arguments.node_id
        );
    }
    match verified.error {
        Some(error) => Err(error.into()),
        None => printed.and(reporting.verdict(&reports)),
    }
}

/// The findings that are not allowed, in the behaviour file and in the EDS.
fn by_file(device: &Device, mut findings: Vec<Diagnostic>, reporting: &Reporting) -> Vec<Report> {
    findings.retain(|&Diagnostic { rule, .. }| {
        let is_allowed = reporting.allow.contains(&rule)
            || device.allowed_rules().any(|name| name == rule.name)
            || reading::is_allowed_in(&device.eds.source.text, rule.name);
        !is_allowed || rule == &live::NOT_RESTORED
    });
    findings.sort_by_key(|finding| finding.span.start);
    let has_eds = device.eds_file.is_some();
    let is_in_eds = |finding: &Diagnostic| has_eds && finding.span.of_behaviour().is_none();
    let (in_eds, mut in_behaviour): (Vec<_>, Vec<_>) = findings.into_iter().partition(is_in_eds);
    for finding in &mut in_behaviour {
        finding.span = finding.span.of_behaviour().unwrap_or_default();
    }
    let behaviour = device
        .behaviour
        .as_ref()
        .map(|file| (&file.source, in_behaviour));
    let files = behaviour
        .into_iter()
        .chain(has_eds.then_some((&device.eds.source, in_eds)));
    files
        .map(|(source, diagnostics)| Report {
            source: source.clone(),
            diagnostics,
        })
        .collect()
}

fn summarise(verified: &verify::Report, arguments: &Args, totals: Option<String>) {
    let note = |what: &str, reasons: &BTreeMap<&str, usize>| {
        for (reason, count) in reasons {
            eprintln!("note: {} not {what}: {reason}", entries(*count));
        }
    };
    note("read", &verified.unread);
    note("tried", &verified.untried);
    let mut done = format!(
        "compared {} of node {}",
        entries(verified.compared),
        arguments.node_id
    );
    if arguments.write {
        let (access, limits) = (verified.access_tried, verified.limits_tried);
        done += &format!(", tried the access of {access} and the limits of {limits}");
    }
    if let Some(totals) = totals {
        eprintln!("{done}: {totals}");
    }
}

fn entries(count: usize) -> String {
    format!("{count} {}", if count == 1 { "entry" } else { "entries" })
}
