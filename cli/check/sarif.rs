//! `--format sarif`: SARIF 2.1.0.

use std::io::{self, Write};
use std::path::{MAIN_SEPARATOR, Path};

use edsmith_codegen::diagnostic::{Diagnostic, Rule, Source, Span};
use edsmith_codegen::rules;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::Report;

#[derive(Serialize)]
struct Log<'a> {
    #[serde(rename = "$schema")]
    schema: &'a str,
    version: &'a str,
    runs: [Run<'a>; 1],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Run<'a> {
    tool: Value,
    column_kind: &'a str,
    #[serde(serialize_with = "results")]
    results: &'a [Report],
}

pub fn write(out: &mut impl Write, reports: &[Report]) -> io::Result<()> {
    let rules: Vec<_> = rules::all().map(descriptor).collect();
    let driver = json!({"name": "edsmith", "version": env!("CARGO_PKG_VERSION"), "rules": rules});
    let log = Log {
        schema: "https://json.schemastore.org/sarif-2.1.0.json",
        version: "2.1.0",
        runs: [Run {
            tool: json!({"driver": driver}),
            column_kind: "unicodeCodePoints",
            results: reports,
        }],
    };
    serde_json::to_writer(&mut *out, &log)?;
    writeln!(out)
}

fn descriptor(rule: &Rule) -> Value {
    json!({
        "id": rule.name,
        "shortDescription": {"text": rule.summary},
        "fullDescription": {"text": rule.explanation},
        "help": {"text": rule.explanation, "markdown": rule.explanation},
        "defaultConfiguration": {"level": rule.severity.name()},
    })
}

/// One at a time, because a tree of them all would be many times the size of the output.
fn results<S: Serializer>(reports: &[Report], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(reports.iter().flat_map(
        |Report {
             source,
             diagnostics,
         }| {
            let uri = uri(&source.path);
            diagnostics
                .iter()
                .map(move |diagnostic| result(source, &uri, diagnostic))
        },
    ))
}

fn result(source: &Source, uri: &str, diagnostic: &Diagnostic) -> Value {
    let text = match &diagnostic.help {
        Some(help) => format!("{}\nhelp: {help}", diagnostic.message),
        None => diagnostic.message.clone(),
    };
    let mut result = json!({
        "ruleId": diagnostic.rule.name,
        "level": diagnostic.rule.severity.name(),
        "message": message(&text),
        "locations": [location(source, uri, diagnostic.span)],
    });
    if let Some(related) = &diagnostic.related {
        let mut location = location(source, uri, related.span);
        location["message"] = message(&related.value);
        result["relatedLocations"] = json!([location]);
    }
    result
}

/// In a SARIF message, `[text](target)` is a link.
fn message(text: &str) -> Value {
    json!({"text": text.replace("](", "] (")})
}

fn location(source: &Source, uri: &str, span: Span) -> Value {
    let (line, column) = source.position(span.start);
    let (end_line, end_column) = source.position(span.end);
    json!({"physicalLocation": {
        "artifactLocation": {"uri": uri},
        "region": {"startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column},
    }})
}

fn uri(path: &str) -> String {
    let slashed = path.replace(MAIN_SEPARATOR, "/");
    let is_absolute = Path::new(path).is_absolute();
    let mut uri = match (is_absolute, slashed.starts_with('/')) {
        (false, _) => String::new(),
        (true, true) => "file://".to_owned(),
        (true, false) => "file:///".to_owned(),
    };
    for byte in slashed.trim_start_matches("./").bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) || (byte == b':' && is_absolute)
        {
            uri.push(byte.into());
        } else {
            uri += &format!("%{byte:02X}");
        }
    }
    uri
}
