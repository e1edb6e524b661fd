//! Reads the TOML, and words the decoder's complaints for someone who knows no Rust.

use std::collections::BTreeMap;

use serde::de::{Deserialize, Deserializer, Error};
use toml::de::{DeTable, DeValue};

use super::{Behaviour, SYNTAX, span_of};
use crate::diagnostic::{Diagnostic, Rule, Source, Span, nearest, printable};

/// The tables in which a stray key is looked for. The first is the top level.
const HEADERS: &[&str] = &[
    "",
    "[device]",
    "[io]",
    "[nmt]",
    "[heartbeat]",
    "[sdo]",
    "[sdo.aborts]",
    "[pdo]",
    "[lss]",
    "[storage]",
    "[emcy]",
    "[leds]",
    "[encoder]",
];

pub fn parse(source: &Source) -> Result<Behaviour, Diagnostic> {
    let mut behaviour: Behaviour =
        toml::from_str(&source.text).map_err(|it| explain(&it, &SYNTAX, home_of))?;
    if let Ok(table) = DeTable::parse(&source.text) {
        note_places(table.get_ref(), "", &mut behaviour.places);
    }
    Ok(behaviour)
}

fn note_places(table: &DeTable, prefix: &str, places: &mut BTreeMap<String, Span>) {
    for (key, value) in table {
        let path = format!("{prefix}{}", key.get_ref());
        if let DeValue::Table(inner) = value.get_ref() {
            note_places(inner, &format!("{path}."), places);
        }
        places.insert(path, span_of(key));
    }
}

/// `home_of` gives the table in which a stray key belongs.
pub(crate) fn explain(
    error: &toml::de::Error,
    rule: &'static Rule,
    home_of: fn(&str) -> Option<&'static str>,
) -> Diagnostic {
    let span = error.span().unwrap_or_default().into();
    let message = printable(error.message().trim_end());
    if let Some((kind, word, known)) = unknown_word(&message) {
        let help = match (nearest(word, known.iter().copied()), home_of(word)) {
            (Some(name), _) => format!("did you mean `{name}`?"),
            (_, Some("")) if kind == "key" => "it belongs above the first table".into(),
            (_, Some(header)) if kind == "key" => format!("it belongs under `{header}`"),
            _ => format!("the choices here are `{}`", known.join("`, `")),
        };
        return rule.at(span, format!("unknown {kind} `{word}`")).help(help);
    }
    let mismatch = message.strip_prefix("invalid ");
    match mismatch.and_then(|it| it.rsplit_once(", expected ")) {
        Some((found, wanted)) => {
            let finding = rule.at(span, format!("expected {}", in_plain_words(wanted)));
            match (found, wanted) {
                ("type: map", "a sequence") => {
                    finding.help("a list of tables has double brackets, as in `[[status]]`")
                }
                (_, "a sequence") => finding.help("put even a single item in brackets"),
                (_, "a string") => finding.help(
                    "entries and amounts are written in quotes, as \"1800:05\" and \"12.5mm\"",
                ),
                _ => finding,
            }
        }
        None => rule.at(span, message.replace("missing field", "missing key")),
    }
}

fn in_plain_words(wanted: &str) -> String {
    let (least, name) = match wanted.strip_prefix("a nonzero ") {
        Some(name) => (1, name),
        None => (0, wanted),
    };
    match name {
        "u8" => format!("a whole number from {least} to 255"),
        "u16" => format!("a whole number from {least} to 65535"),
        "u32" => format!("a whole number from {least} to 0xFFFFFFFF"),
        "u64" => "a whole number that is not negative".into(),
        "i64" => "a whole number".into(),
        "a boolean" => "`true` or `false`".into(),
        "a sequence" => "a list".into(),
        _ if name == "a map" || name.starts_with("struct ") => "a table of keys".into(),
        _ => name.into(),
    }
}

/// Takes apart serde's "unknown field `x`, expected one of `a`, `b`".
fn unknown_word(message: &str) -> Option<(&'static str, &str, Vec<&str>)> {
    let kinds = [("unknown field", "key"), ("unknown variant", "value")];
    let (_, kind) = kinds
        .into_iter()
        .find(|(start, _)| message.starts_with(start))?;
    let mut words = message.split('`').skip(1).step_by(2);
    Some((kind, words.next()?, words.collect()))
}

/// The one table that has this key, found by offering it to each.
fn home_of(key: &str) -> Option<&'static str> {
    if !key.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') {
        return None;
    }
    let mut homes = HEADERS.iter().copied().filter(|header| {
        let outcome = toml::from_str::<Behaviour>(&format!("{header}\n{key} = 0"));
        !outcome.is_err_and(|error| unknown_word(error.message()).is_some())
    });
    homes.next().filter(|_| homes.next().is_none())
}

/// Unlike the decoder's own arrays, this does not drop the bytes that are too many.
pub(super) fn bytes<'de, D: Deserializer<'de>, T: From<[u8; N]>, const N: usize>(
    input: D,
) -> Result<T, D::Error> {
    let bytes = <[u8; N]>::try_from(Vec::deserialize(input)?);
    let miscounted =
        |found: Vec<u8>| D::Error::custom(format!("expected {N} bytes, not {}", found.len()));
    bytes.map(T::from).map_err(miscounted)
}
