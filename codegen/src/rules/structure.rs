//! The shape of objects.

use super::Checker;
use super::profile::PROFILE_SHAPE;
use crate::diagnostic::{Located, rules};
use crate::model::pdo::Direction;
use crate::model::{Address, DataType, Entry, Object, ObjectKind, Setting};

rules! {
    SUB_NUMBER: Error "sub-number" ["CiA 306, 4.6.3.2"]
    "`SubNumber` differs from the sub-objects present"
    "`SubNumber` counts an object's sub-objects, with sub-index 0 and without sub-index FFh. Tools \
     stop reading when they have found that many, or fail when there are fewer. All sub-objects are \
     read here.";
    SUB_INDEX_ZERO: Error "sub-index-zero" ["CiA 301, 7.4.3"]
    "Sub-index 0 is absent or is not UNSIGNED8"
    "A master reads one byte from sub-index 0 of an array or record to learn its size. Describe \
     that entry as an UNSIGNED8.";
    HIGHEST_SUB_INDEX: Warning "highest-sub-index" ["CiA 306, 4.6.3.2"]
    "Sub-index 0 does not hold the highest sub-index"
    "Its value is the object's highest sub-index apart from FFh, whatever gaps there are below it. \
     In the error history (1003h), the module list (1027h) and PDO mappings it counts the entries \
     in use instead. Other profiles and makers use a writable one in that way too, so a lower value \
     passes there.";
    STRUCTURE_ENTRY: Warning "structure-entry" ["CiA 301, 7.4.7; CiA 306, 4.6.3.2"]
    "Sub-index FFh is used or counted as an element"
    "Sub-index FFh describes the object's structure, as an UNSIGNED32. It holds no data of the \
     application, and `SubNumber` does not count it.";
    MIXED_ARRAY: Warning "mixed-array" ["CiA 301, 7.4.3"]
    "An ARRAY's elements differ in type"
    "Tools may take the type of the first element for all. Each is read with its own type. Make \
     the object a RECORD, or correct the type.";
    BROKEN_LINK: Error "broken-link" ["CiA 306, 4.6.4"]
    "An object link starts or ends at an absent object"
    "`[xxxxObjectLinks]` names objects that a tool shows together with object xxxx. All of them \
     must be described.";
}

const STRUCTURE: u8 = 0xFF;

pub(super) fn check(checker: &mut Checker) {
    let description = checker.description;
    for object in description.all_objects() {
        if object.has_subindices() && !description.omissions.objects.contains(&object.index) {
            compound(checker, object);
        }
    }
    for link in description.links.values().flatten() {
        if !description.has_object(link.value) {
            let message = format!("this links to {:04X}h, which is not described", link.value);
            checker.report(
                BROKEN_LINK
                    .at(link.span, message)
                    .help("describe it, or remove the link"),
            );
        }
    }
}

fn compound(checker: &mut Checker, object: &Object) {
    let (index, kind) = (object.index, object.kind.name());
    let lost = checker
        .description
        .omissions
        .entries
        .range(Address::new(index, 0)..=Address::new(index, 0xFF));
    let described = object
        .entries
        .iter()
        .map(|entry| &entry.address)
        .chain(lost);
    let mut subindices: Vec<_> = described.map(|address| address.subindex()).collect();
    subindices.sort_unstable();

    if subindices.first() != Some(&0) {
        let lack = if subindices.is_empty() {
            "sub-objects"
        } else {
            "sub-index 0"
        };
        let finding = SUB_INDEX_ZERO.at(object.span, format!("{kind} {index:04X}h has no {lack}"));
        let section = checker.spell(Setting::SubObject(Address::new(index, 0)));
        checker.report(finding.help(format!("add {section}, of type UNSIGNED8")));
    }
    if let Some(declared) = object
        .sub_number
        .filter(|_| !subindices.is_empty() && !object.kind_place.is_doubtful)
    {
        sub_number(checker, declared, &subindices);
    }
    size_entry(checker, object, &subindices);
    if let Some(entry) = object
        .entry(STRUCTURE)
        .filter(|it| it.data_type != DataType::UNSIGNED32)
    {
        let message = format!(
            "{} is {}, but describes the structure as an UNSIGNED32",
            entry.address, entry.data_type
        );
        let finding = STRUCTURE_ENTRY.at(entry.places.data_type.span, message);
        checker.report(finding.help("give the data another sub-index, or another object"));
    }
    if object.kind == ObjectKind::Array
        && !checker.findings.has(&PROFILE_SHAPE, object.kind_place.span)
    {
        element_types(checker, object);
    }
}

