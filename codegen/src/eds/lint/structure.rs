//! The keys that go with each type of object.

use super::Linter;
use super::headers::MISSING_KEY;
use crate::diagnostic::{either, rules};
use crate::eds::compact::COMPACT_LIST;
use crate::eds::ini::{Key, Section};
use crate::eds::name::{List, Name};
use crate::model::{Object, ObjectKind};
use crate::reading::value;
use crate::rules::structure::BROKEN_LINK;

rules! {
    MISPLACED_KEY: Warning "misplaced-key" ["CiA 306, 4.6.3.2"]
    "A key is not allowed for this type of object"
    "Type, access, values and `PDOMapping` belong to an array's or record's sub-objects, unless it \
     is compact. `SubNumber` belongs to an object whose sub-objects have sections, and `Count` to a \
     module's extension. A DOMAIN has no limits. Other tools ignore the key, or refuse the file.";
    RESERVED_FLAGS: Warning "reserved-flags" ["CiA 306, 4.6.3.3"]
    "`ObjFlags` sets a reserved bit"
    "Bit 0 tells tools not to write the entry when they download a DCF, and bit 1 not to read it \
     when they scan the device. All other bits are 0.";
}

const ENTRY_KEYS: [Key; 7] = [
    Key::DataType,
    Key::AccessType,
    Key::DefaultValue,
    Key::ParameterValue,
    Key::PDOMapping,
    Key::LowLimit,
    Key::HighLimit,
];

pub(super) fn check(linter: &mut Linter) {
    for section in linter.sections.in_file_order() {
        match section.name() {
            Name::Object { .. } | Name::Extension { .. } => common_keys(linter, section),
            Name::List(index, list) => list_owner(linter, section, index, list),
            _ => {}
        }
    }
    for object in linter.description.all_objects() {
        let section = linter
            .sections
            .around(object.span)
            .filter(|it| it.span() == object.span);
        if let Some(section) =
            section.filter(|it| matches!(it.name(), Name::Object { subindex: None, .. }))
        {
            keys_of_kind(linter, object, section);
        }
    }
}

fn is_nonzero(section: Section, key: Key) -> bool {
    section
        .get(key)
        .is_some_and(|field| field.integer() != Some(0))
}

/// One finding for all of these keys that the section has. A count may stand anywhere if it is 0.
fn forbid(linter: &mut Linter, section: Section, keys: &[Key], what: &str, help: &str) {
    let is_count = |key| matches!(key, Key::SubNumber | Key::CompactSubObj);
    let present = keys
        .iter()
        .filter(|&&key| !is_count(key) || is_nonzero(section, key));
    let present: Vec<_> = present
        .filter_map(|&key| Some((key, section.get(key)?.name_span)))
        .collect();
    if let Some(first) = present.iter().map(|(_, span)| *span).min() {
        let keys = either(present.iter().map(|(key, _)| format!("`{key:?}`")));
        linter.report(
            MISPLACED_KEY
                .at(first, format!("{what} cannot have {keys}"))
                .help(help),
        );
    }
}

fn common_keys(linter: &mut Linter, section: Section) {
    if section
        .written(Key::ParameterName)
        .is_none_or(|name| name.text.is_empty())
    {
        linter.report(section.lacks(&MISSING_KEY, "ParameterName", ""));
    }
    if let Some(field) = section.get(Key::ObjFlags)
        && let Some(flags @ 4..) = value::bounded(field, 0..=u32::MAX, &mut linter.findings.list)
    {
        let finding = RESERVED_FLAGS.at(field.span, "only bits 0 and 1 have a meaning");
        linter.report(finding.help(format!("write `ObjFlags={}`", flags & 3)));
    }
    let Name::Object { subindex, .. } = section.name() else {
        return;
    };
    forbid(
        linter,
        section,
        &[Key::Count, Key::ObjExtend],
        "an object that extends no module",
        "remove it",
    );
    if subindex.is_some() {
        forbid(
            linter,
            section,
            &[Key::SubNumber, Key::CompactSubObj],
            "a sub-object",
            "remove it",
        );
    }
}

fn list_owner(linter: &mut Linter, section: Section, index: u16, list: List) {
    let flaw = match linter.description.objects.get(&index) {
        None if !linter.has_object(index) => "is not described",
        Some(object) if list != List::Links && !object.has_subindices() => "has no sub-objects",
        _ => return,
    };
    let rule = if list == List::Links {
        &BROKEN_LINK
    } else {
        &COMPACT_LIST
    };
    let message = format!("{} belongs to {index:04X}h, which {flaw}", section.label());
    linter.report(
        rule.at(section.span(), message)
            .help("correct the index, or remove the section"),
    );
}

fn keys_of_kind(linter: &mut Linter, object: &Object, section: Section) {
    let kind = object.kind.name();
    if !object.has_subindices() {
        forbid(
            linter,
            section,
            &[Key::SubNumber],
            &format!("a {kind}"),
            "remove it",
        );
        // On a type without a width, the reader has reported the limits.
        if object.kind == ObjectKind::Domain
            && object
                .entries
                .iter()
                .any(|it| it.data_type.bits().is_some())
        {
            forbid(
                linter,
                section,
                &[Key::LowLimit, Key::HighLimit],
                "a DOMAIN",
                "make the object a VAR, or remove the limits",
            );
        }
    } else if is_nonzero(section, Key::CompactSubObj) {
        forbid(
            linter,
            section,
            &[Key::SubNumber],
            "a compact object",
            "remove it",
        );
    } else if !object.kind_place.is_doubtful {
        let what = format!("the section of a whole {kind}");
        forbid(
            linter,
            section,
            &ENTRY_KEYS,
            &what,
            "move it to each sub-object that it is meant for",
        );
        match section.get(Key::SubNumber) {
            _ if object.entries.is_empty() => {}
            Some(field) => _ = value::bounded(field, 0..=256, &mut linter.findings.list),
            None => linter.report(section.lacks(&MISSING_KEY, "SubNumber", "")),
        }
    }
}
