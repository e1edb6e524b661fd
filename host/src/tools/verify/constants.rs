//! Compares the values that every device of a description must have.

use edsmith_codegen::diagnostic::{Diagnostic, Located, quoted};
use edsmith_codegen::model::{Access, Entry, Value};
use edsmith_codegen::rules::live;

use super::Subject;
use crate::tools::remote::Raw;
use crate::tools::value;

pub(super) fn compare(
    subject: &Subject,
    entry: &Entry,
    raw: &Raw,
    told: &Value,
) -> Option<Diagnostic> {
    let place = (entry.address.index(), entry.address.subindex());
    let stated = match place {
        (0x1000, 0) | (0x1018, 1..=3) => stated_identity(subject, entry, told)?,
        (0x1008..=0x100A, 0) if !entry.access.is_writable() => entry.start()?.clone(),
        _ if is_constant(subject, entry) => entry.start()?.clone(),
        _ => return None,
    };
    let bytes = value::encode(&stated.value, entry.data_type, subject.node_id);
    let expected = value::decode(&bytes, entry.data_type);
    let is_same = match (&expected, told) {
        _ if bytes.is_empty() => true,
        (Value::Text(expected), Value::Text(told)) => expected.trim() == told.trim(),
        (Value::Octets(_), _) if !raw.uploaded.is_exact => raw.bytes.starts_with(&bytes),
        _ => expected == *told,
    };
    let major = |value: &Value| value.integer(0).map(|revision| revision >> 16);
    let rule = match place {
        (0x1018, 3) if major(&expected) == major(told) => &live::VERSION,
        (0x1000, 0) | (0x1018, 1..=3) => &live::IDENTITY,
        (0x1009 | 0x100A, 0) => &live::VERSION,
        _ => &live::CONSTANT,
    };
    let (label, told, expected) = (
        subject.label(entry),
        shown(entry, told),
        shown(entry, &expected),
    );
    let message = format!("{label} is {told} on the device, not {expected}");
    (!is_same).then(|| rule.at(stated.span, message))
}

/// A value for a message: short, and safe for a terminal.
pub(super) fn shown(entry: &Entry, value: &Value) -> String {
    match value {
        Value::Text(_) | Value::Octets(_) => quoted(&value.to_string()),
        _ => entry.display(value),
    }
}

/// A file that leaves a number open has 0 there.
fn stated_identity(subject: &Subject, entry: &Entry, told: &Value) -> Option<Located<Value>> {
    let in_header = || {
        let part = usize::from(entry.address.subindex()).checked_sub(1)?;
        // The header has to name these numbers even for a device that does not have them.
        let stated = subject.description.info.identity[part].filter(|_| !told.is_zero())?;
        Some(stated.map(|number| Value::Integer(number.into())))
    };
    let is_stated = |stated: &Located<Value>| !stated.value.is_zero();
    let own = entry.start().cloned().filter(is_stated);
    own.or_else(in_header).filter(is_stated)
}

fn is_constant(subject: &Subject, entry: &Entry) -> bool {
    let (description, index) = (subject.description, entry.address.index());
    let is_own = entry.name.to_lowercase().contains("serial")
        || matches!((index, entry.address.subindex()), (0x1018, 4));
    // What is plugged into a modular device decides the sizes of its arrays.
    let is_modular =
        description.info.modules_span.is_some() || !description.dynamic_channels.is_empty();
    let is_open_size = is_modular
        && !description.is_configuration
        && entry.access == Access::Ro
        && entry.address.subindex() == 0
        && description.objects[&index].has_subindices();
    if is_own || is_open_size || entry.access.is_writable() || entry.places.access.is_doubtful {
        return false;
    }
    if matches!(index, 0x1001 | 0x1003) || description.objects[&index].is_implicit {
        return false;
    }
    let Some(plan) = &subject.plan else {
        return entry.access == Access::Const;
    };
    let is_in_flash = (plan.row(entry.address)).is_some_and(|(row, _)| !plan.is_variable(row));
    let follows_node_id = matches!(entry.start_value(), Some(Value::NodeRelative(_)));
    !plan.varies(entry) && (entry.access == Access::Const || is_in_flash || follows_node_id)
}
