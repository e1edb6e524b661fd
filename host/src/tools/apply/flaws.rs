//! Refuses a file some of whose values cannot be read: the device would be left half configured.

use edsmith_codegen::diagnostic::{Diagnostic, Severity, Source, printable};
use edsmith_codegen::model::{Description, Notation};
use edsmith_codegen::reading::Document;

use crate::tools::Error;

/// The rules of the reader that leave a whole entry out, or make it read-only.
const LOSES_ENTRY: [&str; 3] = ["incomplete-entry", "unknown-type", "unknown-access"];

pub(super) fn refuse(document: &Document, description: &Description) -> Result<(), Error> {
    let source = &document.source;
    let path = printable(&source.path);
    let errors = document.diagnostics.iter();
    let mut errors = errors.filter(|finding| finding.rule.severity == Severity::Error);
    let mut entries = description.entries();
    let message = if let Some(error) = errors.find(|it| costs_value(source, description, it)) {
        let (line, column) = source.position(error.span.start);
        format!(
            "{path}:{line}:{column}: {}. Nothing was written",
            error.message
        )
    } else if let Some((line, index)) = list_without_object(source, description) {
        format!(
            "{path}:{line}: the file has values for {index:04X}h, but no section `[{index:04X}]` \
             that describes it. Nothing was written"
        )
    } else if description.entries().next().is_none() {
        format!(
            "{path} describes no entry: a DCF needs a section for each object, such as `[1017]`, \
             with its `DataType` and `AccessType`; `edsmith dump` makes one"
        )
    } else if entries.all(|entry| entry.value.is_none() && entry.download_file.is_none()) {
        let key = if description.notation == Notation::Xml {
            "actualValue"
        } else {
            "ParameterValue"
        };
        format!("{path} has no `{key}` to write; `edsmith dump` makes a DCF that has")
    } else {
        return Ok(());
    };
    Err(Error::Failed(message))
}

/// The line and the index of a section such as `[2000Value]` whose object is missing.
fn list_without_object(source: &Source, description: &Description) -> Option<(usize, u16)> {
    (1..).zip(source.text.lines()).find_map(|(line, text)| {
        let text = text.trim().to_lowercase();
        let index = text.strip_prefix('[')?.strip_suffix("value]")?;
        let index = u16::from_str_radix(index, 16).ok()?;
        (!description.objects.contains_key(&index)).then_some((line, index))
    })
}

fn costs_value(source: &Source, description: &Description, error: &Diagnostic) -> bool {
    if description.notation == Notation::Xml {
        return description.omissions.settings.contains(&error.span);
    }
    let line_of = |offset| source.position(offset).0;
    let text = |line| source.text[source.line(line).range()].trim().to_lowercase();
    let is_value = |text: &str| {
        let (key, value) = text.split_once('=').unwrap_or((text, ""));
        key.trim() == "parametervalue" && !value.is_empty()
    };
    let line = line_of(error.span.start);
    let Some(header) = (1..=line).rev().find(|&n| text(n).starts_with('[')) else {
        return is_value(&text(line));
    };
    // A compact object has its values in a section such as `[2000Value]`.
    if is_value(&text(line)) || text(header).contains("value]") {
        return true;
    }
    let below = (header + 1..=line_of(source.text.len() as _)).map(text);
    let mut section = below.take_while(|text| !text.starts_with('['));
    let mut kept =
        (description.entries()).filter(|it| it.value.is_some() && it.access.is_writable());
    LOSES_ENTRY.contains(&error.rule.name)
        && section.any(|text| is_value(&text))
        && !kept.any(|entry| line_of(entry.span.start) == header)
}
