//! The parameters, types and templates of the application process, which objects refer to.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::xml::{Element, within};
use super::{BROKEN_REFERENCE, DUPLICATE_ELEMENT};
use crate::diagnostic::{Diagnostic, quoted};
use crate::model::DataType;
use crate::reading::field::Field;

/// Types can name each other, even in a circle.
const MAX_TYPE_DEPTH: usize = 8;
/// Many objects may share one definition, and each reads all of it.
const MAX_PARTS: usize = 1024;

pub(super) struct Definitions<'a> {
    by_id: HashMap<&'a str, &'a Element<'a>>,
    /// Some are a Vector tool's.
    pub has_signals: bool,
}

/// A parameter, with the template that it takes the rest from.
#[derive(Clone, Copy)]
pub(super) struct Parameter<'a> {
    pub element: &'a Element<'a>,
    template: Option<&'a Element<'a>>,
}

impl<'a> Definitions<'a> {
    pub fn of(device: &'a Element<'a>, findings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let mut definitions = HashMap::<_, &Element>::new();
        let lists = ["dataTypeList", "templateList", "parameterList"];
        let lists = lists
            .into_iter()
            .flat_map(|name| device.all_at(&["ApplicationProcess"], name));
        for element in lists.flat_map(|list| &list.children) {
            for whole in [element].into_iter().chain(&element.children) {
                within(
                    whole.children.len(),
                    MAX_PARTS,
                    "parts in a parameter or type",
                    whole.span,
                )?;
            }
            let Some(id) = element.attribute("uniqueID") else {
                continue;
            };
            match definitions.entry(id.text) {
                Entry::Vacant(slot) => _ = slot.insert(element),
                Entry::Occupied(first) => findings.push(
                    DUPLICATE_ELEMENT
                        .at(id.span, format!("{} is defined twice", quoted(id.text)))
                        .related(first.get().span, "this one is read")
                        .help("give each its own `uniqueID`, and correct the references"),
                ),
            }
        }
        let has_signals = definitions.keys().any(|id| id.starts_with("UID.VCO."));
        Ok(Self {
            by_id: definitions,
            has_signals,
        })
    }

    pub fn get(&self, id: &str) -> Option<&'a Element<'a>> {
        self.by_id.get(id).copied()
    }

    /// What an attribute of the element refers to, if it has that attribute.
    pub fn follow(
        &self,
        element: &Element,
        attribute: &str,
        findings: &mut Vec<Diagnostic>,
    ) -> Option<&'a Element<'a>> {
        let id = element.attribute(attribute)?;
        self.get(id.text).or_else(|| {
            let finding = BROKEN_REFERENCE.at(
                id.span,
                format!("nothing has the `uniqueID` {}", quoted(id.text)),
            );
            findings.push(finding.help("correct the reference, or add what it names"));
            None
        })
    }

    pub fn parameter(
        &self,
        object: &Element,
        findings: &mut Vec<Diagnostic>,
    ) -> Option<Parameter<'a>> {
        let element = self.follow(object, "uniqueIDRef", findings)?;
        Some(Parameter {
            element,
            template: self.follow(element, "templateIDRef", findings),
        })
    }

    /// The `enum`, `struct`, `array` or `derived` that is an element's type.
    pub fn type_of(
        &self,
        element: &Element,
        findings: &mut Vec<Diagnostic>,
    ) -> Option<&'a Element<'a>> {
        self.follow(element.child("dataTypeIDRef")?, "uniqueIDRef", findings)
    }

    /// The element that names the basic type of a parameter, or of its array's elements.
    pub fn basic_type(
        &self,
        parameter: Parameter<'a>,
        findings: &mut Vec<Diagnostic>,
    ) -> Option<(DataType, &'a Element<'a>)> {
        parameter.sources().find_map(|mut element| {
            for _ in 0..MAX_TYPE_DEPTH {
                let mut parts = element.children.iter();
                if let Some((data_type, part)) =
                    parts.find_map(|it| Some((simple_type(it.name)?, it)))
                {
                    return Some((
                        bit_string(element)
                            .filter(|_| data_type == DataType::OCTET_STRING)
                            .unwrap_or(data_type),
                        part,
                    ));
                }
                element = self.type_of(element, findings)?;
            }
            None
        })
    }
}

impl<'a> Parameter<'a> {
    pub fn sources(self) -> impl Iterator<Item = &'a Element<'a>> {
        [self.element].into_iter().chain(self.template)
    }

    pub fn attribute(self, name: &str) -> Option<Field<'a>> {
        self.sources().find_map(|element| element.attribute(name))
    }

    pub fn child(self, name: &'static str) -> Option<&'a Element<'a>> {
        self.sources().find_map(|element| element.child(name))
    }

    /// The `value` of a child such as `defaultValue`.
    pub fn value(self, name: &'static str) -> Option<Field<'a>> {
        self.child(name)?.attribute("value")
    }

    /// A tool's own setting.
    pub fn property(self, name: &str) -> Option<Field<'a>> {
        let parts = self.element.children.iter();
        let mut properties = parts.filter(|it| it.name == "property");
        properties
            .find(|it| it.attribute("name").is_some_and(|own| own.text == name))?
            .attribute("value")
    }
}

/// The unsigned type as long as a `derived` string of bits.
pub(super) fn bit_string(derived: &Element) -> Option<DataType> {
    let count = derived
        .child("count")?
        .child("defaultValue")?
        .attribute("value")?
        .integer()?;
    if count == 1 {
        Some(DataType::BOOLEAN)
    } else {
        DataType::from_short_name(&format!("u{count}"))
    }
}

/// The types of IEC 61131-3.
pub(super) fn simple_type(name: &str) -> Option<DataType> {
    Some(match name {
        "BOOL" => DataType::BOOLEAN,
        "SINT" | "CHAR" => DataType::INTEGER8,
        "INT" => DataType::INTEGER16,
        "DINT" => DataType::INTEGER32,
        "LINT" => DataType::INTEGER64,
        "USINT" | "BYTE" => DataType::UNSIGNED8,
        "UINT" | "WORD" => DataType::UNSIGNED16,
        "UDINT" | "DWORD" => DataType::UNSIGNED32,
        "ULINT" | "LWORD" => DataType::UNSIGNED64,
        "REAL" => DataType::REAL32,
        "LREAL" => DataType::REAL64,
        "STRING" => DataType::VISIBLE_STRING,
        "WSTRING" => DataType::UNICODE_STRING,
        "BITSTRING" => DataType::OCTET_STRING,
        _ => return None,
    })
}

/// An element's `label` or `description`: the English one, else the first that is not empty.
pub(super) fn in_words<'a>(element: &'a Element, name: &str) -> Option<&'a str> {
    let texts = element
        .children
        .iter()
        .filter(|it| it.name == name && it.content().is_some());
    let is_english = |it: &&Element| {
        it.attribute("lang")
            .is_some_and(|lang| lang.text.starts_with("en"))
    };
    let mut first = texts.clone();
    Some(
        texts
            .into_iter()
            .find(is_english)
            .or_else(|| first.next())?
            .content()?
            .text,
    )
}
