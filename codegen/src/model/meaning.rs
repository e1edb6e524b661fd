//! What an entry's values mean to people.

use std::fmt;

use super::{Class, DataType, Value};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Meaning {
    pub documentation: Option<String>,
    pub unit: Option<Unit>,
    /// The only values that the entry takes.
    pub choices: Vec<Choice>,
    /// The runs of numbers that it takes, in order, if they have gaps between them.
    pub runs: Vec<Run>,
    pub bits: Vec<Bits>,
}

/// A first and a last number.
pub type Run = (i128, i128);

/// The same numbers in as few runs as can be, in order.
pub fn joined(mut runs: Vec<Run>) -> Vec<Run> {
    runs.retain(|run| run.0 <= run.1);
    runs.sort_unstable();
    runs.dedup_by(|next, run| {
        (next.0 <= run.1 + 1)
            .then(|| run.1 = run.1.max(next.1))
            .is_some()
    });
    runs
}

/// As in `0, 10 to 1000`.
pub fn listed(runs: &[Run]) -> String {
    let words = |&(first, last): &Run| {
        if first == last {
            first.to_string()
        } else {
            format!("{first} to {last}")
        }
    };
    runs.iter().map(words).collect::<Vec<_>>().join(", ")
}

/// What one count of an entry stands for, such as 0.1 °C.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    pub factor: f64,
    pub symbol: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    /// Empty if an XDD allows the value without naming it.
    pub name: String,
    pub value: i128,
}

/// A flag, counted from the least significant bit.
#[derive(Clone, Debug, PartialEq)]
pub struct Bits {
    pub name: String,
    pub position: u8,
}

/// Units that convert into each other: a symbol, its kind, and its size in the smallest of that kind.
const SCALES: [(&str, char, f64); 12] = [
    ("nm", 'l', 1.0),
    ("um", 'l', 1e3),
    ("µm", 'l', 1e3),
    ("mm", 'l', 1e6),
    ("cm", 'l', 1e7),
    ("m", 'l', 1e9),
    ("us", 't', 1.0),
    ("µs", 't', 1.0),
    ("ms", 't', 1e3),
    ("s", 't', 1e6),
    ("deg", 'a', 1.0),
    ("°", 'a', 1.0),
];

/// The number at the start of a text, and the rest.
fn split_amount(text: &str) -> (Option<f64>, &str) {
    let text = text.trim();
    let is_numeral = |c: char| matches!(c, '0'..='9' | '.' | '-' | '+' | 'e' | 'E');
    let longest = text.find(|c| !is_numeral(c)).unwrap_or(text.len()).min(40);
    let number = (1..=longest)
        .rev()
        .find_map(|end| Some((text[..end].parse::<f64>().ok()?, &text[end..])));
    match number {
        Some((number, rest)) => (Some(number), rest.trim_start()),
        None => (None, text),
    }
}

