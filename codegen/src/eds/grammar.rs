//! The grammar of an EDS or DCF (CiA 306, 4.2), widened to the flaws that can still be read.
//!
//! ```text
//! file    = { line, "\n" }
//! line    = blank | comment | header | key | other          without the blanks around it
//! comment = ( ";" | "#" | "//" ), text
//! header  = "[", { "[" }, title, [ "]", text ] | known title, "]"
//! key     = name, "=", value
//! ```

use nom::branch::alt;
use nom::bytes::complete::take_while1;
use nom::character::complete::char;
use nom::combinator::{eof, iterator, not, opt, rest, verify};
use nom::sequence::{delimited, preceded, separated_pair, terminated};
use nom::{IResult, Parser};

use super::name::Name;
use crate::reading::field::trim;

type Parsed<'a, T> = IResult<&'a str, T, ()>;

/// Each text is a slice of the file, and so has a place.
pub(super) enum Line<'a> {
    Blank,
    Comment {
        is_standard: bool,
    },
    Header {
        title: &'a str,
        is_well_formed: bool,
    },
    Key {
        name: &'a str,
        value: &'a str,
    },
    Other,
}

/// The text of each line, and what it is.
pub(super) fn lines(file: &str) -> impl Iterator<Item = (&str, Line<'_>)> {
    let line = delimited(not(eof), text_up_to('\n'), opt(char('\n'))).map(trim);
    iterator(file, line).map(|text| {
        // Keys first, as most lines are one.
        let parsed = alt((key, blank, comment, header, header_without_opening)).parse(text);
        (text, parsed.map_or(Line::Other, |(_, line)| line))
    })
}

fn key(line: &str) -> Parsed<'_, Line<'_>> {
    let is_name = |name: &str| {
        !matches!(
            name.as_bytes(),
            [] | [b';' | b'#' | b'[', ..] | [b'/', b'/', ..]
        )
    };
    separated_pair(verify(text_up_to('='), is_name), char('='), rest)
        .map(|(name, value)| Line::Key {
            name: trim(name),
            value: trim(value),
        })
        .parse(line)
}

fn blank(line: &str) -> Parsed<'_, Line<'_>> {
    eof.map(|_| Line::Blank).parse(line)
}

fn comment(line: &str) -> Parsed<'_, Line<'_>> {
    let standard = char(';').map(|_| true);
    let other = alt((char('#'), preceded(char('/'), char('/')))).map(|_| false);
    terminated(alt((standard, other)), rest)
        .map(|is_standard| Line::Comment { is_standard })
        .parse(line)
}

fn header(line: &str) -> Parsed<'_, Line<'_>> {
    let opening = take_while1(|c| c == '[');
    let closing = opt(preceded(char(']'), rest.map(str::trim_start)));
    (opening, text_up_to(']'), closing)
        .map(|(opening, title, after): (&str, &str, _)| match after {
            Some(after) => Line::Header {
                title,
                is_well_formed: opening == "["
                    && (after.is_empty() || after.starts_with([';', '#', '/'])),
            },
            None => Line::Header {
                title: title.trim_end_matches(['[', '}', ')']),
                is_well_formed: false,
            },
        })
        .parse(line)
}

fn header_without_opening(line: &str) -> Parsed<'_, Line<'_>> {
    let known_title = verify(text_up_to(']'), |title: &str| {
        Name::parse(title).0 != Name::Unknown
    });
    terminated(known_title, (take_while1(|c| c == ']'), eof))
        .map(|title| Line::Header {
            title,
            is_well_formed: false,
        })
        .parse(line)
}

/// As nom's `take_till` for an ASCII character, but by bytes: the macro runs this unoptimised.
fn text_up_to<'a>(end: char) -> impl Fn(&'a str) -> Parsed<'a, &'a str> {
    move |input| {
        let (bytes, length) = (input.as_bytes(), input.len());
        let mut at = 0;
        while at < length && bytes[at] != end as u8 {
            at += 1;
        }
        let (taken, rest) = input.split_at(at);
        Ok((rest, taken))
    }
}
