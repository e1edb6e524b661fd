//! From a section to an entry.

use super::Reader;
use super::ini::{Key, Section};
use super::name::{DEVICE, Name};
use crate::model::{Access, Address, DataType, Entry, Notation, ObjFlags, ObjectKind, Places};
use crate::reading::entry::{self, INCOMPLETE_ENTRY, Values};
use crate::reading::field::Field;
use crate::reading::value;

impl Reader<'_> {
    pub(super) fn parameter_name(&mut self, section: Section) -> String {
        let field = section.written(Key::ParameterName);
        field
            .map_or("", |field| value::text(field, &mut self.findings))
            .to_owned()
    }

    /// `implied` is the type to assume if the section gives none.
    pub(super) fn entry(
        &mut self,
        section: Section,
        address: Address,
        implied: Option<DataType>,
    ) -> Option<Entry> {
        let is_domain = implied == Some(DataType::DOMAIN);
        let earlier = self.findings.len();
        let (type_field, access_field) = (section.get(Key::DataType), section.get(Key::AccessType));
        let data_type = match type_field {
            Some(field) => self.data_type(field)?,
            None if is_domain => DataType::DOMAIN,
            None => {
                let consequence = match implied {
                    Some(implied) => format!("; it is read as {implied}"),
                    None => ", so the entry is left out".to_owned(),
                };
                self.findings
                    .push(section.lacks(&INCOMPLETE_ENTRY, "DataType", &consequence));
                implied?
            }
        };
        let access = match access_field {
            Some(field) => entry::access(field, &mut self.findings),
            None if is_domain => Access::Rw,
            None => {
                let finding =
                    section.lacks(&INCOMPLETE_ENTRY, "AccessType", "; it is read as `ro`");
                self.findings.push(finding);
                Access::Ro
            }
        };
        let mappable = section.get(Key::PDOMapping);
        let mut entry = Entry::new(address, "", data_type, access, section.span());
        entry.name = self.parameter_name(section);
        entry.pdo_mappable = mappable.is_some_and(|field| value::flag(field, &mut self.findings));
        entry.flags = flags_of(section);
        let (default, configured) = (
            section.written(Key::DefaultValue),
            section.written(Key::ParameterValue),
        );
        let mut values = self.values(data_type);
        entry.default = values.value(default);
        entry.low = values.limit(section.get(Key::LowLimit));
        entry.high = values.limit(section.get(Key::HighLimit));
        entry.value = values.value(configured);
        let file = section
            .written(Key::DownloadFile)
            .filter(|it| !it.text.is_empty());
        entry.download_file = file.map(|it| it.text.to_owned());

        let place = |field| entry::place(field, section.span(), &self.findings[earlier..]);
        entry.places = Places {
            data_type: place(type_field),
            access: place(access_field),
            pdo_mappable: place(mappable),
            is_value_lost: place(configured).is_doubtful
                || (entry.value.is_none() && place(default).is_doubtful),
        };
        entry.places.access.is_doubtful |= access_field.is_none() && !is_domain;
        self.budget.admits(&entry, 1).then_some(entry)
    }

    pub(super) fn values(&mut self, data_type: DataType) -> Values<'_> {
        Values {
            data_type,
            is_defined: self.is_defined(data_type),
            node_id: self.node_id,
            findings: &mut self.findings,
        }
    }

    pub(super) fn data_type(&mut self, field: Field) -> Option<DataType> {
        if field.text.starts_with(|c: char| c.is_ascii_alphabetic())
            && let Some(named) = type_named(field.text)
        {
            let spelling = format!("0x{:04X}", named.0);
            self.findings
                .push(value::misspelt(field, "is a word", &spelling));
            return Some(named);
        }
        let data_type = DataType(value::bounded(field, 0..=0xFFFF, &mut self.findings)? as u16);
        if data_type.name().is_some() {
            return Some(data_type);
        }
        if self.is_defined(data_type) {
            return Some(self.range_base(data_type).unwrap_or(data_type));
        }
        self.findings
            .push(entry::unknown_type(data_type, field.span, Notation::Ini));
        Some(data_type)
    }

    fn is_defined(&self, data_type: DataType) -> bool {
        (0x40..=0xFFF).contains(&data_type.0)
            && self.sections.get(Name::object(data_type.0)).is_some()
    }

    /// CanFestival's editor defines a restricted type as a RECORD whose sub-index 1 names its base.
    fn range_base(&self, data_type: DataType) -> Option<DataType> {
        let kind = self
            .sections
            .get(Name::object(data_type.0))?
            .get(Key::ObjectType)?;
        let (_, base) = self
            .sections
            .children(DEVICE, data_type.0)
            .find(|(n, _)| *n == 1)?;
        let base = DataType(base.get(Key::DefaultValue)?.integer()?.try_into().ok()?);
        (kind.integer() == Some(ObjectKind::Record.code().into()) && base.name().is_some())
            .then_some(base)
    }
}

/// A rule reports a value that is no number.
pub(super) fn flags_of(section: Section) -> ObjFlags {
    let flags = section.get(Key::ObjFlags).and_then(Field::integer);
    ObjFlags(flags.and_then(|it| it.try_into().ok()).unwrap_or(0))
}

fn type_named(word: &str) -> Option<DataType> {
    let is_named = |basic: &DataType| basic.name().is_some_and(|n| n.eq_ignore_ascii_case(word));
    DataType::BASIC.iter().copied().find(is_named)
}
