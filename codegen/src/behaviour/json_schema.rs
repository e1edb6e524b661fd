//! The keys of a behaviour file as a JSON schema, for editors.

use std::collections::BTreeMap;
use std::num::{NonZeroU8, NonZeroU16, NonZeroU32};

use serde_json::{Map, Value, json};
use toml::Spanned;

use super::schema::{
    Autostart, Behaviour, Bit, Conditions, Error, Field, Level, Reference, Type, WritableIf,
};
use crate::diagnostic::Span;
use crate::names::snake_case;

pub trait Described {
    /// Null for what is no key of the file.
    fn describe() -> Value;
}

/// `reference` is the Markdown of the manual's page, whose tables say what each key means.
pub fn json_schema(reference: &str) -> Value {
    let mut schema = Behaviour::describe();
    explain(&mut schema, "Top level", reference);
    let mut root = Map::new();
    root.insert(
        "$schema".into(),
        "http://json-schema.org/draft-07/schema#".into(),
    );
    root.insert("title".into(), "An edsmith behaviour file".into());
    root.extend(schema.as_object().cloned().unwrap_or_default());
    root.into()
}

fn explain(schema: &mut Value, heading: &str, reference: &str) {
    for inner in ["items", "additionalProperties"] {
        schema
            .get_mut(inner)
            .into_iter()
            .for_each(|it| explain(it, heading, reference));
    }
    let has_heading = |section: &&str| {
        section
            .lines()
            .next()
            .is_some_and(|line| line.contains(heading))
    };
    let section = reference.split("\n## ").find(has_heading).unwrap_or("");
    for (key, value) in schema
        .get_mut("properties")
        .and_then(Value::as_object_mut)
        .into_iter()
        .flatten()
    {
        let mut rows = section
            .lines()
            .filter_map(|line| line.strip_prefix("| ")?.strip_suffix(" |"));
        let row = rows.find(|row| {
            row.split(" | ")
                .next()
                .is_some_and(|keys| keys.contains(&format!("`{key}`")))
        });
        if let Some((_, meaning)) = row.and_then(|row| row.rsplit_once("| ")) {
            value["description"] = meaning.into();
        }
        let inner = if heading == "Top level" {
            &format!("[{key}")
        } else {
            heading
        };
        explain(value, inner, reference);
    }
}

fn kebab_case(name: &str) -> String {
    snake_case(name.trim_start_matches("r#")).replace('_', "-")
}

type Key = (&'static str, fn() -> Value);

pub(super) fn table(keys: &[Key], required: &[&str]) -> Value {
    let keys = keys
        .iter()
        .map(|(name, describe)| (kebab_case(name), describe()));
    let keys: Map<_, _> = keys
        .filter(|(_, it)| !it.is_null() && it.get("additionalProperties") != Some(&Value::Null))
        .collect();
    let mut table = json!({"type": "object", "properties": keys, "additionalProperties": false});
    if !required.is_empty() {
        table["required"] = required.into();
    }
    table
}

pub(super) fn choice(names: &[&str]) -> Value {
    json!({"enum": names.iter().map(|name| kebab_case(name)).collect::<Vec<_>>()})
}

macro_rules! described {
    ($(<$($parameter:ident),*> $type:ty => $schema:expr;)*) => {$(
        impl<$($parameter: Described),*> Described for $type {
            fn describe() -> Value {
                $schema
            }
        }
    )*};
}

fn integer(least: i64, greatest: i64) -> Value {
    json!({"type": "integer", "minimum": least, "maximum": greatest})
}

described! {
    <> bool => json!({"type": "boolean"});
    <> String => json!({"type": "string"});
    <> u8 => integer(0, 0xFF);
    <> u16 => integer(0, 0xFFFF);
    <> u32 => integer(0, 0xFFFF_FFFF);
    <> u64 => json!({"type": "integer", "minimum": 0});
    <> i64 => json!({"type": "integer"});
    <> NonZeroU8 => integer(1, 0xFF);
    <> NonZeroU16 => integer(1, 0xFFFF);
    <> NonZeroU32 => integer(1, 0xFFFF_FFFF);
    <> Bit => integer(0, 31);
    <> Span => Value::Null;
    <> toml::Value => json!({});
    <> Type => json!({"enum": Type::names().collect::<Vec<_>>()});
    <T> Option<T> => T::describe();
    <T> Spanned<T> => T::describe();
    <T> Vec<T> => json!({"type": "array", "items": T::describe()});
    <K, T> BTreeMap<K, T> => json!({"type": "object", "additionalProperties": T::describe()});
    <> Autostart => table(&[("bit", Bit::describe), ("when", Level::describe)], &["bit", "when"]);
    <> Field => table(&[("mask", u32::describe), ("allowed", Vec::<toml::Value>::describe)], &["mask", "allowed"]);
    <> WritableIf => table(&[("entry", Reference::describe), ("bit", Bit::describe), ("abort", u32::describe)], &["entry", "bit"]);
    <> Error => table(
        &[
            ("when", Conditions::describe),
            ("code", NonZeroU16::describe),
            ("register", u8::describe),
            ("data", <[u8; 5]>::describe),
            ("text", String::describe),
        ],
        &["when", "code", "register"],
    );
}

impl<const N: usize> Described for [u8; N] {
    fn describe() -> Value {
        json!({"type": "array", "items": u8::describe(), "minItems": N, "maxItems": N})
    }
}
