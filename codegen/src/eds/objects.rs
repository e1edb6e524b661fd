//! From sections to objects.

use std::collections::BTreeMap;

use super::Reader;
use super::entry::flags_of;
use super::ini::{Key, Section};
use super::name::{Name, OBJECT_LISTS};
use crate::diagnostic::{Span, rules};
use crate::model::{Address, DataType, Description, Entry, Notation, Object, ObjectKind, Place};
use crate::reading::entry;
use crate::reading::field::Field;

rules! {
    ORPHAN_SUB_OBJECT: Error "orphan-sub-object" ["CiA 306, 4.6.3.2"]
    "A sub-object's parent has no section"
    "`[2000sub1]` needs `[2000]`, which gives the object's name and type. Other tools skip the \
     sub-object or refuse the file. It is read as part of a RECORD without a name.";
}

fn index_of(section: Section, of_module: u16) -> Option<(u16, Option<u8>)> {
    match section.name() {
        Name::Object {
            module,
            index,
            subindex,
        } if module == of_module => Some((index, subindex)),
        _ => None,
    }
}

impl Reader<'_> {
    /// The objects of the device, or the fixed objects of a module.
    pub(super) fn objects(&mut self, module: u16) -> BTreeMap<u16, Object> {
        let first = Name::Object {
            module,
            index: 0,
            subindex: None,
        };
        let sections = self.sections.starting_at(first);
        let sections: Vec<_> = sections
            .map_while(|s| Some((index_of(s, module)?, s)))
            .collect();

        let mut objects = BTreeMap::new();
        for group in sections.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
            if self.budget.is_overdrawn() {
                break;
            }
            let ((index, subindex), first) = group[0];
            let children = group
                .iter()
                .filter_map(|&((_, sub), section)| Some((sub?, section)));
            let children: Vec<_> = children.collect();
            let object = match subindex {
                None if children.is_empty() && entry::is_null(first.get(Key::ObjectType)) => {
                    continue;
                }
                None => self.object(index, first, &children),
                Some(_) => self.orphans(index, &children),
            };
            if object.entries.is_empty() && !(object.has_subindices() && children.is_empty()) {
                self.omissions.objects.insert(index);
            }
            if !object.entries.is_empty() || object.has_subindices() {
                objects.insert(index, object);
            }
        }
        objects
    }

    pub(super) fn note_listed_objects(&mut self, description: &Description) {
        let lists = OBJECT_LISTS
            .iter()
            .filter_map(|name| self.sections.header(name));
        let listed = lists
            .flat_map(Section::numbered)
            .filter_map(|(_, field)| Some(field.located::<u16>()?.value));
        self.omissions.listed = listed
            .filter(|index| !description.objects.contains_key(index))
            .collect();
    }

    fn object(&mut self, index: u16, section: Section, children: &[(u8, Section)]) -> Object {
        let compact = section.get(Key::CompactSubObj);
        let compact = compact.and_then(|field| self.compact_size(field));
        let child = children.first().map(|child| child.1.span());
        let (kind, kind_place) = self.kind(section, compact.is_some(), child);
        let mut object = Object {
            kind_place,
            ..Object::new(index, "", kind, section.span())
        };
        if !object.has_subindices() {
            let implied = (kind == ObjectKind::Domain).then_some(DataType::DOMAIN);
            if let Some(entry) = self.entry(section, Address::new(index, 0), implied) {
                object.name.clone_from(&entry.name);
                object.entries = vec![entry];
            }
            return object;
        }
        object.name = self.parameter_name(section);
        let shared = section.get(Key::DataType).and_then(|field| field.integer());
        let shared = shared.and_then(|code| Some(DataType(code.try_into().ok()?)));
        object.entries = self.sub_objects(index, children, shared.filter(|t| t.name().is_some()));
        match compact {
            Some(size) => self.spell_out(&mut object, section, size),
            None => {
                object.sub_number = section
                    .get(Key::SubNumber)
                    .and_then(Field::located)
                    .filter(|it| it.value <= 256)
            }
        }
        self.apply_lists(&mut object, section, compact);
        let flags = flags_of(section);
        for entry in &mut object.entries {
            entry.flags.0 |= flags.0;
        }
        object
    }

    fn orphans(&mut self, index: u16, children: &[(u8, Section)]) -> Object {
        let first = children[0].1;
        let finding =
            ORPHAN_SUB_OBJECT.at(first.span(), format!("{} has no parent", first.label()));
        self.findings
            .push(finding.help(format!("add a section for object {index:04X}h")));
        self.omissions.objects.insert(index);
        Object::new(index, "", ObjectKind::Record, first.span())
            .with(self.sub_objects(index, children, None))
    }

    fn sub_objects(
        &mut self,
        index: u16,
        children: &[(u8, Section)],
        shared: Option<DataType>,
    ) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(children.len());
        for &(subindex, section) in children {
            let (address, declared) = (Address::new(index, subindex), section.get(Key::ObjectType));
            let mut read = || {
                let implied =
                    match declared.and_then(|field| entry::kind(field, true, &mut self.findings)) {
                        Some(ObjectKind::Domain) => Some(DataType::DOMAIN),
                        _ if subindex == 0 => Some(DataType::UNSIGNED8),
                        _ => shared,
                    };
                self.entry(section, address, implied)
            };
            match (!entry::is_null(declared)).then(&mut read).flatten() {
                Some(entry) => entries.push(entry),
                None => _ = self.omissions.entries.insert(address),
            }
        }
        entries
    }

    fn kind(
        &mut self,
        section: Section,
        is_compact: bool,
        child: Option<Span>,
    ) -> (ObjectKind, Place) {
        let field = section.get(Key::ObjectType);
        let declared = match field {
            Some(field) if !entry::is_null(Some(field)) => {
                entry::kind(field, false, &mut self.findings)
            }
            _ => Some(ObjectKind::Var),
        };
        let span = field.map_or(section.span(), |field| field.span);
        let kind = match (declared, child) {
            (Some(kind), _) if kind.has_subindices() => kind,
            (_, Some(_)) => ObjectKind::Record,
            _ if is_compact => ObjectKind::Array,
            _ => declared.unwrap_or(ObjectKind::Var),
        };
        if let Some(declared) = declared.filter(|&declared| declared != kind) {
            let finding = entry::has_sub_objects(&section.label(), declared, span, Notation::Ini);
            self.findings.push(match child {
                Some(child) => finding.related(child, "a sub-object"),
                None => finding,
            });
        }
        (
            kind,
            Place {
                span,
                is_doubtful: declared != Some(kind),
            },
        )
    }
}
