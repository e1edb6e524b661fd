//! The `[values]` tables, which replace defaults of the EDS.

use super::schema::Values;
use super::{VALUE, reference, span_of};
use crate::diagnostic::{Diagnostic, Located};
use crate::model::{Class, DataType, Description, Value};

pub fn override_defaults(description: &mut Description, values: &Values) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    for (reference, written) in values {
        let addresses = reference::all(description, reference);
        for address in addresses
            .map_err(|it| findings.push(it))
            .unwrap_or_default()
        {
            let object = description.objects.get_mut(&address.index());
            let mut entries = object.into_iter().flat_map(|object| &mut object.entries);
            let Some(entry) = entries.find(|entry| entry.address == address) else {
                continue;
            };
            let Some(value) = convert(written.get_ref(), entry.data_type) else {
                let message = format!(
                    "this is no value of {address}, which is {}",
                    entry.data_type
                );
                findings.push(VALUE.at(span_of(written), message));
                break;
            };
            let span = entry.span;
            (entry.default, entry.value) = (Some(Located { value, span }), None);
        }
    }
    findings
}

fn convert(value: &toml::Value, data_type: DataType) -> Option<Value> {
    use toml::Value as Toml;
    let integer = |number: i128| {
        let fits = data_type.range()?.contains(&number);
        fits.then_some(Value::Integer(number))
    };
    match (value, data_type.class()) {
        (Toml::Integer(number), Class::Real) => Some(Value::Real(*number as f64)),
        (Toml::Float(number), Class::Real) => Some(Value::Real(*number)),
        (Toml::Integer(number), _) => integer((*number).into()),
        (Toml::Boolean(flag), Class::Boolean) => integer((*flag).into()),
        (Toml::String(text), Class::Text | Class::Unicode) => Some(Value::Text(text.clone())),
        (Toml::Array(bytes), Class::Octets | Class::Domain) => {
            let bytes = bytes.iter().map(|byte| byte.as_integer()?.try_into().ok());
            bytes.collect::<Option<_>>().map(Value::Octets)
        }
        _ => None,
    }
}
