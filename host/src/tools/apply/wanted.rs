//! Which of a file's values are settings to write.

use std::collections::BTreeMap;

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::{Severity, printable};
use edsmith_codegen::eds::Document;
use edsmith_codegen::model::{Entry, Value};
use edsmith_runtime::Address;

use super::Report;
use crate::tools::settings::{Exclusion, Settings};
use crate::tools::{Dictionary, Error, value};

pub(super) type Values = BTreeMap<Address, Value>;

pub(super) fn values(device: &Device, node_id: u8, report: &mut Report) -> Result<Values, Error> {
    let (document, description) = (&device.eds, Dictionary::from(device).description());
    refuse_unreadable_values(document)?;
    if description.entries().all(|entry| entry.value.is_none()) {
        let path = printable(&document.source.path);
        return Err(Error::Failed(format!(
            "{path} has no `ParameterValue` to write; `edsmith dump` makes a DCF that has"
        )));
    }
    let written_for = description.node_id.map(|id| id.value);
    let moved_from = written_for.filter(|&id| id != node_id);

    let settings = Settings::of(device);
    let mut values = Values::new();
    for entry in description.entries().filter(|e| e.access.is_writable()) {
        let Some(value) = entry.value.as_ref().map(|located| &located.value) else {
            continue;
        };
        let exclusion = settings.exclusion(entry.address);
        if let Some(reason) = reason_to_skip(entry, exclusion, moved_from) {
            report.skipped.push((entry.address, reason.to_owned()));
            if exclusion == Some(Exclusion::ProcessData) {
                report.process_data.push(entry.address);
            }
            continue;
        }
        let relative = moved_from.and_then(|old| value::node_relative(entry, value, old));
        // As it will read back: for this node, and with the precision of its type.
        let bytes = value::encode(relative.as_ref().unwrap_or(value), entry.data_type, node_id);
        values.insert(entry.address, value::decode(&bytes, entry.data_type));
    }
    Ok(values)
}

fn reason_to_skip(
    entry: &Entry,
    exclusion: Option<Exclusion>,
    moved_from: Option<u8>,
) -> Option<&'static str> {
    Some(match exclusion {
        Some(Exclusion::Command) => "it is a command, not a setting",
        Some(Exclusion::ProcessData) => "it is process data, which could move the machine",
        None if entry.flags.refuses_download() => "its `ObjFlags` refuse a write on download",
        None if entry.address.index() == 0x1200 => "it is the SDO channel in use",
        None if moved_from.is_some_and(|old| is_node_id(entry, old)) => {
            "it holds the node-ID that the file was made for"
        }
        None => return None,
    })
}

/// Makers keep the node-ID in objects of their own, which only the name gives away.
fn is_node_id(entry: &Entry, node_id: u8) -> bool {
    let letters = entry.name.chars().filter(char::is_ascii_alphabetic);
    let name = letters.collect::<String>().to_ascii_lowercase();
    let names = ["nodeid", "nodenumber", "nodeaddress"];
    entry.start_value() == Some(&Value::Integer(node_id.into()))
        && names.iter().any(|word| name.contains(word))
}

/// The reader drops a value that it cannot read, and the device would be left half configured.
fn refuse_unreadable_values(document: &Document) -> Result<(), Error> {
    let source = &document.source;
    let errors = document.diagnostics.iter();
    for error in errors.filter(|finding| finding.rule.severity == Severity::Error) {
        let (line, column) = source.position(error.span.start);
        let text = source.text[source.line(line).range()].trim_start();
        // A compact object has its values in a section such as `[2000Value]`.
        let mut above = (1..=line)
            .rev()
            .map(|n| &source.text[source.line(n).range()]);
        let header = above.find(|line| line.trim_start().starts_with('['));
        let is_listed_value = header.is_some_and(|line| line.to_lowercase().contains("value]"));
        if is_listed_value || text.to_lowercase().starts_with("parametervalue") {
            let (path, message) = (printable(&source.path), &error.message);
            return Err(Error::Failed(format!(
                "{path}:{line}:{column}: {message}. Nothing was written"
            )));
        }
    }
    Ok(())
}
