//! What a section's name says that it holds.

use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case};
use nom::character::complete::{hex_digit1, u16 as decimal};
use nom::combinator::{eof, map_res, opt, rest, value};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

/// The module number of the device's own objects.
pub const DEVICE: u16 = 0;

/// The standard's spelling.
pub const COMMISSIONING: &str = "DeviceComissioning";

pub const HEADERS: [&str; 12] = [
    "FileInfo",
    "DeviceInfo",
    COMMISSIONING,
    "DummyUsage",
    "Comments",
    "MandatoryObjects",
    "OptionalObjects",
    "ManufacturerObjects",
    "DynamicChannels",
    "SupportedModules",
    "ConnectedModules",
    "Tools",
];

const MODULE_PARTS: [&str; 4] = ["ModuleInfo", "Comments", "FixedObjects", "SubExtends"];

/// The order puts an object's sub-objects right after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Name {
    /// One of [`HEADERS`].
    Header(&'static str),
    /// `[1018]`, `[1018sub1]` or `[M1Fixed6423]`.
    Object {
        module: u16,
        index: u16,
        subindex: Option<u8>,
    },
    /// `[1016Value]` and its like.
    List(u16, List),
    /// `[M1ModuleInfo]` and its like.
    Module(u16, &'static str),
    /// `[M1SubExt6000]`.
    Extension {
        module: u16,
        index: u16,
    },
    Tool(u16),
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum List {
    Names,
    Values,
    Denotations,
    Links,
}

type Parsed<'a, T> = IResult<&'a str, T, ()>;

impl Name {
    /// The section of one of the device's objects.
    pub fn object(index: u16) -> Self {
        Self::Object {
            module: DEVICE,
            index,
            subindex: None,
        }
    }

    /// Reads a title without blanks. The flag says that a number has `0x` or padding.
    pub(super) fn parse(title: &str) -> (Self, bool) {
        if let Ok((_, parsed)) = object(DEVICE, title) {
            return parsed;
        }
        if let Some(header) = HEADERS.iter().find(|name| name.eq_ignore_ascii_case(title)) {
            return (Self::Header(header), false);
        }
        if title.eq_ignore_ascii_case("DeviceCommissioning") {
            return (Self::Header(COMMISSIONING), false);
        }
        let tool = preceded(tag_no_case("Tool"), decimal).map(|n| (Self::Tool(n), false));
        let parsed = terminated(alt((list, module, tool)), eof).parse(title);
        parsed.map_or((Self::Unknown, false), |(_, parsed)| parsed)
    }

    /// The standard's spelling of a name that holds an index.
    pub(super) fn spelling(self) -> Option<String> {
        let Self::Object {
            module,
            index,
            subindex,
        } = self
        else {
            return None;
        };
        let module = (module != DEVICE).then(|| format!("M{module}Fixed"));
        let subindex = subindex.map(|subindex| format!("sub{subindex:X}"));
        Some(format!(
            "{}{index:04X}{}",
            module.unwrap_or_default(),
            subindex.unwrap_or_default()
        ))
    }
}

/// A hex number, and whether it has `0x` or is padded beyond `width` digits.
fn hex(input: &str, width: usize) -> Parsed<'_, (u16, bool)> {
    let (digits, prefix) = opt(alt((tag("0x"), tag("0X")))).parse(input)?;
    let (rest, number) = map_res(hex_digit1, |d| u16::from_str_radix(d, 16)).parse(digits)?;
    let is_padded = digits.starts_with('0') && digits.len() - rest.len() > width;
    Ok((rest, (number, prefix.is_some() || is_padded)))
}

fn object(module: u16, input: &str) -> Parsed<'_, (Name, bool)> {
    let (input, (index, odd_index)) = hex(input, 4)?;
    let subindex = preceded(tag_no_case("sub"), |input| hex(input, 1));
    let subindex = map_res(subindex, |(number, odd)| {
        u8::try_from(number).map(|n| (n, odd))
    });
    let (input, subindex) = terminated(opt(subindex), eof).parse(input)?;
    let is_odd = odd_index || subindex.is_some_and(|(_, odd)| odd);
    let subindex = subindex.map(|(subindex, _)| subindex);
    Ok((
        input,
        (
            Name::Object {
                module,
                index,
                subindex,
            },
            is_odd,
        ),
    ))
}

/// Read from the end, because `Denotation` starts with hex digits.
fn list(input: &str) -> Parsed<'_, (Name, bool)> {
    let suffixes = [
        ("name", List::Names),
        ("value", List::Values),
        ("denotation", List::Denotations),
        ("objectlinks", List::Links),
    ];
    let lower = input.to_ascii_lowercase();
    let found = suffixes.iter().find_map(|&(suffix, list)| {
        let (rest, (index, is_odd)) = hex(lower.strip_suffix(suffix)?, 4).ok()?;
        rest.is_empty().then_some((Name::List(index, list), is_odd))
    });
    value(found.ok_or(nom::Err::Error(()))?, rest).parse(input)
}

fn module(input: &str) -> Parsed<'_, (Name, bool)> {
    let (part, module) = preceded(tag_no_case("M"), decimal).parse(input)?;
    if module == DEVICE {
        return Err(nom::Err::Error(()));
    }
    if let Some(part) = MODULE_PARTS
        .iter()
        .find(|name| name.eq_ignore_ascii_case(part))
    {
        return Ok(("", (Name::Module(module, part), false)));
    }
    let fixed = preceded(tag_no_case("Fixed"), |input| object(module, input));
    let extension = preceded(tag_no_case("SubExt"), |input| hex(input, 4))
        .map(|(index, is_odd)| (Name::Extension { module, index }, is_odd));
    alt((fixed, extension)).parse(part)
}
