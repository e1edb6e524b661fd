//! From an object or sub-object, and its parameter, to an entry.

use super::objects::Item;
use super::parameters::in_words;
use super::xml::Element;
use super::{Reader, UNREAD_PART};
use crate::diagnostic::{Located, quoted};
use crate::model::{Access, Address, DataType, Entry, Notation, ObjFlags, Places, Value};
use crate::reading::entry::{self, INCOMPLETE_ENTRY, UNKNOWN_ACCESS, Values};
use crate::reading::field::Field;
use crate::reading::value::MALFORMED_VALUE;

/// The type of an entry that gives none itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Implied {
    /// By its object type, or by its array.
    Declared(DataType),
    Guessed(DataType),
    Nothing,
}

/// The flaw has been reported.
pub(super) struct Reported;

impl<'a> Reader<'a> {
    pub(super) fn entry(
        &mut self,
        item: Item<'a>,
        address: Address,
        implied: Implied,
    ) -> Option<Entry> {
        let earlier = self.findings.len();
        let entry = self.read_entry(item, address, implied).ok();
        let is_kept = |entry: &Entry| entry.value.is_some() && !entry.places.access.is_doubtful;
        if item.value("actualValue").is_some() && !entry.as_ref().is_some_and(is_kept) {
            let errors = self.findings[earlier..].iter().filter(|it| it.is_error());
            self.description
                .omissions
                .settings
                .extend(errors.map(|it| it.span));
        }
        let denotation = || in_words(item.parameter?.child("denotation")?, "label");
        let denotation = item
            .element
            .attribute("denotation")
            .map(|it| it.text)
            .or_else(denotation);
        let entry = entry.filter(|entry| {
            self.budget.admits(entry, 1) && self.budget.admits_text(denotation, entry.span)
        })?;
        self.description
            .denotations
            .extend(denotation.map(|text| (address, text.to_owned())));
        Some(entry)
    }

    fn read_entry(
        &mut self,
        item: Item<'a>,
        address: Address,
        implied: Implied,
    ) -> Result<Entry, Reported> {
        let (span, earlier) = (item.element.span, self.findings.len());
        let is_domain = implied == Implied::Declared(DataType::DOMAIN);
        let data_type = match (self.data_type(item)?, implied) {
            (Some(data_type), _) => data_type,
            (None, Implied::Declared(value)) => Located { value, span },
            (None, Implied::Guessed(value)) => {
                self.lacks(
                    item,
                    address,
                    "dataType",
                    &format!("; it is read as {value}"),
                );
                Located { value, span }
            }
            (None, Implied::Nothing) => {
                self.lacks(item, address, "dataType", ", so the entry is left out");
                return Err(Reported);
            }
        };
        let access_field = item
            .element
            .attribute("accessType")
            .or_else(|| item.parameter?.attribute("access"));
        let access = match access_field {
            Some(field) => self.access(field)?,
            None if item.parameter.is_some() => Access::Ro,
            None if is_domain => Access::Rw,
            None => {
                self.lacks(item, address, "accessType", "; it is read as `ro`");
                Access::Ro
            }
        };
        let mut entry = Entry::new(address, item.name(), data_type.value, access, span);
        let mapping = item.element.attribute("PDOmapping");
        self.mapping(&mut entry, mapping);
        entry.flags = self.flags(item);
        self.values(&mut entry, item);
        let capacity = item
            .parameter
            .and_then(|it| it.property("CO_stringLengthMin"));
        entry.capacity = capacity.and_then(Field::located).map(|it| it.value);
        entry.meaning = self.meaning(&entry, item);

        let place = |field| entry::place(field, span, &self.findings[earlier..]);
        entry.places = Places {
            data_type: data_type.span.into(),
            access: place(access_field),
            pdo_mappable: place(mapping),
            is_value_lost: place(item.value("actualValue")).is_doubtful
                || (entry.value.is_none() && place(item.value("defaultValue")).is_doubtful),
        };
        entry.places.data_type.is_doubtful = entry.data_type.name().is_none();
        // The mapping gives the direction.
        entry.places.access.is_doubtful |= entry.places.pdo_mappable.is_doubtful;
        entry.places.access.is_doubtful |=
            access_field.is_none() && item.parameter.is_none() && !is_domain;
        Ok(entry)
    }

    fn lacks(&mut self, item: Item, address: Address, attribute: &str, consequence: &str) {
        // Otherwise the broken reference is the cause, and has been reported.
        if item.parameter.is_some() || item.element.attribute("uniqueIDRef").is_none() {
            let finding = INCOMPLETE_ENTRY.at(
                item.element.span,
                format!("{address} has no `{attribute}`{consequence}"),
            );
            self.findings
                .push(finding.help("add the attribute, or refer to a parameter that gives it"));
        }
    }

