//! `--format json`.

use std::io::{self, Write};

use edsmith_codegen::model::{Entry, Value};
use serde_json::json;

use super::View;

/// One item a line, which suits `grep` and `diff` and needs no tree of the whole output.
pub fn write(out: &mut impl Write, view: &View) -> io::Result<()> {
    let description = view.description;
    let links = description.links.iter().map(|(index, links)| {
        json!({"index": index, "targets": links.iter().map(|link| link.value).collect::<Vec<_>>()})
    });
    let denotations = description.denotations.iter().map(|(address, text)| {
        json!({"index": address.index(), "subindex": address.subindex(), "denotation": text})
    });
    let channels = description.dynamic_channels.iter().map(|channel| {
        json!({
            "first": channel.indices.start(),
            "last": channel.indices.end(),
            "data_type": channel.data_type.0,
            "access": channel.access.name(),
        })
    });
    list(
        out,
        "{",
        "entries",
        description.entries().map(|each| entry(view, each)),
    )?;
    list(out, ",", "denotations", denotations)?;
    list(out, ",", "links", links)?;
    list(out, ",", "dynamic_channels", channels)?;
    writeln!(out, "\n}}")
}

fn list(
    out: &mut impl Write,
    before: &str,
    name: &str,
    items: impl Iterator<Item = serde_json::Value>,
) -> io::Result<()> {
    write!(out, "{before}\n  \"{name}\": [")?;
    let mut is_empty = true;
    for item in items {
        write!(out, "{}\n    {item}", if is_empty { "" } else { "," })?;
        is_empty = false;
    }
    write!(out, "{}]", if is_empty { "" } else { "\n  " })
}

fn entry(view: &View, entry: &Entry) -> serde_json::Value {
    let value = |value| {
        view.resolve(value).map(|value| match value {
            Value::Integer(number) => json!(number),
            Value::Real(number) => json!(number),
            other => json!(other.to_string()),
        })
    };
    let mut json = json!({
        "index": entry.address.index(),
        "subindex": entry.address.subindex(),
        "name": entry.name,
        "data_type": entry.data_type.0,
        "access": entry.access.name(),
        "pdo_mappable": entry.pdo_mappable,
        "default": value(&entry.default),
        "low": value(&entry.low),
        "high": value(&entry.high),
        "value": value(&entry.value),
    });
    if let Some(meaning) = &entry.meaning {
        let choices = meaning
            .choices
            .iter()
            .map(|it| json!({"name": it.name, "value": it.value}));
        let bits = meaning
            .bits
            .iter()
            .map(|it| json!({"name": it.name, "bit": it.position}));
        json["meaning"] = json!({
            "unit": meaning.unit.as_ref().map(|it| json!({"factor": it.factor, "symbol": it.symbol})),
            "choices": choices.collect::<Vec<_>>(),
            "bits": bits.collect::<Vec<_>>(),
            "doc": meaning.documentation,
        });
    }
    json
}
