//! Lengths, angles and their rates, as behaviour files and scripts write them: `12.5mm`, `90deg/s`.

use edsmith_runtime::encoder::{LARGEST_RAW, TURN};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quantity {
    /// In the raw units of the encoder pipeline, or those a second.
    pub raw: i64,
    pub is_angle: bool,
    pub is_rate: bool,
}

impl Quantity {
    /// Exact, but for digits finer than a raw unit, which are rounded down.
    pub fn parse(text: &str) -> Option<Self> {
        let rate = text.strip_suffix("/s");
        let text = rate.unwrap_or(text);
        let (number, unit, is_angle) = match text.strip_suffix("mm") {
            Some(number) => (number, 1_000_000, false),
            None => (text.strip_suffix("deg")?, TURN / 360, true),
        };
        let number = number.trim_end();
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        if !fraction.bytes().all(|digit| digit.is_ascii_digit()) {
            return None;
        }
        let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
        let divisor = 10i128.checked_pow(fraction.len().try_into().ok()?)?;
        let raw = i64::try_from(digits.checked_mul(unit.into())?.div_euclid(divisor)).ok()?;
        (-LARGEST_RAW..=LARGEST_RAW).contains(&raw).then_some(Self {
            raw,
            is_angle,
            is_rate: rate.is_some(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact() {
        let raw = |text| Quantity::parse(text).map(|quantity| quantity.raw);
        assert_eq!(raw("123.4mm"), Some(123_400_000));
        assert_eq!(raw("-0.5 mm/s"), Some(-500_000));
        assert_eq!(raw("90deg"), Some((TURN / 4) as i64));
        for bad in [
            "mm",
            "1",
            "1.-2mm",
            "1e3mm",
            "1m",
            ".mm",
            "99999999999999999999mm",
        ] {
            assert_eq!(raw(bad), None, "{bad}");
        }
    }
}
