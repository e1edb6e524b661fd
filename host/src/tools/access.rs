//! Reads or writes one entry.

use std::collections::BTreeMap;

use edsmith_codegen::diagnostic::{either, printable, quoted};
use edsmith_codegen::model::{Class, DataType, Meaning, Value};
use edsmith_codegen::plan::is_scaled;
use edsmith_codegen::settings::sets_scale;
use edsmith_codegen::typed;
use edsmith_runtime::encoder::Units;
use edsmith_runtime::{Abort, Address};

use super::remote::Raw;
use super::{Dictionary, Error, Reading, Remote, value};

/// Makes sense of what the node sent. `given` overrules the description's type.
pub fn interpret(
    remote: &mut Remote,
    dictionary: Dictionary,
    address: Address,
    raw: &Raw,
    given: Option<DataType>,
) -> Result<Reading, Error> {
    let data_type = given.or(dictionary.data_type(address));
    let data_type = data_type.unwrap_or_else(|| value::guess_type(&raw.bytes));
    let value = raw.typed(data_type)?;
    let units = scale_for(remote, dictionary, address)?;
    Ok(described(dictionary, address, data_type, value, units))
}

/// Without a type from the caller or the description, the entry's present value tells its size.
pub fn write(
    remote: &mut Remote,
    dictionary: Dictionary,
    address: Address,
    text: &str,
    given: Option<DataType>,
) -> Result<Reading, Error> {
    let data_type = match given.or(dictionary.data_type(address)) {
        Some(data_type) => data_type,
        None => probe(remote, address, text)?,
    };
    let units = scale_for(remote, dictionary, address)?;
    let value = parse(
        text,
        data_type,
        dictionary.meaning(address, units).as_deref(),
    )
    .map_err(Error::Usage)?;
    let reading = described(dictionary, address, data_type, value, units);
    remote.write(address, data_type, &reading.value)?;
    Ok(reading)
}

/// A plain value goes first, so that a name never changes what a number means.
fn parse(text: &str, data_type: DataType, meaning: Option<&Meaning>) -> Result<Value, String> {
    let plain = value::parse(text, data_type);
    let Some(meaning) = meaning.filter(|it| !it.forms().is_empty()) else {
        return plain;
    };
    match (typed::integer::<i128>(text), meaning.read(text, data_type)) {
        (None, Some(value)) if data_type.holds(&value) => Ok(value),
        (None, Some(value)) => Err(format!(
            "{} is {value}, which does not fit {data_type}",
            quoted(text)
        )),
        (None, None) => plain.map_err(|error| {
            format!(
                "{error}; the entry also takes {}",
                printable(&either(meaning.forms()))
            )
        }),
        (Some(_), _) => plain,
    }
}

fn probe(remote: &mut Remote, address: Address, text: &str) -> Result<DataType, Error> {
    let unknown = || {
        Error::Usage(format!(
            "the type of {address} is not known; give --device or --type"
        ))
    };
    let raw = match remote.upload(address) {
        Ok(raw) if raw.uploaded.is_exact => raw,
        Err(error)
            if matches!(
                error.abort(),
                None | Some(Abort::NO_OBJECT | Abort::NO_SUBINDEX)
            ) =>
        {
            return Err(error);
        }
        _ => return Err(unknown()),
    };
    let class = match (value::guess_type(&raw.bytes), typed::integer::<i128>(text)) {
        (DataType::VISIBLE_STRING, _) => return Ok(DataType::VISIBLE_STRING),
        (_, Some(0..)) => Class::Unsigned,
        (_, Some(_)) => Class::Signed,
        (_, None) => return Err(unknown()),
    };
    value::integer_type(class, raw.bytes.len()).ok_or_else(unknown)
}

fn described(
    dictionary: Dictionary,
    address: Address,
    data_type: DataType,
    value: Value,
    units: Option<Units>,
) -> Reading {
    Reading {
        data_type: Some(data_type),
        ..dictionary.reading(address, value, units)
    }
}

/// An encoder's scale, if the entry depends on it. It may have been given another than its description's.
fn scale_for(
    remote: &mut Remote,
    dictionary: Dictionary,
    address: Address,
) -> Result<Option<Units>, Error> {
    if !is_scaled(address) || !dictionary.is_encoder() {
        return Ok(None);
    }
    let mut values = BTreeMap::new();
    let entries = dictionary.description().entries();
    for entry in entries.filter(|entry| sets_scale(entry.address)) {
        if let Ok(value) = remote.try_read(entry.address, entry.data_type)? {
            values.extend(value.integer(0).map(|value| (entry.address, value)));
        }
    }
    Ok(dictionary.units(&values))
}
