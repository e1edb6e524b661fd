//! Values between their three forms: the model's, bytes on the wire, and text on a command line.

use edsmith_codegen::typed;
use std::fmt::Write;

use edsmith_codegen::diagnostic::{printable, quoted};
use edsmith_codegen::model::{Class, DataType, Entry, Value};
use edsmith_runtime::types::Utf16;

/// The bytes of a type whose length is fixed.
pub fn size(data_type: DataType) -> Option<usize> {
    data_type.bits().map(|bits| bits.div_ceil(8).into())
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{byte:02X}");
        text
    })
}

/// The value in `bytes`, which have the type's size if it has one.
pub fn decode(bytes: &[u8], data_type: DataType) -> Value {
    let text = |text: &str| Value::Text(text.split('\0').next().unwrap_or("").to_owned());
    match (data_type.class(), data_type.bits()) {
        (_, Some(bits)) => of_bits(little_endian(bytes), bits, data_type),
        (Class::Text, _) => match str::from_utf8(bytes.split(|&b| b == 0).next().unwrap_or(&[])) {
            Ok(utf8) => text(utf8),
            Err(_) => text(&bytes.iter().copied().map(char::from).collect::<String>()),
        },
        (Class::Unicode, _) => text(&Utf16(bytes).to_string()),
        _ => Value::Octets(bytes.to_vec()),
    }
}

pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    let most_significant_first = bytes.iter().take(8).rev();
    most_significant_first.fold(0, |raw, &byte| raw << 8 | u64::from(byte))
}

/// The value in the low `bits` of `raw`. A PDO may carry fewer bits than the type has.
pub(super) fn of_bits(raw: u64, bits: u8, data_type: DataType) -> Value {
    let spare = 64 - u32::from(bits.clamp(1, 64));
    match (data_type.class(), bits) {
        (Class::Signed, _) => Value::Integer(((raw << spare) as i64 >> spare).into()),
        // By way of the shortest decimal, so that 0.1 does not become 0.10000000149011612.
        (Class::Real, 32) => {
            let single = f32::from_bits(raw as u32);
            Value::Real(single.to_string().parse().unwrap_or(single.into()))
        }
        (Class::Real, 64) => Value::Real(f64::from_bits(raw)),
        _ => Value::Integer((raw << spare >> spare).into()),
    }
}

pub fn encode(value: &Value, data_type: DataType, node_id: u8) -> Vec<u8> {
    value.bytes(data_type, node_id)
}

/// The likeliest type of an entry that nothing describes.
pub fn guess_type(bytes: &[u8]) -> DataType {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    let is_text = text.iter().all(|byte| (b' '..=b'~').contains(byte))
        && bytes[text.len()..].iter().all(|&byte| byte == 0);
    if bytes.is_empty() || is_text && text.len() > 4 {
        return DataType::VISIBLE_STRING;
    }
    integer_type(Class::Unsigned, bytes.len()).unwrap_or(DataType::OCTET_STRING)
}

pub fn integer_type(class: Class, bytes: usize) -> Option<DataType> {
    let mut types = DataType::BASIC.iter().copied();
    types.find(|&basic| basic.class() == class && size(basic) == Some(bytes))
}

/// Reads `u16`, `i24`, `f32`, `bool`, `string`, `octets`, or a name of CiA 301 such as `UNSIGNED16`.
pub fn parse_type(text: &str) -> Result<DataType, String> {
    let name = text.to_ascii_uppercase();
    let name = match (name.as_str(), name.split_at_checked(1)) {
        ("BOOL", _) => "BOOLEAN".into(),
        ("STRING", _) => "VISIBLE_STRING".into(),
        ("OCTETS", _) => "OCTET_STRING".into(),
        (_, Some(("U", bits))) if bits.parse::<u8>().is_ok() => format!("UNSIGNED{bits}"),
        (_, Some(("I", bits))) if bits.parse::<u8>().is_ok() => format!("INTEGER{bits}"),
        (_, Some(("F", bits))) => format!("REAL{bits}"),
        _ => name,
    };
    let mut types = DataType::BASIC.iter().copied();
    let found = types.find(|basic| basic.name() == Some(&name));
    found.ok_or_else(|| {
        "the types are bool, u8 to u64, i8 to i64, f32, f64, string and octets".into()
    })
}

