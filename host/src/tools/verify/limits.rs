//! The values with which an entry's limits are tried.

use edsmith_codegen::diagnostic::Span;
use edsmith_codegen::model::{DataType, Entry, Value};

use super::Subject;
use super::safety::{Freedom, place};

pub(super) struct Probe {
    pub value: Value,
    /// Whether the description allows the value.
    pub is_within: bool,
    /// `low` or `high`.
    pub side: &'static str,
    pub span: Span,
}

pub(super) fn probes(subject: &Subject, entry: &Entry, freedom: Freedom) -> Vec<Probe> {
    let (low, high) = entry.limits();
    let plan = subject.plan.as_ref();
    // Choices and a behaviour file's rules may leave out the limit itself.
    let has_gaps = plan.is_some_and(|plan| {
        let mut refusals = plan.tables().refusals.iter();
        refusals.any(|refusal| Some(refusal.at) == place(plan, entry))
    });
    let mut probes = Vec::new();
    for (limit, written, side, step) in
        [(low, &entry.low, "low", -1), (high, &entry.high, "high", 1)]
    {
        let (Some(limit), Some(written)) = (limit, written) else {
            continue;
        };
        let limit = limit
            .integer(subject.node_id)
            .map_or(limit.clone(), Value::Integer);
        let beyond =
            next(&limit, step, entry.data_type).filter(|_| freedom >= Freedom::BeyondLimits);
        let within = Some(limit).filter(|_| freedom >= Freedom::UpToLimits && !has_gaps);
        for (value, is_within) in [(beyond, false), (within, true)] {
            let span = written.span;
            probes.extend(value.map(|value| Probe {
                value,
                is_within,
                side,
                span,
            }));
        }
    }
    probes
}

/// The neighbouring value of the type, if it has one.
fn next(value: &Value, step: i8, data_type: DataType) -> Option<Value> {
    let next = match (value, data_type == DataType::REAL32, step > 0) {
        (&Value::Integer(value), ..) => Value::Integer(value + i128::from(step)),
        (&Value::Real(value), true, true) => Value::Real((value as f32).next_up().into()),
        (&Value::Real(value), true, false) => Value::Real((value as f32).next_down().into()),
        (&Value::Real(value), false, true) => Value::Real(value.next_up()),
        (&Value::Real(value), false, false) => Value::Real(value.next_down()),
        _ => return None,
    };
    Some(next).filter(|next| data_type.holds(next))
}
