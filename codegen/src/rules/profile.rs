//! Objects against the tables in `profiles/`.
//!
//! A row has: the indices; the allowed object types; the sub-indices, with `!` if they must be
//! there; their allowed data types; and their allowed access, where `rw` covers `rwr` and `rww`.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use super::{Checker, either, encoder};
use crate::diagnostic::{Diagnostic, rules};
use crate::eds::ini::Key;
use crate::eds::objects::kind_name;
use crate::model::{Access, Address, DataType, Entry, Object, ObjectKind};

rules! {
    PROFILE_TYPE: Error "profile-type" "A standard object has the wrong data type or lacks a part"
    "Masters know the objects of CiA 301, and those of CiA 406 if 1000h names that profile, without \
     looking at the file. A transfer of another length, or to a sub-index that is not there, is \
     aborted. If the device really is like this, allow the rule.";
    PROFILE_ACCESS: Warning "profile-access" "A standard object has the wrong access"
    "The profile says whether the entry can be written. A setting that the device keeps fixed is \
     `const`.";
    PROFILE_SHAPE: Warning "profile-shape" "A standard ARRAY is declared as a RECORD, or the reverse"
    "The bus shows no difference, but tools that generate code or tables from the file do. Write \
     `ObjectType=0x8` for an ARRAY and `0x9` for a RECORD.";
}

static CIA_301: LazyLock<Vec<Row>> = LazyLock::new(|| table(include_str!("profiles/cia301.txt")));
static CIA_406: LazyLock<Vec<Row>> = LazyLock::new(|| table(include_str!("profiles/cia406.txt")));

struct Row {
    indices: RangeInclusive<u16>,
    kinds: Vec<&'static str>,
    subindices: RangeInclusive<u16>,
    is_required: bool,
    types: Vec<DataType>,
    access: Vec<&'static str>,
}

fn table(text: &'static str) -> Vec<Row> {
    let rows = text.lines().filter(|line| !line.starts_with('#'));
    rows.map(|line| Row::parse(line).expect("the profile tables are well-formed"))
        .collect()
}

impl Row {
    fn parse(line: &'static str) -> Option<Self> {
        let range = |text: &str| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            Some(u16::from_str_radix(first, 16).ok()?..=u16::from_str_radix(last, 16).ok()?)
        };
        let data_type = |short: &str| {
            let name = match short.split_at(1) {
                ("U", bits) => format!("UNSIGNED{bits}"),
                ("I", bits) => format!("INTEGER{bits}"),
                _ => short.replace("TEXT", "VISIBLE_STRING"),
            };
            DataType::BASIC
                .iter()
                .copied()
                .find(|basic| basic.name() == Some(&name))
        };
        let columns: Vec<_> = line.split_whitespace().collect();
        let [indices, kinds, subindices, types, access] = columns[..] else {
            return None;
        };
        Some(Self {
            indices: range(indices)?,
            kinds: kinds.split(',').collect(),
            subindices: range(subindices.trim_end_matches('!'))?,
            is_required: subindices.ends_with('!'),
            types: types.split(',').map(data_type).collect::<Option<_>>()?,
            access: access.split(',').collect(),
        })
    }
}

pub(super) fn check(checker: &mut Checker) {
    apply(checker, "CiA 301", &CIA_301);
    if encoder::declared_type(checker).is_some() {
        apply(checker, "CiA 406", &CIA_406);
    }
}

fn apply(checker: &mut Checker, profile: &str, rows: &[Row]) {
    for row in rows {
        for (_, object) in checker.description.objects.range(row.indices.clone()) {
            let expectation = Expectation {
                checker,
                profile,
                row,
                object,
            };
            let shape = expectation.shape();
            let is_comparable = shape
                .as_ref()
                .is_none_or(|finding| finding.rule != &PROFILE_TYPE);
            let parts = is_comparable.then(|| {
                [
                    expectation.absent(),
                    expectation.data_type(),
                    expectation.access(),
                ]
            });
            for finding in parts.into_iter().flatten().chain([shape]).flatten() {
                checker.report(finding);
            }
        }
    }
}

