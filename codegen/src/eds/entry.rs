//! From a section to an entry.

use super::ini::{Field, Key, Section};
use super::name::{DEVICE, Name};
use super::{Reader, value};
use crate::diagnostic::{Located, quoted, rules};
use crate::model::{Access, Address, DataType, Entry, ObjFlags, Value};

rules! {
    INCOMPLETE_ENTRY: Error "incomplete-entry" "An entry has no data type or no access type"
    "A master cannot transfer an entry without knowing both. Without `AccessType` the entry is read \
     as `ro`. Without `DataType` it is left out, unless it is a domain, a sub-index 0, or its object \
     gives a type.";
    UNKNOWN_ACCESS: Error "unknown-access" "An access type is none of the six"
    "`AccessType` is `const`, `ro`, `wo`, `rw`, `rwr` (read and write, for TPDOs) or `rww` (read \
     and write, for RPDOs). An entry with any other is read as `ro`.";
    UNKNOWN_TYPE: Error "unknown-type" "A data type is reserved, undefined or a structure"
    "An entry has one of the basic types 0001h to 001Bh, or a type that the file defines at that \
     index. An entry of any other type is read as plain bytes without values, and one whose \
     `DataType` is not a number is left out.";
    OPAQUE_VALUE: Note "opaque-value" "An entry of a type that the file defines has a value"
    "A type definition gives a length or a layout, but no way to write values. The value is read as \
     absent. Use a basic type if the value matters.";
    LIMIT_ON_TEXT: Warning "limit-on-text" "A string or domain has limits"
    "`LowLimit` and `HighLimit` apply to numbers only, and do not limit a length. They are read as \
     absent. Remove them.";
}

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
        let data_type = match section.get(Key::DataType) {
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
        let access = match section.get(Key::AccessType) {
            Some(field) => self.access(field),
            None if is_domain => Access::Rw,
            None => {
                let finding =
                    section.lacks(&INCOMPLETE_ENTRY, "AccessType", "; it is read as `ro`");
                self.findings.push(finding);
                Access::Ro
            }
        };
        let mappable = section.written(Key::PDOMapping);
        let entry = Entry {
            address,
            name: self.parameter_name(section),
            data_type,
            access,
            pdo_mappable: mappable.is_some_and(|field| value::flag(field, &mut self.findings)),
            flags: flags_of(section),
            default: self.value(section.written(Key::DefaultValue), data_type),
            low: self.limit(section.get(Key::LowLimit), data_type),
            high: self.limit(section.get(Key::HighLimit), data_type),
            value: self.value(section.written(Key::ParameterValue), data_type),
            download_file: section
                .get(Key::DownloadFile)
                .map(|it| it.text().to_owned()),
            span: section.span(),
        };
        self.budget.admits(&entry, 1).then_some(entry)
    }

    pub(super) fn value(
        &mut self,
        field: Option<Field>,
        data_type: DataType,
    ) -> Option<Located<Value>> {
        let field = field?;
        if data_type.name().is_some() {
            return value::typed(field, data_type, &mut self.findings);
        }
        // An undefined type has been reported already.
        if data_type.0 >= 0x40 && self.is_defined(data_type) && field.token().is_some() {
            let finding =
                OPAQUE_VALUE.at(field.span, format!("a value of {data_type} cannot be read"));
            self.findings
                .push(finding.help("use a basic type, or remove the value"));
        }
        None
    }

    fn limit(&mut self, field: Option<Field>, data_type: DataType) -> Option<Located<Value>> {
        let field = field?;
        if data_type.bits().is_none() && data_type.name().is_some() {
            let finding = LIMIT_ON_TEXT.at(field.span, format!("{data_type} cannot have limits"));
            self.findings
                .push(finding.help(format!("remove {}", quoted(field.name()))));
            return None;
        }
        self.value(Some(field), data_type)
    }

    pub(super) fn access(&mut self, field: Field) -> Access {
        let text = value::text(field, &mut self.findings);
        let known = Access::ALL
            .into_iter()
            .find(|access| access.name().eq_ignore_ascii_case(text));
        known.unwrap_or_else(|| {
            let message = format!("{} is not an access type; it is read as `ro`", quoted(text));
            let help = "write `const`, `ro`, `wo`, `rw`, `rwr` or `rww`";
            self.findings
                .push(UNKNOWN_ACCESS.at(field.span, message).help(help));
            Access::Ro
        })
    }

    pub(super) fn data_type(&mut self, field: Field) -> Option<DataType> {
        if field.text().starts_with(|c: char| c.is_ascii_alphabetic())
            && let Some(named) = type_named(field.text())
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
        let flaw = match data_type.0 {
            0x20..=0x23 => Some("is a structure, which a single entry cannot hold"),
            0x40..=0xFFF if self.is_defined(data_type) => None,
            0x40..=0x25F => Some("is not defined in this file"),
            _ => Some("is reserved"),
        };
        let Some(flaw) = flaw else {
            return Some(self.range_base(data_type).unwrap_or(data_type));
        };
        let finding = UNKNOWN_TYPE.at(field.span, format!("data {data_type} {flaw}"));
        self.findings
            .push(finding.help("use a basic type, such as `0x0007` for UNSIGNED32"));
        Some(data_type)
    }

    fn is_defined(&self, data_type: DataType) -> bool {
        self.sections.get(Name::object(data_type.0)).is_some()
    }

    /// CanFestival's editor defines a restricted type as a RECORD whose sub-index 1 names its base.
    fn range_base(&self, data_type: DataType) -> Option<DataType> {
        const RECORD: i128 = 9;
        let kind = self
            .sections
            .get(Name::object(data_type.0))?
            .get(Key::ObjectType)?;
        let (_, base) = self
            .sections
            .children(DEVICE, data_type.0)
            .find(|(n, _)| *n == 1)?;
        let base = DataType(base.get(Key::DefaultValue)?.integer()?.try_into().ok()?);
        (kind.integer() == Some(RECORD) && base.name().is_some()).then_some(base)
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
