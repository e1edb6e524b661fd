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

pub const OBJECT_LISTS: [&str; 3] = ["MandatoryObjects", "OptionalObjects", "ManufacturerObjects"];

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

const LISTS: [(&str, List); 4] = [
    ("Name", List::Names),
    ("Value", List::Values),
    ("Denotation", List::Denotations),
    ("ObjectLinks", List::Links),
];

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

    /// Reads a title without blanks. The flag says that tools would not find it as it is spelt.
    pub(super) fn parse(title: &str) -> (Self, bool) {
        if let Ok((_, parsed)) = object(DEVICE, title) {
            return parsed;
        }
        if let Some(header) = HEADERS.iter().find(|name| name.eq_ignore_ascii_case(title)) {
            return (Self::Header(header), false);
        }
        if title.eq_ignore_ascii_case("DeviceCommissioning") {
            return (Self::Header(COMMISSIONING), true);
        }
        let tool = preceded(tag_no_case("Tool"), decimal).map(|n| (Self::Tool(n), false));
        let parsed = terminated(alt((list, module, tool)), eof).parse(title);
        parsed.map_or((Self::Unknown, false), |(_, parsed)| parsed)
    }

    /// The standard's spelling.
    pub(super) fn spelling(self) -> Option<String> {
        Some(match self {
            Self::Header(name) => name.to_owned(),
            Self::Object {
                module,
                index,
                subindex,
            } => {
                let module = (module != DEVICE).then(|| format!("M{module}Fixed"));
                let subindex = subindex.map(|subindex| format!("sub{subindex:X}"));
                format!(
                    "{}{index:X}{}",
                    module.unwrap_or_default(),
                    subindex.unwrap_or_default()
                )
            }
            Self::List(index, list) => format!("{index:X}{}", LISTS[list as usize].0),
            Self::Module(module, part) => format!("M{module}{part}"),
            Self::Extension { module, index } => format!("M{module}SubExt{index:X}"),
            Self::Tool(_) | Self::Unknown => return None,
        })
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
    let found = LISTS.iter().find_map(|&(suffix, list)| {
        let (index, end) = input.split_at_checked(input.len().checked_sub(suffix.len())?)?;
        let (rest, (index, is_odd)) = hex(index, 4)
            .ok()
            .filter(|_| end.eq_ignore_ascii_case(suffix))?;
        rest.is_empty().then_some((Name::List(index, list), is_odd))
    });
    value(found.ok_or(nom::Err::Error(()))?, rest).parse(input)
}

fn module(input: &str) -> Parsed<'_, (Name, bool)> {
    let (part, module) = preceded(tag_no_case("M"), decimal).parse(input)?;
    if module == DEVICE {
        return Err(nom::Err::Error(()));
    }
    let is_padded = input[1..].starts_with('0');
    if let Some(part) = MODULE_PARTS
        .iter()
        .find(|name| name.eq_ignore_ascii_case(part))
    {
        return Ok(("", (Name::Module(module, part), is_padded)));
    }
    let fixed = preceded(tag_no_case("Fixed"), |input| object(module, input));
    let extension = preceded(tag_no_case("SubExt"), |input| hex(input, 4))
        .map(|(index, is_odd)| (Name::Extension { module, index }, is_odd));
    alt((fixed, extension))
        .map(|(name, is_odd)| (name, is_odd || is_padded))
        .parse(part)
}
