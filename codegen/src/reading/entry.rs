//! The parts of an object or entry that all formats read alike.

use super::field::Field;
use super::value;
use crate::diagnostic::{Diagnostic, Located, Span, quoted, rules};
use crate::model::{Access, DataType, Notation, ObjectKind, Place, Setting, Value};

rules! {
    OBJECT_TYPE: Error "object-type" ["CiA 301, 7.4.3; CiA 306, 4.6.3.2"]
    "An object type is unknown, or contradicts the sub-objects"
    "The object type is 0 (NULL, which has no data), 2 (DOMAIN), 5 (DEFTYPE), 6 (DEFSTRUCT), 7 (VAR, \
     the default), 8 (ARRAY) or 9 (RECORD). Only DEFSTRUCT, ARRAY and RECORD have sub-objects, and a \
     sub-object cannot have any itself. An object that has sub-objects is read as a RECORD whatever \
     it says.";
    INCOMPLETE_ENTRY: Error "incomplete-entry" ["CiA 306, 4.6.3.2"]
    "An entry has no data type or no access type"
    "A master cannot transfer an entry without knowing both. Without `AccessType` the entry is read \
     as `ro`. Without `DataType` it is left out, unless it is a domain, a sub-index 0, or its object \
     gives a type.";
    UNKNOWN_ACCESS: Error "unknown-access" ["CiA 306, 4.6.3.2"]
    "An access type is none of the six"
    "`AccessType` is `const`, `ro`, `wo`, `rw`, `rwr` (read and write, for TPDOs) or `rww` (read \
     and write, for RPDOs). An entry with any other is read as `ro`.";
    UNKNOWN_TYPE: Error "unknown-type" ["CiA 301, 7.4.7"]
    "A data type is reserved, undefined or a structure"
    "An entry has one of the basic types 0001h to 001Bh, or a type that the file defines at that \
     index. An entry of any other type is read as plain bytes without values, and one whose \
     `DataType` is not a number is left out.";
    OPAQUE_VALUE: Note "opaque-value" []
    "An entry of a type that the file defines has a value"
    "A type definition gives a length or a layout, but no way to write values. The value is read as \
     absent. Use a basic type if the value matters.";
    LIMIT_ON_TEXT: Warning "limit-on-text" ["CiA 306, 4.6.3.2"]
    "A string or domain has limits"
    "`LowLimit` and `HighLimit` apply to numbers only, and do not limit a length. They are read as \
     absent. Remove them.";
}

type Findings = Vec<Diagnostic>;

/// The place of a field, which is in doubt if one of these findings is an error in it.
pub fn place(field: Option<Field>, otherwise: Span, findings: &[Diagnostic]) -> Place {
    let Some(Field { span, .. }) = field else {
        return otherwise.into();
    };
    let is_doubtful = findings
        .iter()
        .any(|it| it.is_error() && span.contains(it.span));
    Place { span, is_doubtful }
}

/// Whether an object type is NULL: such an object has no data, and so no entry.
pub fn is_null(object_type: Option<Field>) -> bool {
    object_type.is_some_and(|field| field.integer() == Some(0))
}

/// None if it has been reported.
pub fn kind(field: Field, is_sub_object: bool, findings: &mut Findings) -> Option<ObjectKind> {
    let number = field.integer();
    let known = ObjectKind::ALL.into_iter().find(|kind| match number {
        Some(number) => number == kind.code().into(),
        None => kind.name().eq_ignore_ascii_case(field.text),
    });
    let (message, help) = match known {
        None => (
            format!("{} is not an object type", quoted(field.text)),
            "write `7` for a VAR, `8` for an ARRAY or `9` for a RECORD",
        ),
        Some(kind) if is_sub_object && kind.has_subindices() => (
            format!("a sub-object cannot be of type {}", kind.name()),
            "write `7`",
        ),
        Some(kind) => {
            if number.is_none() {
                findings.push(value::misspelt(
                    field,
                    "is a word",
                    &kind.code().to_string(),
                ));
            }
            return Some(kind);
        }
    };
    findings.push(OBJECT_TYPE.at(field.span, message).help(help));
    None
}

pub fn has_sub_objects(
    label: &str,
    kind: ObjectKind,
    span: Span,
    notation: Notation,
) -> Diagnostic {
    let [array, record] =
        [ObjectKind::Array, ObjectKind::Record].map(|kind| notation.spell(Setting::Kind(kind)));
    OBJECT_TYPE
        .at(
            span,
            format!("{label} is a {}, but has sub-objects", kind.name()),
        )
        .help(format!(
            "write {array} for an ARRAY or {record} for a RECORD"
        ))
}

pub fn access(field: Field, findings: &mut Findings) -> Access {
    let text = value::text(field, findings);
    let known = Access::ALL
        .into_iter()
        .find(|access| access.name().eq_ignore_ascii_case(text));
    known.unwrap_or_else(|| {
        let message = format!("{} is not an access type; it is read as `ro`", quoted(text));
        let help = "write `const`, `ro`, `wo`, `rw`, `rwr` or `rww`";
        findings.push(UNKNOWN_ACCESS.at(field.span, message).help(help));
        Access::Ro
    })
}

/// Reports a type that is neither basic nor defined in the file.
pub fn unknown_type(data_type: DataType, span: Span, notation: Notation) -> Diagnostic {
    let flaw = match data_type.0 {
        0x20..=0x23 => "is a structure, which a single entry cannot hold",
        0x40..=0x25F => "is not defined in this file",
        _ => "is reserved",
    };
    let example = notation.spell(Setting::DataType(DataType::UNSIGNED32));
    UNKNOWN_TYPE
        .at(span, format!("data {data_type} {flaw}"))
        .help(format!(
            "use a basic type, such as {example} for UNSIGNED32"
        ))
}

/// Reads the values of one entry.
pub struct Values<'a> {
    pub data_type: DataType,
    /// The file defines the type, which is then not a basic one.
    pub is_defined: bool,
    pub node_id: Option<u8>,
    pub findings: &'a mut Findings,
}

impl Values<'_> {
    pub fn value(&mut self, field: Option<Field>) -> Option<Located<Value>> {
        let (field, data_type) = (field?, self.data_type);
        if data_type.name().is_some() {
            return value::typed(field, data_type, self.node_id, self.findings);
        }
        // An undefined type has been reported already.
        if self.is_defined && field.token().is_some() {
            let finding =
                OPAQUE_VALUE.at(field.span, format!("a value of {data_type} cannot be read"));
            self.findings
                .push(finding.help("use a basic type, or remove the value"));
        }
        None
    }

    pub fn limit(&mut self, field: Option<Field>) -> Option<Located<Value>> {
        let (field, data_type) = (field?, self.data_type);
        if data_type.bits().is_none() && data_type.name().is_some() {
            let finding = LIMIT_ON_TEXT.at(field.span, format!("{data_type} cannot have limits"));
            self.findings.push(finding.help("remove the limit"));
            return None;
        }
        self.value(Some(field))
    }
}
