//! Compact objects, and their lists of names and values.

use super::Reader;
use super::ini::{Key, Section};
use super::name::{DEVICE, List, Name};
use crate::diagnostic::{Located, quoted, rules};
use crate::model::pdo::Direction;
use crate::model::{Access, Address, DataType, Entry, Object, Value};
use crate::reading::field::Field;
use crate::reading::value;

rules! {
    COMPACT_LIST: Error "compact-list" ["CiA 306, 4.6.3.4.2 and 5.3.3.2"]
    "A list of names or values has a sub-index that its object lacks"
    "The keys of `[xxxxName]`, `[xxxxValue]` and `[xxxxDenotation]` are the decimal sub-indices of a \
     compact object's elements: 1 to its `CompactSubObj`, and at most 254. A line for an absent \
     sub-index is skipped, and so is a list whose object is absent or has no sub-objects. Correct \
     the key, or raise `CompactSubObj`.";
}

/// Sub-index 0 of an object with `size` elements like `pattern`.
pub(super) fn size_entry(index: u16, size: u8, pattern: &Entry) -> Entry {
    let entry = Entry::new(
        Address::new(index, 0),
        "NrOfObjects",
        DataType::UNSIGNED8,
        Access::Ro,
        pattern.span,
    );
    Entry {
        places: pattern.places,
        ..entry.with_default(Value::Integer(size.into()))
    }
}

/// The element at `address` of an array whose elements are all like `pattern`.
pub(super) fn element(pattern: &Entry, address: Address) -> Entry {
    let name = format!("{}{}", pattern.name, address.subindex());
    Entry {
        address,
        name,
        ..pattern.clone()
    }
}

impl Reader<'_> {
    pub(super) fn compact_size(&mut self, field: Field) -> Option<u8> {
        let size = value::bounded(field, 0..=255, &mut self.findings)?;
        // Sub-index FFh describes an object's structure, and is never an element.
        (size > 0).then_some(size.min(254) as u8)
    }

    /// Adds the entries that have no section of their own.
    pub(super) fn spell_out(&mut self, object: &mut Object, section: Section, size: u8) {
        let Some(pattern) = self.entry(section, Address::new(object.index, 1), None) else {
            self.omissions.objects.insert(object.index);
            return;
        };
        if !self.budget.admits(&pattern, size.into()) {
            return;
        }
        let absent = (0..=size).filter(|&subindex| object.entry(subindex).is_none());
        let implied = absent.map(|subindex| match subindex {
            0 => size_entry(object.index, size, &pattern),
            _ => element(&pattern, Address::new(object.index, subindex)),
        });
        let mut implied: Vec<_> = implied.collect();
        object.entries.append(&mut implied);
        object.entries.sort_by_key(|entry| entry.address);
    }

    pub(super) fn apply_lists(&mut self, object: &mut Object, section: Section, size: Option<u8>) {
        if !matches!(section.name(), Name::Object { module: DEVICE, .. }) {
            return;
        }
        let lists = self
            .sections
            .starting_at(Name::List(object.index, List::Names));
        let mut has_values = false;
        for list in lists {
            let kind = match list.name() {
                Name::List(index, kind) if index == object.index && kind != List::Links => kind,
                _ => break,
            };
            has_values |= kind == List::Values;
            for (subindex, field) in list.numbered() {
                let key = |entry: &Entry| i128::from(entry.address.subindex());
                match object.entries.binary_search_by_key(&subindex, key) {
                    Ok(at) => self.apply(kind, field, &mut object.entries[at]),
                    // The reason why the object has no entries has been reported.
                    Err(_) if object.entries.is_empty() => {}
                    Err(_) => self.findings.push({
                        let (index, subindex) = (object.index, quoted(field.name));
                        let size = section.get(Key::CompactSubObj);
                        COMPACT_LIST
                            .at(
                                field.name_span,
                                format!("{index:04X}h has no sub-index {subindex}"),
                            )
                            .related(size.map_or(object.span, |size| size.span), "its size")
                            .help("correct the key, or raise `CompactSubObj`")
                    }),
                }
            }
        }
        if size.is_some() {
            make_count(object, has_values);
        }
    }

    fn apply(&mut self, list: List, field: Field, entry: &mut Entry) {
        match list {
            List::Names => entry.name = value::text(field, &mut self.findings).to_owned(),
            List::Values => entry.value = self.values(entry.data_type).value(Some(field)),
            List::Denotations | List::Links => {}
        }
    }
}

/// In a mapping and in the error history, sub-index 0 is a writable count instead of the size.
fn make_count(object: &mut Object, has_values: bool) {
    let [count, slots @ ..] = object.entries.as_mut_slice() else {
        return;
    };
    if count.span != object.span {
        return;
    }
    if object.index == 0x1003 {
        count.access = Access::Rw;
    } else if Direction::of_mapping(object.index).is_some() {
        if slots.iter().any(|slot| slot.access.is_writable()) {
            count.access = Access::Rw;
        }
        let is_filled = |slot: &Entry| slot.start_value().is_some_and(|value| !value.is_zero());
        let filled = slots.iter().rposition(is_filled).map_or(0, |last| last + 1);
        let value = Value::Integer(filled as i128);
        let target = if has_values {
            &mut count.value
        } else {
            &mut count.default
        };
        *target = Some(Located {
            value,
            span: object.span,
        });
    }
}
