//! Numbers as a user types them: in arguments, scripts, and behaviour and network files.
//! The formats of other tools have readers of their own.

use std::time::Duration;

use crate::diagnostic::quoted;
use crate::model::Address;

/// Decimal, or as `0x1F`, `1Fh` or `0b101`, with a sign and `_` if need be.
pub fn integer<T: TryFrom<i128>>(text: &str) -> Option<T> {
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    let (sign, text) = match text.strip_prefix('-') {
        Some(magnitude) => (-1, magnitude),
        None => (1, text.strip_prefix('+').unwrap_or(&text)),
    };
    let magnitude = match (marked_as_hex(text), text.strip_prefix("0b")) {
        (Some(digits), _) => in_radix(digits, 16),
        (None, Some(digits)) => in_radix(digits, 2),
        (None, None) => in_radix(text, 10),
    };
    (sign * magnitude?).try_into().ok()
}

/// A number that is hex even without a mark, such as an index.
pub fn hex<T: TryFrom<i128>>(text: &str) -> Option<T> {
    let text = text.trim().to_ascii_lowercase();
    in_radix(marked_as_hex(&text).unwrap_or(&text), 16)?
        .try_into()
        .ok()
}

fn marked_as_hex(text: &str) -> Option<&str> {
    let digits = text.strip_prefix("0x");
    let digits = digits.map(|digits| digits.strip_suffix('h').unwrap_or(digits));
    digits.or(text.strip_suffix('h'))
}

fn in_radix(digits: &str, radix: u32) -> Option<i128> {
    let number = i128::from_str_radix(digits, radix).ok();
    number.filter(|_| !digits.starts_with(['+', '-']))
}

/// Reads `6004:00`, `6004`, `0x6004:0`, `6004h:00h` or `6004sub0`, all in hex.
pub fn address(text: &str) -> Option<Address> {
    let text = text.to_ascii_lowercase();
    let parts = text.split_once([':', '.']).or(text.split_once("sub"));
    let (index, subindex) = parts.unwrap_or((&text, "0"));
    // A word such as `feed` is a name.
    let is_number = parts.is_some() || index.contains(|c: char| c.is_ascii_digit());
    Some(Address::new(
        hex(index).filter(|_| is_number)?,
        hex(subindex)?,
    ))
}

/// The node-ID of a node on the bus.
pub fn node_id(text: &str) -> Result<u8, String> {
    let id = integer(text).filter(|id| matches!(id, 1..=127));
    id.ok_or_else(|| "a node-ID is from 1 to 127".to_owned())
}

/// The same, or 255 for a device that waits for LSS.
pub fn node_id_or_none(text: &str) -> Result<u8, String> {
    let id = integer(text).filter(|id| matches!(id, 1..=127 | 255));
    id.ok_or_else(|| {
        format!(
            "{} is no node-ID: those are 1 to 127, and 255 for none",
            quoted(text)
        )
    })
}

/// Splits `DEVICE@5`. A path may have an `@` of its own.
pub fn at_node(text: &str) -> (&str, Option<&str>) {
    let is_number = |text: &str| {
        text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(['.', '/', '\\'])
    };
    let parts = text.rsplit_once('@').filter(|(_, id)| is_number(id));
    parts.map_or((text, None), |(device, id)| (device, Some(id)))
}

pub fn word(text: &str) -> Result<u32, &'static str> {
    integer(text).ok_or("expected a number of 32 bits, such as 4660 or 0x1234")
}

/// A time in `us`, `ms`, `s`, `min` or `h`, to the microsecond.
pub fn duration(text: &str) -> Option<Duration> {
    let units = [
        ("us", 1e0),
        ("µs", 1e0),
        ("ms", 1e3),
        ("s", 1e6),
        ("min", 6e7),
        ("h", 3.6e9),
    ];
    let micros = units.into_iter().find_map(|(unit, micros)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * micros)
    });
    let micros = micros.filter(|micros| (0.0..u64::MAX as f64).contains(micros));
    Some(Duration::from_micros(micros?.round() as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_sixteen_is_read() {
        for text in ["16", "016", "+16", "0x10", "0X10", "10h", "10H", "0b1_0000"] {
            assert_eq!((integer(text), node_id(text)), (Some(16), Ok(16)), "{text}");
        }
        for text in ["", "0x", "h", "--1", "0x+1", "1.0", "1F", "256"] {
            assert_eq!(integer::<u8>(text), None, "{text}");
        }
        assert_eq!(integer("-0x80"), Some(i8::MIN));
    }

    #[test]
    fn times_need_a_unit() {
        assert_eq!(duration("1.5min"), Some(Duration::from_secs(90)));
        assert_eq!(duration("100 us"), Some(Duration::from_micros(100)));
        assert_eq!(["1", "-1s", "nans", "infs", "s"].map(duration), [None; 5]);
    }
}
