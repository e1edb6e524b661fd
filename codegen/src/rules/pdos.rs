//! The PDOs as a whole: their number, their pairs of records, and what they can carry.

use std::collections::HashSet;

use super::mapping::fits;
use super::{Checker, number};
use crate::diagnostic::rules;
use crate::eds::ini::Key;
use crate::model::pdo::{Direction, MAX_PDOS};
use crate::model::{Access, Address, DataType, Description, Entry, Object, Value};

rules! {
    PDO_COUNT: Warning "pdo-count" "`NrOfRXPDO` or `NrOfTXPDO` differs from the PDOs described"
    "Tools that trust the header offer too few or too many PDOs. The described ones are read. Only \
     with `CompactPDO` may a file count more PDOs than it describes.";
    UNPAIRED_PDO: Error "unpaired-pdo" "A PDO lacks its communication or its mapping record"
    "The records come in pairs 200h apart: 1400h with 1600h, 1800h with 1A00h, and so on. One alone \
     cannot be used.";
    MAPPING_ACCESS: Warning "mapping-access" "The file both allows and forbids changing a mapping"
    "A master changes a mapping by writing 0 to sub-index 0, then the slots, then the count. So \
     the count and the slots are all writable or all not, and `Granularity` is 0 exactly when no \
     mapping can change.";
    NO_PDO_FITS: Warning "no-pdo-fits" "No PDO could carry a mappable entry"
    "The entry has `PDOMapping=1`, but the device has no PDO of the direction that its access \
     needs, or the mappings are fixed without it, or it is a domain or longer than eight bytes. \
     Write `PDOMapping=0`, or add the PDO.";
    AMBIGUOUS_DIRECTION: Warning "ambiguous-direction" "A mappable entry is plain `rw`"
    "Tools cannot tell whether it is an input or an output of the process. Write `rwr` if TPDOs \
     send it and `rww` if RPDOs write it. It is taken for either.";
}

pub(super) fn check(checker: &mut Checker) {
    let present = Direction::BOTH
        .into_iter()
        .filter(|&direction| count(checker, direction) > 0);
    let present: Vec<_> = present.collect();
    let fixed = granularity(checker).then(|| mapped(checker.description));
    for entry in checker
        .description
        .entries()
        .filter(|entry| entry.pdo_mappable)
    {
        mappable(checker, entry, &present, fixed.as_ref());
    }
}

/// Checks the PDOs of one direction. Gives their number, by the records or the header.
fn count(checker: &mut Checker, direction: Direction) -> i128 {
    let (mut pairs, mut singles) = (0, 0);
    for slot in 0..MAX_PDOS {
        let (communication, mapping) = (direction.communication(slot), direction.mapping(slot));
        let objects = &checker.description.objects;
        let (object, absent, part) = match (objects.get(&communication), objects.get(&mapping)) {
            (None, None) => continue,
            (Some(_), Some(_)) => {
                pairs += 1;
                continue;
            }
            (Some(object), None) => (object, mapping, "mapping"),
            (None, Some(object)) => (object, communication, "communication"),
        };
        singles += 1;
        if !checker.has_object(absent) {
            let message = format!("{}{} has no {part} record", direction.name(), slot + 1);
            let help = format!("describe {absent:04X}h, or remove {:04X}h", object.index);
            checker.report(UNPAIRED_PDO.at(object.span, message).help(help));
        }
    }
    let key = direction.count_key();
    let Some(field) = checker.info(key) else {
        return pairs + singles;
    };
    let declared = field
        .integer()
        .filter(|count| (0..=MAX_PDOS.into()).contains(count));
    if let Some(declared) = declared.filter(|count| !(pairs..=pairs + singles).contains(count)) {
        let message = format!("`{key}` is {declared}, but the file describes {pairs}");
        checker.report(
            PDO_COUNT
                .at(field.span, message)
                .help(format!("write `{key}={pairs}`")),
        );
    }
    declared.unwrap_or(0).max(pairs + singles)
}

fn mappings(description: &Description) -> impl Iterator<Item = &Object> {
    let records = description
        .objects
        .range(0x1600..=0x1BFF)
        .map(|(_, record)| record);
    records.filter(|record| Direction::of_mapping(record.index).is_some())
}

