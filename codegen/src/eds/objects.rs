//! From sections to objects.

use std::collections::BTreeMap;

use super::entry::flags_of;
use super::ini::{Key, Section};
use super::name::Name;
use super::{Reader, value};
use crate::diagnostic::{quoted, rules};
use crate::model::{Address, DataType, Entry, Object, ObjectKind};

rules! {
    OBJECT_TYPE: Error "object-type" "An object type is unknown, or contradicts the sub-objects"
    "`ObjectType` is 0x2 (DOMAIN), 0x5 (DEFTYPE), 0x6 (DEFSTRUCT), 0x7 (VAR, the default), 0x8 \
     (ARRAY) or 0x9 (RECORD). Only DEFSTRUCT, ARRAY and RECORD have sub-objects, and a sub-object \
     cannot have any itself. An object that has sub-objects is read as a RECORD whatever it says.";
    ORPHAN_SUB_OBJECT: Error "orphan-sub-object" "A sub-object's parent has no section"
    "`[2000sub1]` needs `[2000]`, which gives the object's name and type. Other tools skip the \
     sub-object or refuse the file. It is read as part of a RECORD without a name.";
}

const KINDS: [(i128, &str, ObjectKind); 6] = [
    (2, "DOMAIN", ObjectKind::Domain),
    (5, "DEFTYPE", ObjectKind::DefType),
    (6, "DEFSTRUCT", ObjectKind::DefStruct),
    (7, "VAR", ObjectKind::Var),
    (8, "ARRAY", ObjectKind::Array),
    (9, "RECORD", ObjectKind::Record),
];

pub fn kind_name(kind: ObjectKind) -> &'static str {
    KINDS
        .iter()
        .find(|known| known.2 == kind)
        .map_or("", |known| known.1)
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
                None => self.object(index, first, &children),
                Some(_) => self.orphans(index, &children),
            };
            if !object.entries.is_empty() || object.has_subindices() {
                objects.insert(index, object);
            }
        }
        objects
    }

    fn object(&mut self, index: u16, section: Section, children: &[(u8, Section)]) -> Object {
        let compact = section.get(Key::CompactSubObj);
        let compact = compact.and_then(|field| self.compact_size(field));
        let kind = self.kind(
            section,
            compact.is_some(),
            children.first().map(|child| child.1),
        );
        let mut object = Object {
            index,
            name: String::new(),
            kind,
            entries: Vec::new(),
            span: section.span(),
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
        if let Some(size) = compact {
            self.spell_out(&mut object, section, size);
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
        Object {
            index,
            name: String::new(),
            kind: ObjectKind::Record,
            entries: self.sub_objects(index, children, None),
            span: first.span(),
        }
    }

    fn sub_objects(
        &mut self,
        index: u16,
        children: &[(u8, Section)],
        shared: Option<DataType>,
    ) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(children.len());
        for &(subindex, section) in children {
            let implied = match self.declared_kind(section) {
                Ok(Some(ObjectKind::Domain)) => Some(DataType::DOMAIN),
                _ if subindex == 0 => Some(DataType::UNSIGNED8),
                _ => shared,
            };
            entries.extend(self.entry(section, Address::new(index, subindex), implied));
        }
        entries
    }

    fn kind(&mut self, section: Section, is_compact: bool, child: Option<Section>) -> ObjectKind {
        use ObjectKind::{Array, DefStruct, Record, Var};
        let declared = self.declared_kind(section);
        let inferred = match (declared, child) {
            (Ok(Some(kind @ (Array | Record | DefStruct))), _) => return kind,
            (_, Some(_)) => Record,
            _ if is_compact => Array,
            _ => return declared.ok().flatten().unwrap_or(Var),
        };
        if let Ok(declared) = declared {
            let span = section
                .get(Key::ObjectType)
                .map_or(section.span(), |field| field.span);
            let declared = kind_name(declared.unwrap_or(Var));
            let message = format!("{} is a {declared}, but has sub-objects", section.label());
            let mut finding = OBJECT_TYPE.at(span, message);
            if let Some(child) = child {
                finding = finding.related(child.span(), "a sub-object");
            }
            let help = "write `ObjectType=0x8` for an ARRAY or `0x9` for a RECORD";
            self.findings.push(finding.help(help));
        }
        inferred
    }

    /// An error has been reported.
    fn declared_kind(&mut self, section: Section) -> Result<Option<ObjectKind>, ()> {
        let Some(field) = section.get(Key::ObjectType) else {
            return Ok(None);
        };
        let number = field.integer();
        let known = KINDS.iter().find(|(code, word, _)| match number {
            Some(number) => number == *code,
            None => word.eq_ignore_ascii_case(field.text()),
        });
        let is_sub_object = matches!(
            section.name(),
            Name::Object {
                subindex: Some(_),
                ..
            }
        );
        let (message, help) = match known {
            None => (
                format!("{} is not an object type", quoted(field.text())),
                "write `0x7` for a VAR, `0x8` for an ARRAY or `0x9` for a RECORD",
            ),
            Some((6 | 8 | 9, word, _)) if is_sub_object => (
                format!("a sub-object cannot be of type {word}"),
                "write `0x7`",
            ),
            Some(&(code, _, kind)) => {
                if number.is_none() {
                    self.findings
                        .push(value::misspelt(field, "is a word", &format!("0x{code}")));
                }
                return Ok(Some(kind));
            }
        };
        self.findings
            .push(OBJECT_TYPE.at(field.span, message).help(help));
        Err(())
    }
}