/// Drops the last digits of a product, which hold only the error of binary fractions.
fn tidy(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

impl Unit {
    pub fn new(factor: f64, symbol: &str) -> Self {
        Self {
            factor: tidy(factor),
            symbol: symbol.to_owned(),
        }
    }

    /// Reads `0.1 °C`, `1/16 mm`, `ms` or `1/min`.
    pub fn parse(text: &str) -> Option<Self> {
        let (factor, symbol) = match split_amount(text) {
            (Some(factor), rest) => match rest.strip_prefix('/').map(split_amount) {
                None => (factor, rest),
                Some((Some(divisor), symbol)) => (factor / divisor, symbol),
                Some((None, _)) => (1.0, text.trim()),
            },
            (None, symbol) => (1.0, symbol),
        };
        (factor.is_normal() && factor > 0.0 && !symbol.is_empty())
            .then(|| Self::new(factor, symbol))
    }

    pub fn amount(&self, value: &Value) -> Option<f64> {
        let counts = match *value {
            Value::Integer(counts) => counts as f64,
            Value::Real(counts) => counts,
            _ => return None,
        };
        Some(tidy(counts * self.factor)).filter(|amount| amount.is_finite())
    }

    /// The counts in an amount such as `250mm`, which may be in a kindred unit.
    pub fn counts(&self, text: &str) -> Option<f64> {
        let (amount, symbol) = split_amount(text);
        let scale = |symbol| SCALES.iter().find(|it| it.0 == symbol);
        let [(given, given_per), (own, own_per)] =
            [symbol, &self.symbol].map(|it| it.split_once('/').unwrap_or((it, "")));
        let ratio = match (scale(given), scale(own)) {
            _ if symbol == self.symbol => 1.0,
            (Some(given), Some(own)) if given.1 == own.1 && given_per == own_per => given.2 / own.2,
            _ => return None,
        };
        Some(tidy(amount? * ratio / self.factor))
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.factor != 1.0 {
            write!(f, "{} ", self.factor)?;
        }
        f.write_str(&self.symbol)
    }
}

impl Meaning {
    /// The only numbers that the entry takes, by its choices or its runs. Empty if it has neither.
    pub fn only(&self) -> Vec<Run> {
        match self.choices.is_empty() {
            true => self.runs.clone(),
            false => joined(self.choices.iter().map(|it| (it.value, it.value)).collect()),
        }
    }

    pub fn named_choices(&self) -> impl Iterator<Item = &Choice> + Clone {
        self.choices.iter().filter(|choice| !choice.name.is_empty())
    }

    pub fn choice(&self, value: &Value) -> Option<&str> {
        let choice = self
            .named_choices()
            .find(|it| *value == Value::Integer(it.value))?;
        Some(&choice.name)
    }

    /// The names of the bits that are set.
    pub fn set_bits(&self, value: &Value) -> impl Iterator<Item = &str> {
        let raw = value.integer(0).unwrap_or(0);
        self.bits
            .iter()
            .filter(move |it| raw >> it.position & 1 != 0)
            .map(|it| it.name.as_str())
    }

    /// The name of the choice, or those of the bits: `slow`, or `wire-broken, too-hot`.
    pub fn names(&self, value: &Value) -> Option<String> {
        let bits = || {
            Some(self.set_bits(value).collect::<Vec<_>>().join(", ")).filter(|it| !it.is_empty())
        };
        self.choice(value).map(str::to_owned).or_else(bits)
    }

    /// The names, or else an amount such as `21.5 °C` unless that only repeats the number.
    pub fn in_words(&self, value: &Value) -> Option<String> {
        let unit = self
            .unit
            .as_ref()
            .filter(|unit| unit.factor != 1.0 && !value.is_zero());
        self.names(value)
            .or_else(|| Some(format!("{} {}", unit?.amount(value)?, unit?.symbol)))
    }

    /// Reads a choice, a list of bits, or an amount to the nearest count. The value may not fit the type.
    pub fn read(&self, words: &str, data_type: DataType) -> Option<Value> {
        let is_named = |name: &str, word: &str| name.eq_ignore_ascii_case(word.trim());
        if let Some(choice) = self.named_choices().find(|it| is_named(&it.name, words)) {
            return Some(Value::Integer(choice.value));
        }
        let bit = |word| {
            Some(
                1 << self
                    .bits
                    .iter()
                    .find(|it| is_named(&it.name, word))?
                    .position,
            )
        };
        if let Some(mask) = words
            .split([',', '|'])
            .try_fold(0, |mask: i128, word| Some(mask | bit(word)?))
        {
            let (least, greatest) = data_type.range()?.into_inner();
            return Some(Value::Integer(if mask > greatest {
                mask - (greatest - least + 1)
            } else {
                mask
            }));
        }
        let counts = self
            .unit
            .as_ref()?
            .counts(words)
            .filter(|it| it.is_finite())?;
        Some(match data_type.class() {
            Class::Real => Value::Real(counts),
            // 0 often means "off", which no small amount asks for.
            _ if counts != 0.0 && counts.round() == 0.0 => return None,
            _ => Value::Integer(counts.round() as i128),
        })
    }

    /// What [`read`](Self::read) takes, for a message.
    pub fn forms(&self) -> Vec<String> {
        let choices = self.named_choices().map(|it| it.name.clone());
        let bits = self.bits.iter().map(|it| it.name.clone());
        choices
            .chain(bits)
            .chain(
                self.unit
                    .iter()
                    .map(|it| format!("an amount in steps of {} {}", it.factor, it.symbol)),
            )
            .collect()
    }

    /// The unit, choices and bits, as a table lists them.
    pub fn legend(&self) -> Vec<String> {
        let choices = self.choices.iter().map(|it| match it.name.as_str() {
            "" => it.value.to_string(),
            name => format!("{} = {name}", it.value),
        });
        let bits = self
            .bits
            .iter()
            .map(|it| format!("bit {} = {}", it.position, it.name));
        self.unit
            .iter()
            .map(Unit::to_string)
            .chain(choices)
            .chain(bits)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_and_counts_convert() {
        let unit = |text| Unit::parse(text).unwrap();
        assert_eq!(unit("0.1 °C").amount(&Value::Integer(3)), Some(0.3));
        assert_eq!(unit("0.1°C").counts("-21.5 °C"), Some(-215.0));
        assert_eq!(unit("100 µs").counts("10ms"), Some(100.0));
        assert_eq!(unit("0.1 mm/s").counts("1m/s"), Some(10_000.0));
        assert_eq!(
            [unit("1e-3 V"), unit("1/16 mm"), unit("2 eV")],
            [
                Unit::new(0.001, "V"),
                Unit::new(0.0625, "mm"),
                Unit::new(2.0, "eV")
            ]
        );
        assert_eq!(unit("1/min"), Unit::new(1.0, "1/min"));
        for wrong in ["10", "10ms", "10mm/s", "mm"] {
            assert_eq!(unit("mm").counts(wrong), None, "{wrong}");
        }
        assert_eq!(
            [Unit::parse("0 mm"), Unit::parse("5"), Unit::parse("")],
            [None, None, None]
        );
    }
}
