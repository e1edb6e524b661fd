//! The `[values]` tables, which replace defaults of the EDS.

use super::schema::Values;
use super::{VALUE, reference, span_of};
use crate::diagnostic::{Diagnostic, Located, either, printable};
use crate::model::{Class, DataType, Description, Entry, Value};
use crate::reading::number::node_offset;
use crate::typed;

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
            let value = match value_within_limits(written, entry) {
                Ok(value) => value,
                Err(finding) => {
                    findings.push(finding);
                    break;
                }
            };
            // The rules judge an EDS as other tools see it, so only the file's own entries point here.
            let is_own = entry.span.of_behaviour().is_some();
            let span = if is_own {
                span_of(written).in_behaviour()
            } else {
                entry.span
            };
            (entry.default, entry.value) = (Some(Located { value, span }), None);
        }
    }
    findings
}

/// As [`value_of`], and for a writable entry within its limits.
pub fn value_within_limits(
    written: &toml::Spanned<toml::Value>,
    entry: &Entry,
) -> Result<Value, Diagnostic> {
    let (value, (low, high)) = (value_of(written, entry)?, entry.limits());
    let is_outside =
        low.is_some_and(|it| it.exceeds(&value)) || high.is_some_and(|it| value.exceeds(it));
    if is_outside && entry.access.is_writable() {
        let address = entry.address;
        let message = format!("this is outside the limits that the description gives {address}");
        return Err(VALUE.at(span_of(written), message));
    }
    Ok(value)
}

/// A value of the entry's type, which may be written in the entry's own words.
pub(crate) fn value_of(
    written: &toml::Spanned<toml::Value>,
    entry: &Entry,
) -> Result<Value, Diagnostic> {
    let (address, data_type) = (entry.address, entry.data_type);
    convert(written.get_ref(), entry)
        .filter(|value| data_type.holds(value))
        .ok_or_else(|| {
            let finding = VALUE.at(
                span_of(written),
                format!("this is no value of {address}, which is {data_type}"),
            );
            let number = data_type
                .range()
                .map(|it| format!("a whole number from {} to {}", it.start(), it.end()));
            let forms = either(
                number
                    .into_iter()
                    .chain(entry.meaning.iter().flat_map(|it| it.forms())),
            );
            if forms.is_empty() {
                finding
            } else {
                finding.help(format!("write {}", printable(&forms)))
            }
        })
}

fn convert(value: &toml::Value, entry: &Entry) -> Option<Value> {
    use toml::Value as Toml;
    Some(match (value, entry.data_type.class()) {
        (Toml::Integer(number), Class::Real) => Value::Real(*number as f64),
        (Toml::Float(number), _) => Value::Real(*number),
        (Toml::Integer(number), _) => Value::Integer((*number).into()),
        (Toml::Boolean(flag), Class::Boolean) => Value::Integer((*flag).into()),
        (Toml::String(text), Class::Text | Class::Unicode) => Value::Text(text.clone()),
        (Toml::String(sum), Class::Unsigned) if sum.contains('$') => {
            Value::NodeRelative(node_offset(sum)?.value)
        }
        // TOML has no number above 2^63 - 1.
        (Toml::String(digits), Class::Unsigned)
            if entry.data_type == DataType::UNSIGNED64
                && let Some(number) = typed::integer::<u64>(digits) =>
        {
            Value::Integer(number.into())
        }
        (Toml::String(words), _) => entry.meaning.as_ref()?.read(words, entry.data_type)?,
        (Toml::Array(bytes), _) => {
            let bytes = bytes.iter().map(|byte| byte.as_integer()?.try_into().ok());
            Value::Octets(bytes.collect::<Option<_>>()?)
        }
        _ => return None,
    })
}
