//! Reads or writes one entry.

use std::collections::BTreeMap;

use edsmith_codegen::model::{Class, DataType, Value};
use edsmith_runtime::encoder::Units;
use edsmith_runtime::{Abort, Address};

use super::dictionary::{is_speed, sets_scale};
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
    described(remote, dictionary, address, data_type, value)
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
    let value = value::parse(text, data_type).map_err(Error::Usage)?;
    let reading = described(remote, dictionary, address, data_type, value)?;
    remote.write(address, data_type, &reading.value)?;
    Ok(reading)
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
    let class = match (value::guess_type(&raw.bytes), value::parse_integer(text)) {
        (DataType::VISIBLE_STRING, _) => return Ok(DataType::VISIBLE_STRING),
        (_, Some(0..)) => Class::Unsigned,
        (_, Some(_)) => Class::Signed,
        (_, None) => return Err(unknown()),
    };
    value::integer_type(class, raw.bytes.len()).ok_or_else(unknown)
}

fn described(
    remote: &mut Remote,
    dictionary: Dictionary,
    address: Address,
    data_type: DataType,
    value: Value,
) -> Result<Reading, Error> {
    let units = match is_speed(address) {
        Some(_) if dictionary.is_encoder() => scale_in_force(remote, dictionary)?,
        _ => None,
    };
    Ok(Reading {
        data_type: Some(data_type),
        ..dictionary.reading(address, value, units)
    })
}

/// The device may have been given another scale than its description's.
fn scale_in_force(remote: &mut Remote, dictionary: Dictionary) -> Result<Option<Units>, Error> {
    let mut values = BTreeMap::new();
    let entries = dictionary.description().entries();
    for entry in entries.filter(|entry| sets_scale(entry.address)) {
        if let Ok(value) = remote.try_read(entry.address, entry.data_type)? {
            values.extend(value.integer(0).map(|value| (entry.address, value)));
        }
    }
    Ok(dictionary.units(&values))
}