    /// The attribute comes first, because it tells more types apart than a parameter can.
    pub(super) fn data_type(
        &mut self,
        item: Item<'a>,
    ) -> Result<Option<Located<DataType>>, Reported> {
        if let Some(field) = item.element.attribute("dataType") {
            let value = DataType(self.hex(field).ok_or(Reported)?);
            let is_structure = item.element.child("CANopenSubObject").is_some();
            if value.name().is_none() && value.0 != 0 && !is_structure && !self.is_defined(value) {
                self.findings
                    .push(entry::unknown_type(value, field.span, Notation::Xml));
            }
            if value.name().is_some() || (value.0 != 0 && !is_structure) {
                return Ok(Some(Located {
                    value,
                    span: field.span,
                }));
            }
        }
        let basic = item
            .parameter
            .and_then(|it| self.definitions.basic_type(it, self.findings));
        Ok(basic.map(|(value, element)| {
            let is_domain = value == DataType::OCTET_STRING && item.value("defaultValue").is_none();
            Located {
                value: if is_domain { DataType::DOMAIN } else { value },
                span: element.span,
            }
        }))
    }

    /// Objects are read in order of index, so the definitions come before their uses.
    fn is_defined(&self, data_type: DataType) -> bool {
        (0x40..=0xFFF).contains(&data_type.0) && self.description.has_object(data_type.0)
    }

    fn access(&mut self, field: Field) -> Result<Access, Reported> {
        if field.name.eq_ignore_ascii_case("accessType") {
            return Ok(entry::access(field, self.findings));
        }
        Ok(match field.text.trim() {
            "const" => Access::Const,
            "read" => Access::Ro,
            "write" => Access::Wo,
            "readWrite" => Access::Rw,
            "readWriteInput" => Access::Rwr,
            "readWriteOutput" => Access::Rww,
            "noAccess" => {
                let finding = UNREAD_PART.at(field.span, "an entry without access is left out");
                self.findings
                    .push(finding.help("give it an access, if the bus can reach it"));
                return Err(Reported);
            }
            other => {
                let finding = UNKNOWN_ACCESS.at(
                    field.span,
                    format!("{} is not an access; it is read as `read`", quoted(other)),
                );
                self.findings
                    .push(finding.help("write `const`, `read`, `write` or `readWrite`"));
                Access::Ro
            }
        })
    }

    fn mapping(&mut self, entry: &mut Entry, field: Option<Field>) {
        let Some(field) = field else {
            return;
        };
        let writable = match field.text.trim().to_ascii_lowercase().as_str() {
            "no" => return,
            "optional" | "default" => entry.access,
            "tpdo" => Access::Rwr,
            "rpdo" => Access::Rww,
            _ => {
                let finding = MALFORMED_VALUE.at(
                    field.span,
                    format!("{} is not a kind of mapping", quoted(field.text)),
                );
                return self
                    .findings
                    .push(finding.help("write `no`, `optional`, `default`, `TPDO` or `RPDO`"));
            }
        };
        entry.pdo_mappable = true;
        // Tools disagree on which way a parameter's `Input` and `Output` go, but not on this.
        if entry.access.is_readable() && entry.access.is_writable() {
            entry.access = writable;
        }
    }

    /// The two bits that an EDS has too.
    pub(super) fn flags(&mut self, item: Item) -> ObjFlags {
        let flags = item
            .element
            .attribute("objFlags")
            .and_then(|field| self.hex::<u32>(field));
        ObjFlags(flags.unwrap_or(0) & 3)
    }

    /// A parameter's `allowedValues`, or those of the template that it names.
    pub(super) fn allowed_values(&mut self, item: Item<'a>) -> &'a [Element<'a>] {
        let Some(own) = item.parameter.and_then(|it| it.child("allowedValues")) else {
            return &[];
        };
        &self
            .definitions
            .follow(own, "templateIDRef", self.findings)
            .unwrap_or(own)
            .children
    }

    fn values(&mut self, entry: &mut Entry, item: Item<'a>) {
        let allowed = self.allowed_values(item);
        let mut values = Values {
            data_type: entry.data_type,
            is_defined: self.is_defined(entry.data_type),
            node_id: self.description.own_node_id(),
            findings: self.findings,
        };
        entry.default = values.value(item.value("defaultValue"));
        entry.value = values.value(item.value("actualValue"));
        let own = ["lowLimit", "highLimit"].map(|name| item.element.attribute(name));
        if own.iter().any(Option::is_some) {
            [entry.low, entry.high] = own.map(|field| values.limit(field));
            return;
        }
        // The limits are the ends of the ranges. Single values beside those widen them.
        let has_range = allowed.iter().any(|part| part.name == "range");
        let mut limit = |end, is_beyond: fn(&Value, &Value) -> bool| {
            let is_number = values.data_type.bits().is_some();
            let ends = allowed.iter().filter_map(|part| match part.name {
                "range" => part.child(end),
                "value" if is_number && has_range => Some(part),
                _ => None,
            });
            let ends = ends.filter_map(|it| values.limit(it.attribute("value")));
            ends.reduce(|most, it| {
                if is_beyond(&it.value, &most.value) {
                    it
                } else {
                    most
                }
            })
        };
        entry.low = limit("minValue", |it, least| least.exceeds(it));
        entry.high = limit("maxValue", Value::exceeds);
    }
}
