//! The standard objects. The rules compare a file with them, and a description without an EDS is
//! made of them.
//!
//! In a table, an object's line has its indices, its allowed object types, its clause or `-`, and
//! its name. Each indented line below it is a part: the sub-indices, their allowed data types, their
//! allowed access (`rw` covers `rwr` and `rww`), `pdo` if they can be mapped, and their name. The
//! first of several choices is the usual one. In a name, `#` counts from 1, and brackets hold a unit.
//!
//! A mark after the sub-indices gives the [`Need`] of the first of them. A part without a name has
//! its object's.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use crate::diagnostic::Span;
use crate::model::{Access, Address, DataType, Entry, Object, ObjectKind, Unit, Value};

pub static CIA_301: LazyLock<Profile> =
    LazyLock::new(|| Profile::parse("CiA 301", include_str!("cia301.txt")));
pub static CIA_302: LazyLock<Profile> =
    LazyLock::new(|| Profile::parse("CiA 302-3", include_str!("cia302.txt")));
pub static CIA_401: LazyLock<Profile> =
    LazyLock::new(|| Profile::parse("CiA 401", include_str!("cia401.txt")));
pub static CIA_406: LazyLock<Profile> =
    LazyLock::new(|| Profile::parse("CiA 406", include_str!("cia406.txt")));

/// The name of an array's or record's sub-index 0.
pub const SIZE: &str = "Highest sub-index supported";

pub struct Profile {
    pub name: &'static str,
    pub objects: Vec<Standard>,
}

/// An object, or a row of like ones.
pub struct Standard {
    pub indices: RangeInclusive<u16>,
    pub kinds: Vec<ObjectKind>,
    pub clause: Option<&'static str>,
    pub name: &'static str,
    pub parts: Vec<Part>,
}

pub struct Part {
    pub subindices: RangeInclusive<u8>,
    pub need: Need,
    pub types: Vec<DataType>,
    pub access: Vec<Access>,
    pub is_mappable: bool,
    pub name: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// `!`: a master fails without it.
    Essential,
    /// `?`: the standard requires it.
    Required,
    Optional,
    /// `~`: no master uses it, or devices are known to differ.
    Loose,
}

impl Profile {
    /// The object in its usual form, with these sub-indices beside 0. Only a size has a value.
    pub fn object(&self, index: u16, subindices: &[u8], span: Span) -> Option<Object> {
        let standard = self.objects.iter().find(|it| it.indices.contains(&index))?;
        let numbered = |name: &str, number: u16| name.replace('#', &number.to_string());
        let name = numbered(standard.name, index - standard.indices.start() + 1);
        let mut object = Object::new(index, &name, standard.kinds[0], span);
        for &subindex in [0].iter().chain(subindices) {
            let address = Address::new(index, subindex);
            let mut entry = Entry::new(address, SIZE, DataType::UNSIGNED8, Access::Const, span);
            if let Some(part) = standard
                .parts
                .iter()
                .find(|it| it.subindices.contains(&subindex))
            {
                let (own, unit) = part.name.split_once('[').unwrap_or((part.name, ""));
                entry.name = if own.is_empty() {
                    name.clone()
                } else {
                    numbered(own.trim_end(), subindex.into())
                };
                (entry.data_type, entry.access, entry.pdo_mappable) =
                    (part.types[0], part.access[0], part.is_mappable);
                if let Some(unit) = Unit::parse(unit.trim_end_matches(']')) {
                    entry.meaning_mut().unit = Some(unit);
                }
            }
            if subindex == 0 && object.has_subindices() {
                entry = entry.with_default(Value::Integer(
                    subindices.last().copied().unwrap_or(0).into(),
                ));
            }
            object.entries.push(entry);
        }
        Some(object)
    }

    fn parse(name: &'static str, table: &'static str) -> Self {
        let mut objects = Vec::<Standard>::new();
        for line in table.lines().filter(|line| !line.starts_with('#')) {
            let parsed = match (line.starts_with(' '), objects.last_mut()) {
                (true, Some(object)) => Part::parse(line).map(|part| object.parts.push(part)),
                _ => Standard::parse(line).map(|object| objects.push(object)),
            };
            parsed.unwrap_or_else(|| panic!("the catalogue is malformed at {line:?}"));
        }
        Self { name, objects }
    }
}

/// The first `N` words of a line, and the rest.
fn columns<const N: usize>(mut line: &str) -> ([&str; N], &str) {
    let words = [(); N].map(|()| {
        let word;
        (word, line) = line
            .trim_start()
            .split_once(' ')
            .unwrap_or((line.trim_start(), ""));
        word
    });
    (words, line.trim_start())
}

fn range(text: &str) -> Option<(u16, u16)> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    u16::from_str_radix(first, 16)
        .ok()
        .zip(u16::from_str_radix(last, 16).ok())
}

fn each<T>(list: &str, find: impl Fn(&str) -> Option<T>) -> Option<Vec<T>> {
    list.split(',').map(find).collect()
}

impl Standard {
    fn parse(line: &'static str) -> Option<Self> {
        let ([indices, kinds, clause], name) = columns(line);
        let (first, last) = range(indices)?;
        Some(Self {
            indices: first..=last,
            kinds: each(kinds, |word| {
                ObjectKind::ALL.into_iter().find(|it| it.name() == word)
            })?,
            clause: (clause != "-").then_some(clause),
            name,
            parts: Vec::new(),
        })
    }
}

impl Part {
    fn parse(line: &'static str) -> Option<Self> {
        let ([subindices, types, access, mapping], name) = columns(line);
        let (first, last) = range(subindices.trim_end_matches(['!', '?', '~']))?;
        Some(Self {
            subindices: first as u8..=last as u8,
            need: match subindices.chars().last()? {
                '!' => Need::Essential,
                '?' => Need::Required,
                '~' => Need::Loose,
                _ => Need::Optional,
            },
            types: each(types, DataType::from_short_name)?,
            access: each(access, |word| {
                Access::ALL.into_iter().find(|it| it.name() == word)
            })?,
            is_mappable: mapping == "pdo",
            name,
        })
    }
}
