//! The documentation, unit, choices and bits that a parameter gives its entry.

use std::sync::Arc;

use super::Reader;
use super::objects::Item;
use super::parameters::{Parameter, bit_string, in_words, simple_type};
use super::xml::Element;
use crate::model::meaning::{Run, joined};
use crate::model::{Bits, Choice, Entry, Meaning, Unit, Value};
use crate::reading::field::Field;
use crate::reading::value;

/// The name of a field that only fills a gap.
pub(crate) const SPARE: &str = "reserved";

impl<'a> Reader<'a> {
    pub(super) fn meaning(&mut self, entry: &Entry, item: Item<'a>) -> Option<Arc<Meaning>> {
        let mut meaning = Meaning {
            unit: self.unit_of_signal(entry),
            ..Meaning::default()
        };
        if let Some(parameter) = item.parameter {
            let documentation = parameter
                .sources()
                .find_map(|it| in_words(it, "description"));
            meaning.documentation = documentation.map(str::to_owned);
            meaning.unit = unit(parameter).or(meaning.unit);
            let defined = parameter
                .sources()
                .find_map(|it| self.definitions.type_of(it, self.findings));
            let parts = defined.map_or(&[][..], |it| &it.children[..]);
            if entry.data_type.is_integer() {
                meaning.bits = self.bits(entry, parts);
            }
            if entry.data_type.is_integer() && entry.data_type.bits() <= Some(32) {
                meaning.choices = choices(entry, parts, "enumValue");
                let allowed = self.allowed_values(item);
                // Beside a range, single values only give names to some of it.
                if meaning.choices.is_empty() && allowed.iter().all(|it| it.name != "range") {
                    meaning.choices = choices(entry, allowed, "value");
                } else if meaning.choices.is_empty() {
                    meaning.runs = runs(entry, allowed)
                        .filter(|it| it.len() > 1)
                        .unwrap_or_default();
                }
            }
        }
        let names = meaning
            .choices
            .iter()
            .map(|it| &it.name)
            .chain(meaning.bits.iter().map(|it| &it.name));
        let mut texts = names
            .chain(&meaning.documentation)
            .chain(meaning.unit.iter().map(|it| &it.symbol));
        let is_admitted = texts.all(|text| self.budget.admits_text(Some(text), entry.span));
        let is_admitted = is_admitted
            && meaning
                .runs
                .iter()
                .all(|_| self.budget.admits_text(Some(""), entry.span));
        (is_admitted && meaning != Meaning::default()).then(|| Arc::new(meaning))
    }

    /// The flags among the fields of a `struct`, which lie in order from bit 0.
    fn bits(&mut self, entry: &Entry, parts: &[Element]) -> Vec<Bits> {
        let (mut bits, mut position) = (Vec::new(), 0_u8);
        for field in parts.iter().filter(|it| it.name == "varDeclaration") {
            let own = field.children.iter().find_map(|it| simple_type(it.name));
            let width = match own.and_then(|it| it.bits()) {
                Some(width) => Some(width),
                None if own.is_some() => field
                    .attribute("size")
                    .and_then(Field::located)
                    .map(|it| it.value),
                None => self
                    .definitions
                    .type_of(field, self.findings)
                    .and_then(bit_string)
                    .and_then(|it| it.bits()),
            };
            let Some(width) = width.filter(|_| Some(position) < entry.data_type.bits()) else {
                break;
            };
            let name = field
                .attribute("name")
                .filter(|name| width == 1 && name.text != SPARE);
            bits.extend(name.map(|name| Bits {
                name: name.text.to_owned(),
                position,
            }));
            position = position.saturating_add(width);
        }
        bits
    }

    /// Vector's tools keep a signal's unit in the names of declarations, found by the entry's address.
    fn unit_of_signal(&self, entry: &Entry) -> Option<Unit> {
        if !self.definitions.has_signals {
            return None;
        }
        let (index, subindex) = (entry.address.index(), entry.address.subindex());
        let object = format!("UID.VCO.SIGNAL.OBJ{index:04X}");
        let attributes = |signal| {
            let of_sub_object = self
                .definitions
                .get(&format!("{object}sub{subindex:X}.{signal}.ATTR"));
            of_sub_object.or_else(|| {
                self.definitions
                    .get(&format!("{object}.{signal}.ATTR"))
                    .filter(|_| subindex == 0)
            })
        };
        let declarations = attributes(1).filter(|_| attributes(2).is_none())?;
        let text = |ending| {
            let has_ending = |it: &&Element| {
                it.attribute("uniqueID")
                    .is_some_and(|id| id.text.ends_with(ending))
            };
            Some(
                declarations
                    .children
                    .iter()
                    .find(has_ending)?
                    .attribute("name")?
                    .text,
            )
        };
        Unit::without_offset(text(".UNIT")?, &[text(".FACTOR")], text(".OFFSET"))
    }
}

impl Unit {
    fn without_offset(
        symbol: &str,
        factors: &[Option<&str>],
        offset: Option<&str>,
    ) -> Option<Self> {
        let factors = factors
            .iter()
            .flatten()
            .map(|text| text.trim().parse::<f64>().ok());
        let factor: f64 = factors.product::<Option<_>>()?;
        let is_plain = offset.is_none_or(|text| text.trim().parse() == Ok(0.0));
        (is_plain && factor.is_normal() && factor > 0.0).then(|| Self {
            factor,
            symbol: symbol.to_owned(),
        })
    }
}

fn unit(parameter: Parameter) -> Option<Unit> {
    let unit = parameter.child("unit")?;
    let factors = [
        unit.attribute("multiplier"),
        parameter.attribute("multiplier"),
    ]
    .map(|it| Some(it?.text));
    Unit::without_offset(
        in_words(unit, "label")?,
        &factors,
        parameter.attribute("offset").map(|it| it.text),
    )
}

/// None unless each value can be read. A value without a label has an empty name.
fn choices(entry: &Entry, parts: &[Element], name: &str) -> Vec<Choice> {
    let choices = parts.iter().filter(|it| it.name == name).map(|part| {
        let value = number(entry, part)?;
        Some(Choice {
            name: in_words(part, "label").unwrap_or("").to_owned(),
            value,
        })
    });
    choices.collect::<Option<_>>().unwrap_or_default()
}

fn number(entry: &Entry, element: &Element) -> Option<i128> {
    match value::typed(
        element.attribute("value")?,
        entry.data_type,
        None,
        &mut Vec::new(),
    )?
    .value
    {
        Value::Integer(number) => Some(number),
        _ => None,
    }
}

fn runs(entry: &Entry, allowed: &[Element]) -> Option<Vec<Run>> {
    let runs = allowed
        .iter()
        .filter(|it| matches!(it.name, "range" | "value"))
        .map(|part| match part.name {
            "range" => Some((
                number(entry, part.child("minValue")?)?,
                number(entry, part.child("maxValue")?)?,
            )),
            _ => number(entry, part).map(|it| (it, it)),
        });
    runs.collect::<Option<_>>().map(joined)
}
