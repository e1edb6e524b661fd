//! From the object list to objects.

use std::collections::BTreeMap;

use super::entry::Implied;
use super::parameters::{Parameter, in_words};
use super::xml::Element;
use super::{DUPLICATE_ELEMENT, MISSING_ELEMENT, Reader, UNKNOWN_ELEMENT};
use crate::diagnostic::{Located, Span, nearest, quoted};
use crate::model::{Address, DataType, Notation, Object, ObjectKind, Place};
use crate::reading::field::Field;
use crate::reading::{entry, value};

#[rustfmt::skip]
const ATTRIBUTES: [&str; 16] = [
    "index", "subIndex", "name", "objectType", "dataType", "lowLimit", "highLimit", "accessType", "defaultValue",
    "actualValue", "denotation", "PDOmapping", "objFlags", "uniqueIDRef", "subNumber", "rangeSelector",
];

/// An object or sub-object, with the parameter that supplies what its attributes leave out.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub element: &'a Element<'a>,
    pub parameter: Option<Parameter<'a>>,
}

impl<'a> Item<'a> {
    pub fn name(self) -> &'a str {
        let label = || in_words(self.parameter?.element, "label");
        self.element
            .attribute("name")
            .map(|it| it.text.trim())
            .or_else(label)
            .unwrap_or("")
    }

    /// A value that the attribute and the parameter's child both call `name`.
    pub fn value(self, name: &'static str) -> Option<Field<'a>> {
        self.element
            .attribute(name)
            .or_else(|| self.parameter?.value(name))
    }

    /// CANopenEditor keeps objects in its file that the device does not have.
    fn is_absent(self) -> bool {
        let disabled = self.parameter.and_then(|it| it.property("CO_disabled"));
        disabled.is_some_and(|it| it.text.eq_ignore_ascii_case("true"))
            || entry::is_null(self.element.attribute("objectType"))
    }
}

impl<'a> Reader<'a> {
    pub(super) fn objects(&mut self, network: &'a Element<'a>) {
        let Some(list) = network.at(&["ApplicationLayers", "CANopenObjectList"]) else {
            let finding = MISSING_ELEMENT.at(network.span, "the file has no `CANopenObjectList`");
            self.findings.push(
                finding.help("it belongs in the communication profile's `ApplicationLayers`"),
            );
            self.description
                .omissions
                .listed
                .extend([0x1000, 0x1001, 0x1017, 0x1018]);
            return;
        };
        self.description.info.objects_span = list.span;
        for (index, item) in self.numbered(list, "CANopenObject", "index") {
            if self.budget.is_overdrawn() {
                return;
            }
            let object = self.object(index, item);
            if object.entries.is_empty()
                && (!object.has_subindices() || item.element.child("CANopenSubObject").is_some())
            {
                self.description.omissions.objects.insert(index);
            }
            if !object.entries.is_empty() || object.has_subindices() {
                self.description.objects.insert(index, object);
            }
        }
    }