/// The entries that any slot names, within the count or not.
fn mapped(description: &Description) -> HashSet<Address> {
    let slots = mappings(description)
        .flat_map(|record| &record.entries)
        .filter_map(number);
    slots
        .map(|slot| Address::of_mapping(slot.value as u32))
        .collect()
}

/// Compares `Granularity` with the mappings' access. Says whether both agree that they are fixed.
fn granularity(checker: &mut Checker) -> bool {
    let mut has_mapping = false;
    let mut writable = None;
    for object in mappings(checker.description) {
        has_mapping |= object.entries.len() > 1;
        writable = writable.or(count_access(checker, object));
    }
    let (Some(bits), Some(field)) = (
        checker.description.info.granularity,
        checker.info("Granularity"),
    ) else {
        return false;
    };
    match writable {
        Some(slot) if bits == 0 && checker.section(slot.span).is_some() => checker.report(
            MAPPING_ACCESS
                .at(
                    field.span,
                    format!(
                        "`Granularity` 0 means fixed mappings, but {} is writable",
                        slot.address
                    ),
                )
                .related(checker.place(slot.span, Key::AccessType), "a writable slot")
                .help("write `Granularity=8`, or make the mappings `const`"),
        ),
        None if bits > 0 && has_mapping => checker.report(
            MAPPING_ACCESS
                .at(
                    field.span,
                    format!("`Granularity` is {bits}, but no mapping is writable"),
                )
                .help("write `Granularity=0`, or make the mappings `rw`"),
        ),
        _ => {}
    }
    bits == 0 && has_mapping && writable.is_none()
}

/// Compares the access of a mapping's count with that of its slots. Gives a writable slot.
fn count_access<'a>(checker: &mut Checker, mapping: &'a Object) -> Option<&'a Entry> {
    let mut slots = mapping
        .entries
        .iter()
        .filter(|entry| entry.address.subindex() > 0);
    let first = slots.clone().next()?;
    let writable = slots.find(|slot| slot.access.is_writable());
    let slot = writable.unwrap_or(first);
    if let Some(count) = mapping.entry(0)
        && count.access.is_writable() != writable.is_some()
        && !checker.doubts(count, Key::AccessType)
        && !checker.doubts(slot, Key::AccessType)
    {
        let (of_count, of_slot) = (count.access.name(), slot.access.name());
        let message = format!(
            "{} is `{of_count}`, but the slots are `{of_slot}`",
            count.address
        );
        checker.report(
            MAPPING_ACCESS
                .at(checker.place(count.span, Key::AccessType), message)
                .related(checker.place(slot.span, Key::AccessType), "a slot")
                .help("give the count and the slots the same access"),
        );
    }
    writable
}

fn mappable(
    checker: &mut Checker,
    entry: &Entry,
    present: &[Direction],
    fixed: Option<&HashSet<Address>>,
) {
    // CiA 301 makes the error register mappable on every device.
    if entry.address.index() == 0x1001 || checker.doubts(entry, Key::AccessType) {
        return;
    }
    let (address, access) = (entry.address, entry.access);
    let bytes = match entry.start_value() {
        Some(Value::Text(text)) => text.len(),
        Some(Value::Octets(octets)) => octets.len(),
        _ => 0,
    };
    let obstacle = if bytes > 8 {
        format!("has {bytes} bytes")
    } else if entry.data_type == DataType::DOMAIN {
        "is a DOMAIN".to_owned()
    } else if !present.iter().any(|&direction| fits(access, direction)) {
        let needed = Direction::BOTH
            .into_iter()
            .filter(|&direction| fits(access, direction));
        let needed = super::either(needed.map(|direction| direction.name().to_owned()));
        format!("is `{}`, and the device has no {needed}", access.name())
    } else if fixed.is_some_and(|mapped| !mapped.contains(&address)) {
        "the mappings are fixed without it".to_owned()
    } else {
        if access == Access::Rw {
            let message =
                format!("{address} is mappable, and `rw` does not say in which direction");
            let finding =
                AMBIGUOUS_DIRECTION.at(checker.place(entry.span, Key::AccessType), message);
            checker.report(finding.help("write `rwr` for TPDOs or `rww` for RPDOs"));
        }
        return;
    };
    let message = format!("{address} is mappable, but {obstacle}");
    let finding = NO_PDO_FITS.at(checker.place(entry.span, Key::PDOMapping), message);
    checker.report(finding.help("write `PDOMapping=0`"));
}
