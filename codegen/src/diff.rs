//! What changed between two versions of a device, by entry.

use std::collections::BTreeSet;

use crate::model::pdo::{Direction, active_slots};
use crate::model::{Access, Address, Description, Entry, Object, Value};

/// One property of one entry. The side that lacks it has none.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub address: Address,
    pub name: String,
    /// `entry` if the entry was added or removed, `mapping` for a whole PDO, else the entry's field.
    pub property: &'static str,
    pub old: Option<String>,
    pub new: Option<String>,
    /// A master written for the old version can fail with the new one.
    pub is_breaking: bool,
}

/// In order of address.
pub fn diff(old: &Description, new: &Description) -> Vec<Change> {
    let addresses: BTreeSet<_> = old
        .entries()
        .chain(new.entries())
        .map(|e| e.address)
        .collect();
    let mut changes = Vec::new();
    for address in addresses {
        let (before, after) = (old.entry(address), new.entry(address));
        let Some(named) = after.or(before) else {
            continue;
        };
        let mut compare = |property, old: Option<String>, new: Option<String>, is_breaking| {
            if old != new {
                let name = named.name.clone();
                changes.push(Change {
                    address,
                    name,
                    property,
                    old,
                    new,
                    is_breaking,
                });
            }
        };
        let (Some(a), Some(b)) = (before, after) else {
            let outline = |entry: &Entry| format!("{} {}", entry.data_type, entry.access.name());
            compare(
                "entry",
                before.map(outline),
                after.map(outline),
                after.is_none(),
            );
            continue;
        };
        let text = |value: &dyn ToString| Some(value.to_string());
        compare("name", text(&a.name), text(&b.name), false);
        compare("data_type", text(&a.data_type), text(&b.data_type), true);
        compare(
            "access",
            text(&a.access.name()),
            text(&b.access.name()),
            is_less_accessible(a, b),
        );
        compare(
            "pdo_mappable",
            text(&a.pdo_mappable),
            text(&b.pdo_mappable),
            a.pdo_mappable,
        );
        let values = [
            ("default", &a.default, &b.default),
            ("low", &a.low, &b.low),
            ("high", &a.high, &b.high),
            ("value", &a.value, &b.value),
        ];
        for (property, old, new) in values {
            let (old, new) = (
                old.as_ref().map(|v| &v.value),
                new.as_ref().map(|v| &v.value),
            );
            if old != new {
                compare(
                    property,
                    old.map(|v| a.display(v)),
                    new.map(|v| b.display(v)),
                    false,
                );
            }
        }
        let index = address.index();
        if address.subindex() == 0 && Direction::of_mapping(index).is_some() {
            compare(
                "mapping",
                mapping(&old.objects[&index]),
                mapping(&new.objects[&index]),
                true,
            );
        }
    }
    changes
}

fn is_less_accessible(old: &Entry, new: &Entry) -> bool {
    let has_turned = matches!(
        (old.access, new.access),
        (Access::Rwr, Access::Rww) | (Access::Rww, Access::Rwr)
    );
    (old.access.is_readable() && !new.access.is_readable())
        || (old.access.is_writable() && !new.access.is_writable())
        || (old.pdo_mappable && has_turned)
}

/// What the PDO carries at the start, as in `6004:00/32 6030:01/16`.
fn mapping(record: &Object) -> Option<String> {
    let slots = active_slots(record).filter_map(|(_, slot)| match slot?.start_value()? {
        &Value::Integer(value @ 1..) => Some(format!(
            "{}/{}",
            Address::of_mapping(value as u32),
            value as u8
        )),
        _ => None,
    });
    Some(slots.collect::<Vec<_>>().join(" ")).filter(|slots| !slots.is_empty())
}
