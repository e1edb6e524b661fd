//! `--format json`.

use std::io::{self, Write};

use edsmith_codegen::diagnostic::{Diagnostic, Source};
use serde::Serialize;

use super::Report;

#[derive(Serialize)]
struct Output<'a> {
    files: Vec<File<'a>>,
}

#[derive(Serialize)]
struct File<'a> {
    path: &'a str,
    diagnostics: Vec<Finding<'a>>,
}

#[derive(Serialize)]
struct Finding<'a> {
    rule: &'a str,
    severity: &'a str,
    line: usize,
    column: usize,
    message: &'a str,
    help: Option<&'a str>,
    related: Option<Related<'a>>,
}

#[derive(Serialize)]
struct Related<'a> {
    line: usize,
    column: usize,
    message: &'a str,
}

pub fn write(out: &mut impl Write, reports: &[Report]) -> io::Result<()> {
    let files = reports.iter().map(
        |Report {
             source,
             diagnostics,
         }| File {
            path: &source.path,
            diagnostics: diagnostics
                .iter()
                .map(|diagnostic| finding(source, diagnostic))
                .collect(),
        },
    );
    serde_json::to_writer_pretty(
        &mut *out,
        &Output {
            files: files.collect(),
        },
    )?;
    writeln!(out)
}

fn finding<'a>(source: &Source, diagnostic: &'a Diagnostic) -> Finding<'a> {
    let (line, column) = source.position(diagnostic.span.start);
    Finding {
        rule: diagnostic.rule.name,
        severity: diagnostic.rule.severity.name(),
        line,
        column,
        message: &diagnostic.message,
        help: diagnostic.help.as_deref(),
        related: diagnostic.related.as_ref().map(|related| {
            let (line, column) = source.position(related.span.start);
            Related {
                line,
                column,
                message: &related.value,
            }
        }),
    }
}