    pub(super) fn required<'e>(
        &mut self,
        element: &'e Element,
        attribute: &str,
    ) -> Option<Field<'e>> {
        element.attribute(attribute).or_else(|| {
            let message = format!(
                "this `{}` has no `{attribute}`, and is left out",
                element.name
            );
            self.findings
                .push(MISSING_ELEMENT.at(element.span, message).help("add it"));
            None
        })
    }

    /// The children of this name, by their index or sub-index.
    fn numbered<T: TryFrom<u32> + Ord>(
        &mut self,
        parent: &'a Element<'a>,
        name: &'static str,
        attribute: &str,
    ) -> BTreeMap<T, Item<'a>> {
        let mut items = BTreeMap::<T, Item>::new();
        for element in &parent.children {
            self.check_names(element, name);
            if element.name != name {
                continue;
            }
            let item = Item {
                element,
                parameter: self.definitions.parameter(element, self.findings),
            };
            let Some(field) = self
                .required(element, attribute)
                .filter(|_| !item.is_absent())
            else {
                continue;
            };
            let Some(number) = self.hex(field) else {
                continue;
            };
            let first = items.entry(number).or_insert(item).element;
            if first.span != element.span {
                self.findings.push(
                    DUPLICATE_ELEMENT
                        .at(field.span, format!("this `{attribute}` appears twice"))
                        .related(first.span, "this one is read")
                        .help(
                            "correct one of the two, or merge them if they describe the same thing",
                        ),
                );
            }
        }
        items
    }

    fn check_names(&mut self, element: &Element, expected: &str) {
        let unknown = |span, name, known| {
            UNKNOWN_ELEMENT
                .at(
                    span,
                    format!("{} is unknown here, and is skipped", quoted(name)),
                )
                .help(format!("did you mean `{known}`?"))
        };
        if element.name != expected {
            return self
                .findings
                .push(unknown(element.span, element.name, expected));
        }
        for (name, span) in element.attribute_names() {
            if !ATTRIBUTES
                .iter()
                .any(|known| known.eq_ignore_ascii_case(name))
            {
                self.findings
                    .extend(nearest(name, ATTRIBUTES).map(|known| unknown(span, name, known)));
            }
        }
    }

    fn object(&mut self, index: u16, item: Item<'a>) -> Object {
        let children = self.numbered::<u8>(item.element, "CANopenSubObject", "subIndex");
        let (kind, kind_place) = self.kind(
            index,
            item,
            children.values().next().map(|it| it.element.span),
        );
        let mut object = Object {
            kind_place,
            ..Object::new(index, item.name(), kind, item.element.span)
        };
        if !object.has_subindices() {
            let implied = if kind == ObjectKind::Domain {
                Implied::Declared(DataType::DOMAIN)
            } else {
                Implied::Nothing
            };
            return object.with(self.entry(item, Address::new(index, 0), implied));
        }
        // An editor's count includes the sub-objects that it has switched off.
        let absent = item.element.all("CANopenSubObject").count() - children.len();
        object.sub_number = item
            .element
            .attribute("subNumber")
            .filter(|_| absent == 0)
            .and_then(|field| {
                Some(Located {
                    value: value::bounded(field, 0..=256, self.findings)? as u16,
                    span: field.span,
                })
            });
        let flags = self.flags(item);
        let element_type = self
            .data_type(item)
            .ok()
            .flatten()
            .filter(|_| kind == ObjectKind::Array);
        for (subindex, child) in children {
            let address = Address::new(index, subindex);
            let declared = child
                .element
                .attribute("objectType")
                .and_then(|it| entry::kind(it, true, self.findings));
            let first = object.entries.iter().find(|it| it.address.subindex() > 0);
            let implied = match (declared, element_type) {
                (Some(ObjectKind::Domain), _) => Implied::Declared(DataType::DOMAIN),
                _ if subindex == 0 => Implied::Guessed(DataType::UNSIGNED8),
                (_, Some(data_type)) => Implied::Declared(data_type.value),
                _ => first
                    .filter(|_| kind == ObjectKind::Array)
                    .map_or(Implied::Nothing, |it| Implied::Guessed(it.data_type)),
            };
            let Some(mut entry) = self.entry(child, address, implied) else {
                self.description.omissions.entries.insert(address);
                continue;
            };
            entry.flags.0 |= flags.0;
            object.entries.push(entry);
        }
        object
    }

    fn kind(&mut self, index: u16, item: Item, child: Option<Span>) -> (ObjectKind, Place) {
        let field = item.element.attribute("objectType");
        let declared = field.map_or(Some(ObjectKind::Var), |it| {
            entry::kind(it, false, self.findings)
        });
        let span = field.map_or(item.element.span, |it| it.span);
        let kind = match (declared, child) {
            (Some(kind), Some(child)) if !kind.has_subindices() => {
                let finding =
                    entry::has_sub_objects(&format!("{index:04X}h"), kind, span, Notation::Xml);
                self.findings.push(finding.related(child, "a sub-object"));
                ObjectKind::Record
            }
            (Some(kind), _) => kind,
            (None, Some(_)) => ObjectKind::Record,
            (None, None) => ObjectKind::Var,
        };
        (
            kind,
            Place {
                span,
                is_doubtful: declared != Some(kind),
            },
        )
    }
}
