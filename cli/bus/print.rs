//! Results as text or JSON.

use std::fmt::Display;
use std::io::Write;

use edsmith_codegen::model::Value;
use edsmith_host::tools::{Dictionary, Error, Reading, value};
use edsmith_runtime::Address;
use edsmith_runtime::client::Identity;
use serde_json::{Value as Json, json};

use crate::failure::{Failure, Outcome};

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Human,
    Json,
}

impl Format {
    pub fn print(self, human: impl Display, json: Json) -> Outcome {
        match self {
            Self::Human => line(human),
            Self::Json => line(json),
        }
    }

    /// Gives a program that asked for JSON the failure in that form too.
    pub fn failure(self, error: Error) -> Failure {
        if self == Self::Json && !matches!(error, Error::Usage(_)) {
            // The failure that is being reported matters more than one of the output.
            let _ = line(json!({"error": self::error(&error)}));
        }
        error.into()
    }
}

pub fn line(text: impl Display) -> Outcome {
    writeln!(std::io::stdout(), "{text}").map_err(Failure::Output)
}

pub fn error(error: &Error) -> Json {
    json!({"message": error.to_string(), "abort": error.abort().map(|abort| abort.code())})
}

pub fn value(value: &Value) -> Json {
    match value {
        Value::Integer(integer) => json!(integer),
        Value::Real(real) => json!(real),
        Value::Text(text) => json!(text),
        Value::NodeRelative(_) | Value::Octets(_) => json!(value::plain(value)),
    }
}

pub fn reading(reading: &Reading) -> Json {
    let quantity = reading.quantity.as_ref();
    let mut json = json!({
        "index": reading.address.index(),
        "subindex": reading.address.subindex(),
        "name": reading.name,
        "data_type": reading.data_type.map(|data_type| data_type.0),
        "value": value(&reading.value),
        "quantity": quantity.map(|quantity| quantity.value),
        "unit": quantity.map(|quantity| &quantity.unit),
    });
    if let Some(meaning) = &reading.meaning {
        if !meaning.choices.is_empty() {
            json["choice"] = meaning.choice(&reading.value).into();
        }
        if !meaning.bits.is_empty() {
            json["bits"] = meaning.set_bits(&reading.value).collect();
        }
    }
    json
}

pub fn identity(identity: Option<Identity>) -> Json {
    json!(identity.map(|identity| json!({
        "vendor_id": identity.vendor_id,
        "product_code": identity.product_code,
        "revision": identity.revision,
        "serial_number": identity.serial_number,
    })))
}

pub fn reasons(reasons: &[(Address, String)]) -> Json {
    let one = |(address, reason): &(Address, String)| json!({"index": address.index(), "subindex": address.subindex(), "reason": reason});
    reasons.iter().map(one).collect()
}

/// Tells on standard error what went otherwise with some entries.
pub fn remarks(prefix: &str, dictionary: Dictionary, reasons: &[(Address, String)]) {
    for (address, reason) in reasons {
        eprintln!("{prefix} {}: {reason}", dictionary.label(*address));
    }
}

pub fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
