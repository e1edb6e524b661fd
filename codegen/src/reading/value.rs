//! From a field's text to a value of its type.

use std::ops::RangeInclusive;

use super::field::Field;
use super::number::{self, Integer};
use crate::diagnostic::{Diagnostic, Located, quoted, rules};
use crate::model::{Class, DataType, Value};

rules! {
    MALFORMED_VALUE: Error "malformed-value" ["CiA 306, 4.3"]
    "A value cannot be read as its type"
    "Whole numbers are decimal, hex with `0x`, or octal with a leading 0, and an entry's value may \
     add `$NODEID`. Reals, on which the standard is silent, have a decimal point. Octet strings and domains are pairs of hex \
     digits. A value that is none of these is read as absent.";
    VALUE_OUT_OF_RANGE: Error "value-out-of-range" ["CiA 306, 4.3 and 4.6.3.2"]
    "A value does not fit its type"
    "The default, limit or configured value lies outside its data type, or a key holds a number \
     that it cannot have. A `$NODEID` sum must fit for every node-ID, or in a DCF for its own. The \
     value is read as absent. Correct it, or choose a wider type.";
    VALUE_SPELLING: Warning "value-spelling" ["CiA 306, 4.3"]
    "A value is clear, but not spelt as the standard says"
    "Examples are `08` (a leading 0 means octal), `10h`, `5UL`, `true`, `ObjectType=VAR`, \
     `0x180+$NODEID` (`$NODEID` comes first, and is only added to), and octets with `0x` or an odd number of digits. They are read as the message says; other tools refuse or \
     misread them.";
    QUOTED_VALUE: Note "quoted-value" ["CiA 306, 4.3"]
    "A value is wrapped in double quotes"
    "CiA 306 writes text without quotes. Some tools keep them as part of the value and others drop \
     them. They are dropped here.";
}

type Findings = Vec<Diagnostic>;

/// A name or other text, where `;` and `#` are no comments.
pub fn text<'a>(field: Field<'a>, findings: &mut Findings) -> &'a str {
    without_quotes(field, findings).text
}

fn without_quotes<'a>(field: Field<'a>, findings: &mut Findings) -> Field<'a> {
    let Some(inner) = field.unquoted() else {
        return field;
    };
    let finding = QUOTED_VALUE.at(field.span, "the quotes are not read as part of the value");
    findings.push(finding.help("remove them"));
    inner
}

/// The number of a key that is not an entry's value. A blank is absent.
pub fn bounded(field: Field, range: RangeInclusive<u32>, findings: &mut Findings) -> Option<u32> {
    let field = without_quotes(field.token()?, findings);
    let number = whole(field, findings)?.value;
    let fitting = u32::try_from(number)
        .ok()
        .filter(|number| range.contains(number));
    if fitting.is_none() {
        let message = format!("{} cannot be {}", quoted(field.name), quoted(field.text));
        let help = format!("write a number from {} to {}", range.start(), range.end());
        findings.push(VALUE_OUT_OF_RANGE.at(field.span, message).help(help));
    }
    fitting
}

pub fn flag(field: Field, findings: &mut Findings) -> bool {
    bounded(field, 0..=1, findings) == Some(1)
}

/// A default, limit or configured value. A blank is absent. `node_id` is a configuration's own.
pub fn typed(
    field: Field,
    data_type: DataType,
    node_id: Option<u8>,
    findings: &mut Findings,
) -> Option<Located<Value>> {
    let class = data_type.class();
    if matches!(class, Class::Text | Class::Unicode) {
        let value = Value::Text(text(field, findings).to_owned());
        return (!field.text.is_empty()).then_some(Located {
            value,
            span: field.span,
        });
    }
    let field = without_quotes(field.token()?, findings);
    let value = match class {
        Class::Octets | Class::Domain => Value::Octets(octets(field, findings)?),
        Class::Real => Value::Real(real(field, data_type, findings)?),
        Class::Time if field.text.contains(' ') => Value::Integer(time(field, findings)?),
        _ => integer(field, data_type, node_id, findings)?,
    };
    Some(Located {
        value,
        span: field.span,
    })
}

pub fn misspelt(field: Field, quirk: &str, spelling: &str) -> Diagnostic {
    let spelling = quoted(spelling);
    let message = format!("{} {quirk}; it is read as {spelling}", quoted(field.text));
    VALUE_SPELLING
        .at(field.span, message)
        .help(format!("write {spelling}"))
}

fn malformed<T>(field: Field, expected: &str, help: &str, findings: &mut Findings) -> Option<T> {
    let message = format!("{} is not {expected}", quoted(field.text));
    findings.push(MALFORMED_VALUE.at(field.span, message).help(help));
    None
}

fn whole(field: Field, findings: &mut Findings) -> Option<Integer> {
    let truth = || {
        let mut words = ["false", "true"].iter();
        let value = words.position(|word| word.eq_ignore_ascii_case(field.text))? as i128;
        Some(Integer {
            value,
            is_pattern: false,
            quirk: Some("is a word"),
        })
    };
    let Some(number) = number::integer(field.text).or_else(truth) else {
        let help = "write it in decimal, or in hex after `0x`";
        return malformed(field, "a whole number", help, findings);
    };
    if let Some(quirk) = number.quirk {
        let spelling = match number.is_pattern {
            true => format!("0x{:X}", number.value),
            false => number.value.to_string(),
        };
        findings.push(misspelt(field, quirk, &spelling));
    }
    Some(number)
}