pub fn parse(text: &str, data_type: DataType) -> Result<Value, String> {
    let is_not = |what: &str| format!("{} is not {what}, which {data_type} needs", quoted(text));
    if let Some(range) = data_type.range() {
        let integer = match text {
            "false" if data_type == DataType::BOOLEAN => Some(0),
            "true" if data_type == DataType::BOOLEAN => Some(1),
            "save" | "load" => Some(little_endian(text.as_bytes()).into()),
            _ => typed::integer(text),
        };
        let mut integer = integer.ok_or_else(|| is_not("a whole number"))?;
        let (low, high) = range.into_inner();
        let is_bit_pattern =
            text.parse::<i128>().is_err() && text.contains(['x', 'X', 'h', 'H', 'b']);
        if is_bit_pattern && (high + 1..=high - low).contains(&integer) {
            integer -= high - low + 1;
        }
        let fitting = (low..=high).contains(&integer).then_some(integer);
        let fitting = fitting.ok_or_else(|| is_not(&format!("from {low} to {high}")));
        return fitting.map(Value::Integer);
    }
    match data_type.class() {
        Class::Real => {
            let fits = |real: &f64| match data_type {
                DataType::REAL32 => (*real as f32).is_finite(),
                _ => real.is_finite(),
            };
            let real = text.parse().ok().filter(fits).map(Value::Real);
            real.ok_or_else(|| is_not("a finite number"))
        }
        Class::Text | Class::Unicode => Ok(Value::Text(text.to_owned())),
        _ => (parse_octets(text).map(Value::Octets)).ok_or_else(|| is_not("pairs of hex digits")),
    }
}

fn parse_octets(text: &str) -> Option<Vec<u8>> {
    let digits = text.strip_prefix("0x").unwrap_or(text).chars();
    let digits = digits
        .filter(|c| !c.is_whitespace())
        .map(|c| c.to_digit(16));
    let digits: Vec<u32> = digits.collect::<Option<_>>()?;
    let (pairs, []) = digits.as_chunks() else {
        return None;
    };
    Some(
        pairs
            .iter()
            .map(|[high, low]| (high << 4 | low) as u8)
            .collect(),
    )
}

/// The value alone, safe for a terminal.
pub fn plain(value: &Value) -> String {
    match value {
        Value::Integer(integer) => integer.to_string(),
        Value::NodeRelative(base) if *base < 0 => format!("$NODEID{base}"),
        Value::NodeRelative(base) => format!("$NODEID+0x{base:X}"),
        Value::Real(real) => format!("{real:?}"),
        Value::Text(text) => printable(text),
        Value::Octets(bytes) => hex(bytes),
    }
}

/// `value` as `$NODEID` plus a number, if it is a COB-ID on its default CAN-ID for that node.
pub(super) fn node_relative(entry: &Entry, value: &Value, node_id: u8) -> Option<Value> {
    const CAN_ID: i128 = 0x3FFF_FFFF;
    let (&Value::NodeRelative(base), &Value::Integer(value)) =
        (&entry.default.as_ref()?.value, value)
    else {
        return None;
    };
    let offset = value - i128::from(node_id);
    (offset & CAN_ID == base & CAN_ID).then_some(Value::NodeRelative(offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wire(text: &str, type_name: &str) -> Result<String, String> {
        let data_type = parse_type(type_name)?;
        Ok(hex(&encode(&parse(text, data_type)?, data_type, 1)))
    }

    #[test]
    fn text_becomes_the_bytes_of_its_type() {
        for (text, type_name, bytes) in [
            ("010", "u8", "0A"),
            ("1_000", "UNSIGNED16", "E803"),
            ("-2", "i24", "FEFFFF"),
            ("0xFFFE", "i16", "FEFF"),
            ("0BBBh", "u16", "BB0B"),
            ("0b101", "u8", "05"),
            ("save", "u32", "73617665"),
            ("true", "bool", "01"),
            ("1.5", "f32", "0000C03F"),
            ("Aé", "unicode_string", "4100E900"),
            ("01 a1", "octets", "01A1"),
        ] {
            assert_eq!(wire(text, type_name).as_deref(), Ok(bytes), "{text}");
        }
    }

    #[test]
    fn nothing_is_cut_to_fit() {
        for (text, type_name) in [
            ("256", "u8"),
            ("-1", "u8"),
            ("128", "i8"),
            ("0x100", "i8"),
            ("--1", "i8"),
            ("1.5", "u8"),
            ("", "u8"),
            ("save", "u16"),
            ("1e39", "f32"),
            ("nan", "f64"),
            ("123", "octets"),
            ("1", "u12"),
        ] {
            assert!(wire(text, type_name).is_err(), "{text} as {type_name}");
        }
    }

    #[test]
    fn bytes_become_values() {
        let text = |text: &str| Value::Text(text.into());
        assert_eq!(
            decode(&[0xFE, 0xFF, 0xFF], DataType::INTEGER24),
            Value::Integer(-2)
        );
        assert_eq!(
            decode(&0.1_f32.to_le_bytes(), DataType::REAL32),
            Value::Real(0.1)
        );
        assert_eq!(decode(b"1.0\0\xFF", DataType::VISIBLE_STRING), text("1.0"));
        assert_eq!(decode(b"5\xB5m", DataType::VISIBLE_STRING), text("5µm"));
    }
}
