//! The modules of a modular device, and the objects that the connected ones add.

use std::collections::{BTreeMap, BTreeSet};

use super::Reader;
use super::compact::{element, size_entry};
use super::ini::{Key, Section};
use super::name::{DEVICE, Name};
use crate::diagnostic::{Located, quoted, rules};
use crate::model::pdo::{Direction, INVALID, MAX_PDOS, active_slots};
use crate::model::{
    Address, DataType, Description, Entry, Extension, Module, Object, ObjectKind, Value,
};
use crate::reading::field::Field;
use crate::reading::{number, value};

rules! {
    MODULE_COUNT: Error "module-count" ["CiA 306, 6.3"]
    "A module's `Count` is absent or malformed, or overflows its array"
    "In `[MxSubExtxxxx]`, `Count=4` adds four sub-indices for each connected module, and `Count=0;4` \
     adds four bits, which fill one sub-index before the next begins. An array holds 254 elements, \
     unless `ObjExtend` says after how many it goes on at the next index. Elements that cannot be \
     placed are left out.";
}

fn element_bits(pattern: &Entry) -> usize {
    pattern.data_type.bits().unwrap_or(1).into()
}

fn switched_off(cob_id: &Value) -> Value {
    match *cob_id {
        Value::Integer(id @ 0..INVALID) => Value::Integer(id | INVALID),
        Value::NodeRelative(id @ 0..0x7FFF_FF00) => Value::NodeRelative(id | INVALID),
        _ => cob_id.clone(),
    }
}

/// The module number in a section's name.
pub fn module_of(name: Name) -> Option<u16> {
    match name {
        Name::Object { module, .. } | Name::Extension { module, .. } | Name::Module(module, _) => {
            (module != DEVICE).then_some(module)
        }
        _ => None,
    }
}

