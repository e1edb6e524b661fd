//! The spellings of whole numbers and of `$NODEID` sums.

use nom::branch::alt;
use nom::bytes::complete::tag_no_case;
use nom::character::complete::{alphanumeric1, one_of, space0};
use nom::combinator::{all_consuming, map_opt, opt, value};
use nom::multi::many0;
use nom::sequence::delimited;
use nom::{IResult, Parser};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Integer {
    pub value: i128,
    /// Hex or octal without a sign, so it can be the two's complement of a negative value.
    pub is_pattern: bool,
    /// How the spelling departs from the standard.
    pub quirk: Option<&'static str>,
}

/// Stands for any number beyond 64 bits. No type holds it, and sums of it do not overflow.
const HUGE: i128 = 1 << 80;

pub fn integer(text: &str) -> Option<Integer> {
    let (is_negative, unsigned) = match text.as_bytes() {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        bytes => (false, bytes),
    };
    let mut literal = unsigned;
    while let [rest @ .., b'u' | b'U' | b'l' | b'L'] = literal {
        literal = rest;
    }
    let mut quirk = (literal.len() < unsigned.len()).then_some("has a C suffix");
    let (radix, digits) = match literal {
        [b'0', b'x' | b'X', digits @ ..] => (16, digits),
        [b'0'..=b'9', .., b'h' | b'H'] => {
            quirk = Some("marks hex with `h`");
            (16, &literal[..literal.len() - 1])
        }
        [b'0', rest @ ..] if rest.iter().any(|digit| matches!(digit, b'8' | b'9')) => {
            quirk = Some("starts with 0 but is not octal");
            (10, literal)
        }
        [b'0', _, ..] => (8, literal),
        _ => (10, literal),
    };
    let mut magnitude = None;
    for &digit in digits {
        let digit = char::from(digit).to_digit(radix)?;
        magnitude = Some(HUGE.min(magnitude.unwrap_or(0) * i128::from(radix) + i128::from(digit)));
    }
    Some(Integer {
        value: if is_negative { -magnitude? } else { magnitude? },
        is_pattern: radix != 10 && !is_negative,
        quirk,
    })
}

/// What a sum such as `0x180 + $NODEID` adds to the node-ID.
pub fn node_offset(text: &str) -> Option<Integer> {
    let sign = || delimited(space0, one_of("+-"), space0);
    let mut sum = all_consuming((opt(sign()), term, many0((sign(), term))));
    let (_, (first_sign, first, others)) = sum.parse(text).ok()?;

    let mut offset = Integer {
        value: 0,
        is_pattern: false,
        quirk: (first_sign.is_some() || first.is_some()).then_some("does not start with `$NODEID`"),
    };
    let mut node_ids = 0;
    for (sign, term) in [(first_sign.unwrap_or('+'), first)]
        .into_iter()
        .chain(others)
    {
        match (sign, term) {
            ('+', None) => node_ids += 1,
            (_, None) => return None,
            (_, Some(number)) => {
                offset.value += if sign == '+' {
                    number.value
                } else {
                    -number.value
                };
                offset.quirk = offset
                    .quirk
                    .or(number.quirk)
                    .or((sign == '-').then_some("subtracts"));
            }
        }
    }
    (node_ids == 1).then_some(offset)
}

/// A number, or none for `$NODEID`.
fn term(input: &str) -> IResult<&str, Option<Integer>, ()> {
    let number = map_opt(alphanumeric1, integer).map(Some);
    alt((value(None, tag_no_case("$NODEID")), number)).parse(input)
}