fn sub_number(checker: &mut Checker, declared: Located<u16>, subindices: &[u8]) {
    let (Located { value, span }, all) = (declared, subindices.len());
    let right = all - usize::from(subindices.ends_with(&[STRUCTURE]));
    let setting = checker.spell(Setting::SubNumber(right));
    let message = format!("this counts {value} sub-objects, but there are {right}");
    let finding = match usize::from(value) {
        value if value == right => return,
        // A count that includes an absent sub-index 0 is off for a reason that has its own finding.
        value if !subindices.starts_with(&[0]) && (right..=all + 1).contains(&value) => return,
        value if value == all => STRUCTURE_ENTRY
            .at(span, "this counts sub-index FFh")
            .help(format!("write {setting}")),
        value if value > right => SUB_NUMBER.at(span, message).help(format!(
            "describe any that are missing, or else write {setting}"
        )),
        _ => SUB_NUMBER
            .at(span, message)
            .help(format!("write {setting}, which counts sub-index 0 too")),
    };
    checker.report(finding);
}

fn size_entry(checker: &mut Checker, object: &Object, subindices: &[u8]) {
    let Some(entry) = object.entry(0) else {
        return;
    };
    let (address, place) = (entry.address, entry.places.data_type);
    if entry.data_type != DataType::UNSIGNED8 && !place.is_doubtful {
        let finding = SUB_INDEX_ZERO.at(
            place.span,
            format!("{address} is {}, not UNSIGNED8", entry.data_type),
        );
        checker.report(finding.help(format!(
            "write {}",
            checker.spell(Setting::DataType(DataType::UNSIGNED8))
        )));
    }
    let highest = subindices
        .iter()
        .rfind(|&&it| it != STRUCTURE)
        .copied()
        .unwrap_or(0);
    let Some(Located { value, span }) = entry.start_number() else {
        return;
    };
    let may_count = matches!(object.index, 0x1003 | 0x1027) || entry.access.is_writable();
    let help = match value - i128::from(highest) {
        _ if Direction::of_mapping(object.index).is_some() => return,
        1.. => format!("describe any sub-objects that are missing, or else write `{highest}`"),
        ..=-1 if !may_count => format!("write `{highest}`"),
        _ => return,
    };
    let message = format!("{address} is {value}, but the highest sub-index is {highest}");
    checker.report(HIGHEST_SUB_INDEX.at(span, message).help(help));
}

fn element_types(checker: &mut Checker, object: &Object) {
    let is_element = |entry: &&Entry| (1..STRUCTURE).contains(&entry.address.subindex());
    let mut elements = object
        .entries
        .iter()
        .filter(is_element)
        .filter(|it| it.data_type.name().is_some());
    if let Some(first) = elements.next()
        && let Some(other) = elements.find(|entry| entry.data_type != first.data_type)
    {
        let (address, found, expected) = (other.address, other.data_type, first.data_type);
        let record = checker.spell(Setting::Kind(ObjectKind::Record));
        checker.report(
            MIXED_ARRAY
                .at(
                    other.places.data_type.span,
                    format!("{address} is {found} in an ARRAY of {expected}"),
                )
                .related(first.places.data_type.span, "the first element's type")
                .help(format!("write {record} for a RECORD, or correct the type")),
        );
    }
}
