//! Doc comments. Text from a description stays inside a code span, where Markdown means nothing.

use std::fmt::Write;

use crate::device::Device;
use crate::diagnostic::{Severity, printable};
use crate::markdown;
use crate::model::{Description, Entry, Value};

const LONGEST: usize = 100;

pub fn code_span(text: &str) -> String {
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && byte != b'`';
    if text.len() <= LONGEST && text.bytes().all(is_plain) && !text.trim().is_empty() {
        return format!("`{text}`");
    }
    let short: String = text.chars().take(LONGEST).collect();
    let ellipsis = if short.len() < text.len() { "…" } else { "" };
    match printable(&short).replace('`', "'").trim() {
        "" => "(no name)".into(),
        text => format!("`{text}{ellipsis}`"),
    }
}

fn value_of(value: &Value) -> String {
    match value {
        Value::Integer(number) if *number > 255 => format!("{number} ({number:#X})"),
        Value::Integer(number) => number.to_string(),
        Value::NodeRelative(base) if *base < 0 => format!("node-ID - {}", -base),
        Value::NodeRelative(base) => format!("node-ID + {base:#X}"),
        Value::Real(number) => format!("{number:?}"),
        Value::Text(text) => code_span(&format!("\"{text}\"")),
        Value::Octets(bytes) => code_span(&format!("{:02X?}", &bytes[..bytes.len().min(LONGEST)])),
    }
}

pub fn of_entry(description: &Description, entry: &Entry) -> String {
    let object = &description.objects[&entry.address.index()];
    let mut text = format!(" {} ", entry.address);
    if object.has_subindices() {
        text += &(code_span(&object.name) + " / ");
    }
    let _ = write!(
        text,
        "{}: {}, {}",
        code_span(&entry.name),
        entry.data_type,
        entry.access.name()
    );
    if entry.pdo_mappable {
        text += ", mappable";
    }
    let (low, high) = entry.limits();
    let values = [
        ("default", entry.default.as_ref().map(|it| &it.value)),
        ("configured as", entry.value.as_ref().map(|it| &it.value)),
        ("at least", low),
        ("at most", high),
    ];
    for (label, value) in values {
        if let Some(value) = value {
            let _ = write!(text, ", {label} {}", value_of(value));
        }
    }
    let Some(meaning) = &entry.meaning else {
        return text + ".";
    };
    if let Some(unit) = &meaning.unit {
        let _ = write!(text, ", in {}", code_span(&unit.to_string()));
    }
    text.push('.');
    if let Some(sentences) = &meaning.documentation {
        let _ = write!(
            text,
            "\n\n {}",
            markdown::escaped(&sentences.split_whitespace().collect::<Vec<_>>().join(" "))
        );
    }
    text
}

pub fn of_device(device: &Device) -> Vec<String> {
    let file = device
        .paths()
        .last()
        .and_then(|path| path.file_name())
        .unwrap_or_default()
        .to_string_lossy();
    let mut lines = vec![format!(" The object dictionary in {}.", code_span(&file))];
    // A macro cannot warn, and what the reader had to leave out must not pass without a word.
    let errors = device
        .eds
        .diagnostics
        .iter()
        .filter(|it| it.rule.severity == Severity::Error);
    for (count, error) in errors.enumerate().take(20) {
        if count == 0 {
            lines.extend(
                [
                    "",
                    " The file has errors, which `edsmith check` explains:",
                    "",
                ]
                .map(String::from),
            );
        }
        let (line, _) = device.eds.source.position(error.span.start);
        lines.push(format!(" - line {line}: {}", code_span(&error.message)));
    }
    lines
}