/// Each method reports the first entry that is at fault: the others of a row tend to be copies.
struct Expectation<'a> {
    checker: &'a Checker<'a>,
    profile: &'a str,
    row: &'a Row,
    object: &'a Object,
}

impl Expectation<'_> {
    fn entries(&self) -> impl Iterator<Item = &Entry> {
        let is_covered = |entry: &&Entry| {
            self.row
                .subindices
                .contains(&entry.address.subindex().into())
        };
        self.object.entries.iter().filter(is_covered)
    }

    fn shape(&self) -> Option<Diagnostic> {
        let (checker, profile, row, object) = (self.checker, self.profile, self.row, self.object);
        let kind = kind_name(if object.kind == ObjectKind::Domain {
            ObjectKind::Var
        } else {
            object.kind
        });
        let span = checker.place(object.span, Key::ObjectType);
        if row.kinds.contains(&kind) {
            return None;
        }
        let expected = row.kinds[0];
        let is_alike = object.has_subindices() == (expected != "VAR");
        if is_alike && checker.unreadable.contains(&span.start) {
            return None;
        }
        let message = format!(
            "{:04X}h is of object type {kind}, but {profile} says {expected}",
            object.index
        );
        let rule = if is_alike {
            &PROFILE_SHAPE
        } else {
            &PROFILE_TYPE
        };
        Some(
            rule.at(span, message)
                .help(format!("describe it as {expected}")),
        )
    }

    fn absent(&self) -> Option<Diagnostic> {
        let (checker, profile, row, object) = (self.checker, self.profile, self.row, self.object);
        let mut required = row.subindices.clone().filter(|_| row.is_required);
        let address = |subindex| Address::new(object.index, subindex as u8);
        let absent = required
            .find(|&sub| object.entry(sub as u8).is_none() && !checker.has_lost(address(sub)))?;
        let message = format!(
            "{profile} requires {}, which is not described",
            address(absent)
        );
        let help = format!("add `[{:04X}sub{absent:X}]`", object.index);
        Some(PROFILE_TYPE.at(object.span, message).help(help))
    }

    fn data_type(&self) -> Option<Diagnostic> {
        let (checker, profile, row) = (self.checker, self.profile, self.row);
        let entry = self
            .entries()
            .find(|e| !row.types.contains(&e.data_type) && !checker.doubts(e, Key::DataType))?;
        let expected = row.types[0];
        let message = format!(
            "{} is {}, but {profile} says {expected}",
            entry.address, entry.data_type
        );
        let finding = PROFILE_TYPE.at(checker.place(entry.span, Key::DataType), message);
        Some(finding.help(format!("write `DataType=0x{:04X}`", expected.0)))
    }

    fn access(&self) -> Option<Diagnostic> {
        let (checker, profile, row) = (self.checker, self.profile, self.row);
        let is_allowed = |access| match access {
            Access::Rwr | Access::Rww => row.access.contains(&"rw"),
            _ => row.access.contains(&access.name()),
        };
        let entry = self
            .entries()
            .find(|e| !is_allowed(e.access) && !checker.doubts(e, Key::AccessType))?;
        let allowed = either(row.access.iter().map(|access| format!("`{access}`")));
        let message = format!(
            "{} is `{}`, but {profile} says {allowed}",
            entry.address,
            entry.access.name()
        );
        let finding = PROFILE_ACCESS.at(checker.place(entry.span, Key::AccessType), message);
        Some(finding.help(format!("write `AccessType={}`", row.access[0])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_use_only_known_words() {
        for row in CIA_301.iter().chain(CIA_406.iter()) {
            let is_access = |name: &&str| Access::ALL.iter().any(|access| access.name() == *name);
            assert!(row.access.iter().all(is_access), "{:X?}", row.indices);
            let is_kind = |name: &&str| ["VAR", "ARRAY", "RECORD"].contains(name);
            assert!(row.kinds.iter().all(is_kind), "{:X?}", row.indices);
        }
    }
}