fn integer(
    field: Field,
    data_type: DataType,
    node_id: Option<u8>,
    findings: &mut Findings,
) -> Option<Value> {
    let (min, max) = data_type.range()?.into_inner();
    let is_relative = field.text.as_bytes().contains(&b'$');
    if is_relative {
        let Some(Integer { value, quirk, .. }) = number::node_offset(field.text) else {
            let help = "write a sum such as `$NODEID+0x180`";
            return malformed(field, "a number or a `$NODEID` sum", help, findings);
        };
        let sum = Value::NodeRelative(value);
        findings.extend(quirk.map(|quirk| match value {
            0.. => misspelt(field, quirk, &sum.to_string()),
            _ => VALUE_SPELLING
                .at(field.span, format!("{} subtracts, which other tools do not", quoted(field.text)))
                .help("write the number that it gives in a DCF, or leave the entry without a value"),
        }));
        if min <= value + 1 && value + 127 <= max {
            return Some(sum);
        }
        let own = node_id.and_then(|node| sum.integer(node));
        if let Some(own) = own.filter(|own| (min..=max).contains(own)) {
            return Some(Value::Integer(own));
        }
    } else {
        let Integer {
            mut value,
            is_pattern,
            ..
        } = whole(field, findings)?;
        if is_pattern && max < value && value <= max - min {
            value -= max - min + 1;
        }
        if min <= value && value <= max {
            return Some(Value::Integer(value));
        }
    }
    let nodes = if is_relative && node_id.is_none() {
        " for every node-ID"
    } else {
        ""
    };
    let message = format!("{} does not fit {data_type}{nodes}", quoted(field.text));
    let help = format!("{data_type} holds {min} to {max}");
    findings.push(VALUE_OUT_OF_RANGE.at(field.span, message).help(help));
    None
}

fn real(field: Field, data_type: DataType, findings: &mut Findings) -> Option<f64> {
    let text = field.text;
    let is_single = data_type == DataType::REAL32;
    let decimal = |text: &str| {
        let is_numeral = text.bytes().any(|byte| byte.is_ascii_digit());
        text.parse::<f64>().ok().filter(|_| is_numeral)
    };
    let number = if text.starts_with("0x") || text.starts_with("0X") {
        let bits = whole(field, findings)?.value;
        match is_single {
            true => u32::try_from(bits)
                .ok()
                .map(|bits| f32::from_bits(bits).into()),
            false => u64::try_from(bits).ok().map(f64::from_bits),
        }
    } else if let Some(number) = decimal(text) {
        Some(number)
    } else if let Some(number) = text.strip_suffix(['f', 'F']).and_then(decimal) {
        findings.push(misspelt(field, "has a C suffix", &text[..text.len() - 1]));
        Some(number)
    } else {
        let help = "write it with a decimal point, such as `1.5` or `2e-3`";
        return malformed(field, "a real number", help, findings);
    };
    let fitting = number.filter(|&number| data_type.holds_real(number));
    if fitting.is_none() {
        let message = format!("{} is not a finite {data_type}", quoted(text));
        findings.push(
            VALUE_OUT_OF_RANGE
                .at(field.span, message)
                .help("write a smaller number"),
        );
    }
    fitting
}

/// Days and milliseconds, as in `365 43200000`.
fn time(field: Field, findings: &mut Findings) -> Option<i128> {
    const DAY_MILLIS: i128 = 86_400_000;
    let parts = field.text.split_whitespace();
    let parts: Option<Vec<_>> = parts
        .map(|part| Some(number::integer(part)?.value))
        .collect();
    match parts.as_deref() {
        Some(&[days @ 0..=0xFFFF, millis @ 0..DAY_MILLIS]) => Some(days << 32 | millis),
        _ => malformed(
            field,
            "a time",
            "write days and milliseconds, as in `365 1000`",
            findings,
        ),
    }
}

fn octets(field: Field, findings: &mut Findings) -> Option<Vec<u8>> {
    let mut digits = String::new();
    let mut quirk = None;
    for group in field.text.split_whitespace() {
        let bare = group
            .strip_prefix("0x")
            .or(group.strip_prefix("0X"))
            .unwrap_or(group);
        if bare.is_empty() || !bare.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            let help = "write two hex digits for each byte, such as `01A1053C`";
            return malformed(field, "a string of octets", help, findings);
        }
        if bare.len() % 2 == 1 {
            quirk = Some("has an odd number of digits");
            digits.push('0');
        } else if bare.len() < group.len() {
            quirk = Some("has `0x`, which octets do not take");
        }
        digits.push_str(bare);
    }
    findings.extend(quirk.map(|quirk| misspelt(field, quirk, &digits)));
    let octet = |at| u8::from_str_radix(&digits[at..at + 2], 16).ok();
    (0..digits.len()).step_by(2).map(octet).collect()
}