impl Reader<'_> {
    pub(super) fn add_modules(&mut self, description: &mut Description) {
        description.modules = self.modules();
        let list = self.sections.header("SupportedModules");
        let count = |list: &Section| list.find("NrOfEntries").and_then(Field::integer);
        let first_part = || {
            self.sections
                .in_file_order()
                .find(|it| module_of(it.name()).is_some())
        };
        let place = list
            .filter(|list| count(list) != Some(0))
            .or_else(first_part);
        description.info.modules_span = place.map(Section::span);
        if let Some(connected) = self.sections.header("ConnectedModules") {
            self.connect(connected, &description.modules, &mut description.objects);
            if !description.modules.is_empty() {
                Self::shorten_mappings(description);
            }
        }
    }

    /// A mapping ends before the first entry that no connected module gives, and a PDO that is left
    /// empty is off (CiA 306, 6.2.2).
    fn shorten_mappings(description: &mut Description) {
        let pdos = Direction::BOTH
            .into_iter()
            .flat_map(|it| (0..MAX_PDOS).map(move |slot| (it, slot)));
        for (direction, slot) in pdos {
            let is_absent = |slot: Option<&Entry>| {
                let Some(Located {
                    value: mapped @ 1..,
                    ..
                }) = slot.and_then(Entry::start_number)
                else {
                    return false;
                };
                let target = Address::of_mapping(mapped as u32);
                description.entry(target).is_none() && !DataType(target.index()).can_be_dummy()
            };
            let mapping = description.objects.get(&direction.mapping(slot));
            let Some((absent, _)) =
                mapping.and_then(|it| active_slots(it).find(|it| is_absent(it.1)))
            else {
                continue;
            };
            let mut configure = |address, change: &dyn Fn(&Value) -> Value| {
                if let Some(entry) = description.entry_mut(address)
                    && let Some(Located { value, span }) = entry.start()
                    && let value = change(value)
                    && (entry.data_type.range().zip(value.integer(127)))
                        .is_some_and(|(range, it)| range.contains(&it))
                {
                    entry.value = Some(Located { value, span: *span });
                }
            };
            configure(Address::new(direction.mapping(slot), 0), &|_| {
                Value::Integer((absent - 1).into())
            });
            if absent == 1 {
                configure(
                    Address::new(direction.communication(slot), 1),
                    &switched_off,
                );
            }
        }
    }

    /// In order of number.
    fn modules(&mut self) -> Vec<Module> {
        let sections = self.sections;
        let numbers = sections
            .in_file_order()
            .filter_map(|section| module_of(section.name()));
        let read = |number| {
            let extensions = sections.starting_at(Name::Extension {
                module: number,
                index: 0,
            });
            let extensions = extensions.map_while(|section| match section.name() {
                Name::Extension { module, index } if module == number => Some((index, section)),
                _ => None,
            });
            let extensions = extensions
                .filter_map(|(index, s)| self.extension(index, s))
                .collect();
            Module {
                number,
                fixed: self.objects(number),
                extensions,
            }
        };
        numbers
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(read)
            .collect()
    }

    fn extension(&mut self, index: u16, section: Section) -> Option<Extension> {
        let pattern = self.entry(section, Address::new(index, 1), None)?;
        let Some(count) = section.written(Key::Count) else {
            self.findings
                .push(section.lacks(&MODULE_COUNT, "Count", ""));
            return None;
        };
        let mut parts = count
            .text
            .split(';')
            .map(|part| number::integer(part.trim()));
        let mut next = || parts.next().flatten().map(|number| number.value);
        let bits_per_module = match (next(), next()) {
            (Some(0), Some(bits @ 1..=64)) => bits as usize,
            (Some(elements @ 1..=254), _) => elements as usize * element_bits(&pattern),
            _ => {
                let message = format!("{} is not a count", quoted(count.text));
                let help = "write 1 to 254 sub-indices, or `0;` and 1 to 64 bits";
                self.findings
                    .push(MODULE_COUNT.at(count.span, message).help(help));
                return None;
            }
        };
        let wrap = section.get(Key::ObjExtend);
        let wrap = wrap.and_then(|field| value::bounded(field, 0..=254, &mut self.findings));
        let wrap = wrap.filter(|&wrap| wrap > 0).map(|wrap| wrap as usize);
        Some(Extension {
            pattern,
            bits_per_module,
            wrap,
        })
    }

    /// Adds the objects of a DCF's connected modules, except those that it describes itself.
    fn connect(&mut self, list: Section, modules: &[Module], objects: &mut BTreeMap<u16, Object>) {
        let mut connected = BTreeMap::<i128, usize>::new();
        for (_, field) in list.numbered() {
            *connected.entry(field.integer().unwrap_or(0)).or_default() += 1;
        }
        let mut arrays = BTreeMap::<u16, (&Extension, usize)>::new();
        for module in modules {
            let Some(copies) = connected.get(&module.number.into()) else {
                continue;
            };
            for (&index, object) in &module.fixed {
                objects.entry(index).or_insert_with(|| object.clone());
            }
            for extension in &module.extensions {
                let array = arrays.entry(extension.pattern.address.index());
                let (_, bits) = array.or_insert((extension, 0));
                *bits = bits.saturating_add(copies.saturating_mul(extension.bits_per_module));
            }
        }
        for (extension, bits) in arrays.into_values() {
            self.extend(
                extension,
                bits.div_ceil(element_bits(&extension.pattern)),
                objects,
            );
        }
    }

    fn extend(&mut self, extension: &Extension, count: usize, objects: &mut BTreeMap<u16, Object>) {
        let Extension { pattern, wrap, .. } = extension;
        let first = pattern.address.index();
        let last = if wrap.is_some() { u16::MAX } else { first };
        let mut left = count;
        for index in first..=last {
            let size = left.min(wrap.unwrap_or(254));
            if size == 0 || !self.budget.admits(pattern, size + 1) {
                return;
            }
            left -= size;
            let elements = (1..=size as u8).map(|sub| element(pattern, Address::new(index, sub)));
            let entries = [size_entry(index, size as u8, pattern)]
                .into_iter()
                .chain(elements);
            let array =
                || Object::new(index, &pattern.name, ObjectKind::Array, pattern.span).with(entries);
            objects.entry(index).or_insert_with(array);
        }
        if left > 0 {
            let message = format!("the connected modules need {count} elements in {first:04X}h");
            let help = "set `ObjExtend`, so that the array goes on at the next index";
            self.findings
                .push(MODULE_COUNT.at(pattern.span, message).help(help));
        }
    }
}
