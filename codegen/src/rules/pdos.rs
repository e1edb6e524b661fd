//! The PDOs as a whole: their number, their pairs of records, and what they can carry.

use std::collections::HashSet;

use super::Checker;
use super::mapping::fits;
use crate::diagnostic::{Located, either, rules};
use crate::model::pdo::{Direction, MAX_PDOS};
use crate::model::{
    Access, Address, DataType, Description, Entry, Object, ObjectKind, Setting, Value,
};

rules! {
    PDO_COUNT: Warning "pdo-count" ["CiA 306, 4.5 and 4.6.3.4.1"]
    "The header's number of PDOs differs from those described"
    "Tools that trust the header offer too few or too many PDOs. The described ones are read. Only \
     with `CompactPDO` may a file count more PDOs than it describes.";
    UNPAIRED_PDO: Error "unpaired-pdo" ["CiA 301, 7.5.2.35 to .38"]
    "A PDO lacks its communication or its mapping record"
    "The records come in pairs 200h apart: 1400h with 1600h, 1800h with 1A00h, and so on. One alone \
     cannot be used.";
    MAPPING_ACCESS: Warning "mapping-access" ["CiA 301, 7.5.2.36 and .38; CiA 306, 4.5"]
    "The file both allows and forbids changing a mapping"
    "A master changes a mapping by writing 0 to sub-index 0, then the slots, then the count. So \
     the count and the slots are all writable or all not, and `Granularity` is 0 exactly when no \
     mapping can change.";
    NO_PDO_FITS: Warning "no-pdo-fits" []
    "No PDO could carry a mappable entry"
    "The entry is marked as mappable, but the device has no PDO of the direction that its access \
     needs, or the mappings are fixed without it, or it is a domain or longer than eight bytes. \
     Remove the mark, or add the PDO.";
    AMBIGUOUS_DIRECTION: Note "ambiguous-direction" []
    "A mappable entry is plain `rw`"
    "The standard allows it, but tools cannot tell an input from an output. Write `rwr` if TPDOs \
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
fn count(checker: &mut Checker, direction: Direction) -> usize {
    let (mut pairs, mut singles) = (0, 0);
    let (objects, first) = (&checker.description.objects, direction.communication(0));
    for (&index, object) in objects.range(first..first + 2 * MAX_PDOS) {
        let (slot, is_mapping) = ((index - first) % MAX_PDOS, index - first >= MAX_PDOS);
        let (absent, part) = match is_mapping {
            true => (direction.communication(slot), "communication"),
            false => (direction.mapping(slot), "mapping"),
        };
        if objects.contains_key(&absent) {
            pairs += usize::from(is_mapping);
            continue;
        }
        singles += 1;
        if !checker.description.has_object(absent) {
            let message = format!("{}{} has no {part} record", direction.name(), slot + 1);
            let help = format!("describe {absent:04X}h, or remove {:04X}h", object.index);
            checker.report(UNPAIRED_PDO.at(object.span, message).help(help));
        }
    }
    let Some(Located { value, span }) = checker.description.info.pdo_counts[direction as usize]
    else {
        return pairs + singles;
    };
    let declared = usize::from(value);
    if !(pairs..=pairs + singles).contains(&declared) {
        let message = format!(
            "this counts {declared} {}s, but the file describes {pairs}",
            direction.name()
        );
        let otherwise = if declared > pairs {
            "describe any that are missing, or else "
        } else {
            ""
        };
        let help = format!(
            "{otherwise}write {}",
            checker.spell(Setting::PdoCount(direction, pairs))
        );
        checker.report(PDO_COUNT.at(span, message).help(help));
    }
    declared.max(pairs + singles)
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
        .filter_map(Entry::start_number);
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
        writable =
            writable.or(count_access(checker, object).map(|slot| (slot, object.is_implicit)));
    }
    let Some(Located { value: bits, span }) = checker.description.info.granularity else {
        return false;
    };
    let [fixed, bytewise] = [0, 8].map(|bits| checker.spell(Setting::Granularity(bits)));
    match writable {
        Some((slot, false)) if bits == 0 => checker.report(
            MAPPING_ACCESS
                .at(
                    span,
                    format!(
                        "a granularity of 0 means fixed mappings, but {} is writable",
                        slot.address
                    ),
                )
                .related(slot.places.access.span, "a writable slot")
                .help(format!("write {bytewise}, or make the mappings `const`")),
        ),
        None if bits > 0 && has_mapping => checker.report(
            MAPPING_ACCESS
                .at(
                    span,
                    format!("the granularity is {bits}, but no mapping is writable"),
                )
                .help(format!("write {fixed}, or make the mappings `rw`")),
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
        && !count.places.access.is_doubtful
        && !slot.places.access.is_doubtful
    {
        let (of_count, of_slot) = (count.access.name(), slot.access.name());
        let message = format!(
            "{} is `{of_count}`, but the slots are `{of_slot}`",
            count.address
        );
        checker.report(
            MAPPING_ACCESS
                .at(count.places.access.span, message)
                .related(slot.places.access.span, "a slot")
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
    if entry.address.index() == 0x1001 || entry.places.access.is_doubtful {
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
    } else if entry.data_type == DataType::DOMAIN
        || checker.description.objects[&address.index()].kind == ObjectKind::Domain
    {
        "is a DOMAIN".to_owned()
    } else if !present.iter().any(|&direction| fits(access, direction)) {
        let needed = Direction::BOTH
            .into_iter()
            .filter(|&direction| fits(access, direction));
        let needed = either(needed.map(|direction| direction.name().to_owned()));
        format!("is `{}`, and the device has no {needed}", access.name())
    } else if fixed.is_some_and(|mapped| !mapped.contains(&address)) {
        "the mappings are fixed without it".to_owned()
    } else {
        if access == Access::Rw {
            let message =
                format!("{address} is mappable, and `rw` does not say in which direction");
            let finding = AMBIGUOUS_DIRECTION.at(entry.places.access.span, message);
            let [input, output] =
                [Access::Rwr, Access::Rww].map(|it| checker.spell(Setting::Access(it)));
            checker.report(finding.help(format!(
                "write {input} if TPDOs send it, or {output} if RPDOs write it"
            )));
        }
        return;
    };
    let message = format!("{address} is mappable, but {obstacle}");
    let finding = NO_PDO_FITS.at(entry.places.pdo_mappable.span, message);
    checker.report(finding.help(format!(
        "write {}, unless a PDO is missing",
        checker.spell(Setting::PdoMappable(false))
    )));
}
