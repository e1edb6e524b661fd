//! Values against their limits and access.

use super::Checker;
use crate::diagnostic::{Located, rules};
use crate::model::meaning::listed;
use crate::model::{Access, Entry, Value};

rules! {
    OUTSIDE_LIMITS: Error "outside-limits" ["CiA 306, 4.6.3.2"]
    "A default or configured value lies outside its limits"
    "The device would start with, or be sent, a value that it must refuse. A `$NODEID` sum has to \
     stay within the limits for every node-ID, or in a DCF for its own. Correct the value or the \
     limit.";
    INVERTED_LIMITS: Error "inverted-limits" ["CiA 306, 4.6.3.2"]
    "`LowLimit` is above `HighLimit`"
    "No value is allowed, so tools refuse every write. The simulator and generated code ignore such \
     limits. On a signed type, hex is two's complement: `0xFF` as an INTEGER8 is -1.";
    ZERO_LIMITS: Note "zero-limits" []
    "Both limits of a writable entry are 0"
    "Some editors write this for no limits, but other tools then allow only 0. The simulator and \
     generated code ignore such limits. Remove both keys.";
    CONFIGURED_CONSTANT: Warning "configured-constant" []
    "A DCF gives a constant another value"
    "A `const` entry cannot be written, so the device keeps its default and the download of the \
     configuration may abort. Remove the `ParameterValue`, or correct the access type.";
}

pub(super) fn check(checker: &mut Checker) {
    let patterns = checker
        .description
        .modules
        .iter()
        .flat_map(|module| &module.extensions);
    let patterns = patterns.map(|extension| &extension.pattern);
    for entry in checker
        .description
        .all_objects()
        .flat_map(|object| &object.entries)
        .chain(patterns)
    {
        limits(checker, entry);
        if entry.access == Access::Const
            && let Some(configured) = &entry.value
            && entry
                .default
                .as_ref()
                .is_none_or(|default| differ(checker, &default.value, &configured.value))
        {
            let message = format!(
                "{} is a constant, but has a configured value",
                entry.address
            );
            let finding = CONFIGURED_CONSTANT.at(configured.span, message);
            checker.report(finding.help("remove it, or make it the `DefaultValue`"));
        }
    }
}

fn differ(checker: &Checker, default: &Value, configured: &Value) -> bool {
    let node = checker.description.node_id.map_or(1, |node| node.value);
    match (default.integer(node), configured.integer(node)) {
        (Some(default), Some(configured)) => default != configured,
        _ => default != configured,
    }
}

fn help_for_inverted(entry: &Entry, low: &Value, high: &Value) -> String {
    let data_type = entry.data_type;
    match (high, data_type.range()) {
        // Most often an unsigned range, such as 0x00 to 0xFF, on a signed type.
        (&Value::Integer(high @ ..0), Some(range))
            if *low != Value::Integer(-high) && !Value::Integer(0).exceeds(low) =>
        {
            let (least, greatest) = range.into_inner();
            let unsigned = high + greatest - least + 1;
            format!(
                "{data_type} holds {least} to {greatest}, and reads {unsigned:#X} as {high}: write \
                 limits within that range, or make the type unsigned if {unsigned} is meant"
            )
        }
        _ if entry
            .start_value()
            .is_some_and(|it| !it.exceeds(low) && !high.exceeds(it)) =>
        {
            "swap them".to_owned()
        }
        _ => "write the least and the greatest value that the device takes".to_owned(),
    }
}

fn limits(checker: &mut Checker, entry: &Entry) {
    let (address, node) = (entry.address, checker.description.own_node_id());
    let mut values = entry.default.iter().chain(&entry.value);
    if let (Some(low), Some(high)) = (&entry.low, &entry.high) {
        let (from, to) = (&low.value, &high.value);
        if from.exceeds_on(to, node) {
            let help = help_for_inverted(entry, from, to);
            let message =
                format!("the low limit of {address}, {from}, is above its high limit, {to}");
            let finding = INVERTED_LIMITS.at(low.span, message).help(help);
            return checker.report(finding.related(high.span, "the high limit"));
        }
        let is_locked = from.is_zero() && to.is_zero() && entry.access.is_writable();
        if is_locked && values.clone().all(|value| value.value.is_zero()) {
            let finding = ZERO_LIMITS.at(low.span, format!("both limits of {address} are 0"));
            return checker.report(finding.help("remove them, unless 0 is the only value"));
        }
    }
    // These take a signature and read back as flags, so their limits are not about their value.
    if matches!(address.index(), 0x1010 | 0x1011) && address.subindex() > 0 {
        return;
    }
    let mut previous = None;
    for Located { value, span } in &mut values {
        let below = entry
            .low
            .as_ref()
            .filter(|low| low.value.exceeds_on(value, node));
        let above = entry
            .high
            .as_ref()
            .filter(|high| value.exceeds_on(&high.value, node));
        let broken = below
            .map(|low| (low, "below its low"))
            .or(above.map(|high| (high, "above its high")));
        if let Some((limit, side)) = broken
            && previous.replace(value) != Some(value)
        {
            let is_relative = [value, &limit.value]
                .iter()
                .any(|v| matches!(v, Value::NodeRelative(_)));
            let nodes = if is_relative && node.is_none() {
                " for some node-IDs"
            } else {
                ""
            };
            let message = format!(
                "{address} is {value}, {side} limit of {}{nodes}",
                limit.value
            );
            let finding = OUTSIDE_LIMITS
                .at(*span, message)
                .related(limit.span, "the limit");
            checker.report(finding.help(if *span == entry.span {
                "give it a default within the limits"
            } else {
                "correct the value or the limit"
            }));
        } else if let (None, &Value::Integer(number)) = (broken, value)
            && let Some(runs) = entry
                .meaning
                .as_ref()
                .map(|it| it.only())
                .filter(|it| !it.is_empty())
            && !runs.iter().any(|run| (run.0..=run.1).contains(&number))
        {
            let finding = OUTSIDE_LIMITS.at(
                *span,
                format!("{address} is {number}, which is none of its allowed values"),
            );
            checker
                .report(finding.help(format!("it takes {}", listed(&runs[..runs.len().min(20)]))));
        }
    }
}
