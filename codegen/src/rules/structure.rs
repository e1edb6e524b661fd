//! The shape of objects, and the keys that go with each shape.

use super::headers::MISSING_KEY;
use super::profile::PROFILE_SHAPE;
use super::{Checker, either, number};
use crate::diagnostic::{Located, rules};
use crate::eds::compact::COMPACT_LIST;
use crate::eds::ini::{Field, Key, Section};
use crate::eds::name::{List, Name};
use crate::eds::objects::kind_name;
use crate::eds::value;
use crate::model::pdo::Direction;
use crate::model::{DataType, Object, ObjectKind};

rules! {
    SUB_NUMBER: Error "sub-number" "`SubNumber` differs from the sub-objects present"
    "`SubNumber` counts the sections of an object's sub-objects, that of sub-index 0 included. \
     Tools stop reading when they have found that many, or fail when there are fewer. All sections \
     are read here.";
    SUB_INDEX_ZERO: Error "sub-index-zero" "Sub-index 0 is absent or is not UNSIGNED8"
    "A master reads one byte from sub-index 0 of an array or record to learn its size. Describe \
     that entry, with `DataType=0x0005`.";
    HIGHEST_SUB_INDEX: Warning "highest-sub-index" "Sub-index 0 does not hold the highest sub-index"
    "Its value is the object's highest sub-index, whatever gaps there are below it. In 1003h, in \
     PDO mappings, and wherever it is writable, it may instead count the entries in use.";
    MIXED_ARRAY: Warning "mixed-array" "An ARRAY's elements differ in type"
    "Tools may take the type of the first element for all. Each is read with its own type. Make \
     the object a RECORD, or correct the type.";
    MISPLACED_KEY: Warning "misplaced-key" "A key is not allowed for this type of object"
    "Type, access, values and `PDOMapping` belong to an array's or record's sub-objects, unless it \
     is compact. `SubNumber` belongs to an object whose sub-objects have sections, and `Count` to a \
     module's extension. The key has no effect. Remove it.";
    BROKEN_LINK: Error "broken-link" "An object link starts or ends at an absent object"
    "`[xxxxObjectLinks]` names objects that a tool shows together with object xxxx. All of them \
     must be described.";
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

pub(super) fn check(checker: &mut Checker) {
    for section in checker.sections.in_file_order() {
        match section.name() {
            Name::Object { .. } | Name::Extension { .. } => common_keys(checker, section),
            Name::List(index, list) => list_owner(checker, section, index, list),
            _ => {}
        }
    }
    for object in checker.all_objects() {
        let Some(section) = checker.section(object.span) else {
            continue;
        };
        let Name::Object {
            module,
            subindex: None,
            ..
        } = section.name()
        else {
            continue;
        };
        if object.has_subindices() {
            let children: Vec<_> = checker
                .sections
                .children(module, object.index)
                .map(|c| c.0)
                .collect();
            compound(checker, object, section, &children);
        } else {
            let what = format!("a {}", kind_name(object.kind));
            forbid(checker, nonzero(section, Key::SubNumber), &what);
        }
    }
    for link in checker.description.links.values().flatten() {
        if !checker.has_object(link.value) {
            let message = format!("this links to {:04X}h, which is not described", link.value);
            checker.report(
                BROKEN_LINK
                    .at(link.span, message)
                    .help("describe it, or remove the link"),
            );
        }
    }
}

fn nonzero(section: Section<'_>, key: Key) -> Option<Field<'_>> {
    section.get(key).filter(|field| field.integer() != Some(0))
}

/// One finding for all of these keys.
fn forbid<'a>(checker: &mut Checker, fields: impl IntoIterator<Item = Field<'a>>, what: &str) {
    let fields: Vec<_> = fields.into_iter().collect();
    if let Some(first) = fields.iter().map(|field| field.name_span).min() {
        let keys = either(fields.iter().map(|field| format!("`{:?}`", field.key)));
        let help = if fields.len() == 1 {
            "remove the key"
        } else {
            "remove the keys"
        };
        checker.report(
            MISPLACED_KEY
                .at(first, format!("{what} cannot have {keys}"))
                .help(help),
        );
    }
}

fn common_keys(checker: &mut Checker, section: Section) {
    if section
        .written(Key::ParameterName)
        .is_none_or(|name| name.text().is_empty())
    {
        checker.report(section.lacks(&MISSING_KEY, "ParameterName", ""));
    }
    if let Some(flags) = section.get(Key::ObjFlags) {
        value::bounded(flags, 0..=u32::MAX, &mut checker.findings);
    }
    let Name::Object { subindex, .. } = section.name() else {
        return;
    };
    let of_modules = [Key::Count, Key::ObjExtend].map(|key| section.get(key));
    forbid(
        checker,
        of_modules.into_iter().flatten(),
        "an object that extends no module",
    );
    if subindex.is_some() {
        let of_parents = [Key::SubNumber, Key::CompactSubObj].map(|key| nonzero(section, key));
        forbid(checker, of_parents.into_iter().flatten(), "a sub-object");
    }
}

fn list_owner(checker: &mut Checker, section: Section, index: u16, list: List) {
    let flaw = match checker.description.objects.get(&index) {
        None if !checker.has_object(index) => "is not described",
        Some(object) if list != List::Links && !object.has_subindices() => "has no sub-objects",
        _ => return,
    };
    let rule = if list == List::Links {
        &BROKEN_LINK
    } else {
        &COMPACT_LIST
    };
    let message = format!("{} belongs to {index:04X}h, which {flaw}", section.label());
    checker.report(
        rule.at(section.span(), message)
            .help("correct the index, or remove the section"),
    );
}

fn compound(checker: &mut Checker, object: &Object, section: Section, children: &[u8]) {
    if nonzero(section, Key::CompactSubObj).is_some() {
        forbid(
            checker,
            nonzero(section, Key::SubNumber),
            "a compact object",
        );
        return;
    }
    let (index, kind) = (object.index, kind_name(object.kind));
    // Otherwise the reader has reported that a variable has sub-objects.
    if !checker
        .unreadable
        .contains(&checker.place(object.span, Key::ObjectType).start)
    {
        let what = format!("the section of a whole {kind}");
        forbid(
            checker,
            ENTRY_KEYS.iter().filter_map(|&key| section.get(key)),
            &what,
        );
        if !children.is_empty() {
            sub_number(checker, section, children);
        }
    }
    if children.first() != Some(&0) {
        let lack = if children.is_empty() {
            "sub-objects"
        } else {
            "sub-index 0"
        };
        let finding = SUB_INDEX_ZERO.at(object.span, format!("{kind} {index:04X}h has no {lack}"));
        checker.report(finding.help(format!("add `[{index:04X}sub0]`, of type UNSIGNED8")));
    }
    size_entry(checker, object, children);
    let is_record = checker.reported.contains(&(
        PROFILE_SHAPE.name,
        checker.place(object.span, Key::ObjectType),
    ));
    if object.kind == ObjectKind::Array && !is_record {
        element_types(checker, object);
    }
}

fn sub_number(checker: &mut Checker, section: Section, children: &[u8]) {
    let Some(field) = section.get(Key::SubNumber) else {
        return checker.report(section.lacks(&MISSING_KEY, "SubNumber", ""));
    };
    let present = children.len() as u32;
    // Sub-index FFh describes the structure, and need not be counted.
    let fewest = present - u32::from(children.ends_with(&[0xFF]));
    // A count that includes an absent sub-index 0 is off for a reason that has its own finding.
    let most = present + u32::from(!children.starts_with(&[0]));
    if let Some(declared) = value::bounded(field, 0..=256, &mut checker.findings)
        && !(fewest..=most).contains(&declared)
    {
        let message =
            format!("`SubNumber` is {declared}, but the number of sub-objects is {present}");
        let help = format!("write `SubNumber={present}`, which counts sub-index 0 too");
        checker.report(SUB_NUMBER.at(field.span, message).help(help));
    }
}

fn size_entry(checker: &mut Checker, object: &Object, children: &[u8]) {
    let Some(entry) = object.entry(0) else {
        return;
    };
    let address = entry.address;
    if entry.data_type != DataType::UNSIGNED8 && !checker.doubts(entry, Key::DataType) {
        let message = format!("{address} is {}, not UNSIGNED8", entry.data_type);
        let finding = SUB_INDEX_ZERO.at(checker.place(entry.span, Key::DataType), message);
        checker.report(finding.help("write `DataType=0x0005`"));
    }
    let highest = children
        .iter()
        .rfind(|&&subindex| subindex != 0xFF)
        .copied()
        .unwrap_or(0);
    let Some(Located { value, span }) = number(entry) else {
        return;
    };
    let may_count = object.index == 0x1003 || entry.access.is_writable();
    let is_right = value == highest.into() || (may_count && value < highest.into());
    if !is_right && Direction::of_mapping(object.index).is_none() {
        let message = format!("{address} is {value}, but the highest sub-index is {highest}");
        checker.report(
            HIGHEST_SUB_INDEX
                .at(span, message)
                .help(format!("write `{highest}`")),
        );
    }
}

fn element_types(checker: &mut Checker, object: &Object) {
    let mut elements = object.entries.iter().filter(|entry| {
        (1..0xFF).contains(&entry.address.subindex()) && entry.data_type.name().is_some()
    });
    if let Some(first) = elements.next()
        && let Some(other) = elements.find(|entry| entry.data_type != first.data_type)
    {
        let (address, found, expected) = (other.address, other.data_type, first.data_type);
        let message = format!("{address} is {found} in an ARRAY of {expected}");
        checker.report(
            MIXED_ARRAY
                .at(checker.place(other.span, Key::DataType), message)
                .related(
                    checker.place(first.span, Key::DataType),
                    "the first element's type",
                )
                .help("give all elements one type, or write `ObjectType=0x9` for a RECORD"),
        );
    }
}
