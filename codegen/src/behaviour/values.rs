//! The `[values]` tables, which replace defaults of the EDS.

use super::schema::Values;
use super::{VALUE, reference, span_of};
use crate::diagnostic::{Diagnostic, Located};
use crate::model::{Class, DataType, Description, Value};
use crate::reading::number::node_offset;

pub fn override_defaults(description: &mut Description, values: &Values) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    for (reference, written) in values {
        let addresses = reference::all(description, reference);
        for address in addresses
            .map_err(|it| findings.push(it))
            .unwrap_or_default()
        {
            let Some(entry) = description.entry_mut(address) else {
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
            let (low, high) = entry.limits();
            let is_outside = low.is_some_and(|it| it.exceeds(&value))
                || high.is_some_and(|it| value.exceeds(it));
            if is_outside && entry.access.is_writable() {
                let message = format!("this is outside the limits that the EDS gives {address}");
                findings.push(VALUE.at(span_of(written), message));
                break;
            }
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
    let real = |number: f64| data_type.holds_real(number).then_some(Value::Real(number));
    match (value, data_type.class()) {
        (Toml::Integer(number), Class::Real) => real(*number as f64),
        (Toml::Float(number), Class::Real) => real(*number),
        (Toml::Integer(number), _) => integer((*number).into()),
        (Toml::Boolean(flag), Class::Boolean) => integer((*flag).into()),
        (Toml::String(text), Class::Text | Class::Unicode) => Some(Value::Text(text.clone())),
        (Toml::String(sum), Class::Unsigned) => {
            let offset = node_offset(sum)?.value;
            integer(offset + 1).and(integer(offset + 127))?;
            Some(Value::NodeRelative(offset))
        }
        (Toml::Array(bytes), Class::Octets | Class::Domain) => {
            let bytes = bytes.iter().map(|byte| byte.as_integer()?.try_into().ok());
            bytes.collect::<Option<_>>().map(Value::Octets)
        }
        _ => None,
    }
}
