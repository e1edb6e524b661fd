//! `--format github`: workflow commands, which GitHub Actions shows as annotations.

use std::io::{self, Write};

use edsmith_codegen::diagnostic::{Severity, printable};

use super::Report;

pub fn write(out: &mut impl Write, reports: &[Report]) -> io::Result<()> {
    // GitHub shows only the first few annotations, so the errors come first.
    let levels = [
        (Severity::Error, "error"),
        (Severity::Warning, "warning"),
        (Severity::Note, "notice"),
    ];
    for (severity, command) in levels {
        for Report {
            source,
            diagnostics,
        } in reports
        {
            let file = property(&source.path);
            for diagnostic in diagnostics.iter().filter(|d| d.rule.severity == severity) {
                let (line, column) = source.position(diagnostic.span.start);
                let rule = diagnostic.rule.name;
                let mut message = data(&printable(&diagnostic.message));
                if let Some(help) = &diagnostic.help {
                    message += &format!("%0Ahelp: {}", data(&printable(help)));
                }
                writeln!(
                    out,
                    "::{command} file={file},line={line},col={column},title={rule}::{message}"
                )?;
            }
        }
    }
    Ok(())
}

fn data(text: &str) -> String {
    text.replace('%', "%25")
        .replace('\r', "%0D")
        .replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
