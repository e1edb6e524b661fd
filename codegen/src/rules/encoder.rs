//! What CiA 406 asks of an encoder beyond the types of its objects.

use std::ops::RangeInclusive;

use super::Checker;
use super::device::MISSING_OBJECT;
use crate::diagnostic::{Located, Rule, either, rules};
use crate::model::Entry;

rules! {
    MISSING_RESOLUTION: Warning "missing-resolution" ["CiA 406, objects 6005h, 6501h and 6502h"]
    "An encoder does not say what its steps are"
    "A master turns a position into an angle with 6501h (steps per turn) and, for a multi-turn \
     encoder, 6502h (turns). For a linear encoder it needs 6005h or 6501h (the step's length).";
    ENCODER_RANGE: Error "encoder-range" ["CiA 406, object 6002h"]
    "6002h is above 6501h times 6502h"
    "The total measuring range cannot have more steps than the sensor resolves over all its turns. \
     The encoder would refuse the value.";
    PRESET_RANGE: Error "preset-range" []
    "A preset lies outside the measuring range"
    "A preset is a position, so it stays within 6002h and within the least and greatest position \
     in 650Ah. FFFFFFFFh, which many encoders take for no preset, is allowed.";
}

const PROFILE: i128 = 406;

/// For these encoder types, one of these objects is needed.
static NEEDS: [(RangeInclusive<i128>, &[u16], &Rule); 5] = [
    (1..=9, &[0x6004, 0x6008, 0x6020], &MISSING_OBJECT),
    (10..=10, &[0x6020], &MISSING_OBJECT),
    (1..=3, &[0x6501], &MISSING_RESOLUTION),
    (2..=2, &[0x6502], &MISSING_RESOLUTION),
    (8..=9, &[0x6005, 0x6501], &MISSING_RESOLUTION),
];

/// The high word of 1000h, if its low word names the encoder profile.
fn declared_type(checker: &Checker) -> Option<Located<i128>> {
    let Located { value, span } = checker.description.number(0x1000, 0)?;
    (value & 0xFFFF == PROFILE).then_some(Located {
        value: value >> 16,
        span,
    })
}

pub(super) fn check(checker: &mut Checker) {
    let declared = declared_type(checker);
    if let Some(Located { value: kind, span }) = declared {
        for (kinds, indices, rule) in &NEEDS {
            if kinds.contains(&kind)
                && !indices
                    .iter()
                    .any(|&index| checker.description.has_object(index))
            {
                let needed = either(indices.iter().map(|index| format!("{index:04X}h")));
                let finding = rule.at(span, format!("an encoder of type {kind} needs {needed}"));
                checker
                    .findings
                    .list
                    .push(finding.help("describe it, or correct the type in 1000h"));
            }
        }
    }
    let has_rotary_objects = [0x6001, 0x6002, 0x6004].iter().all(|&index| {
        checker
            .description
            .objects
            .get(&index)
            .is_some_and(|object| !object.has_subindices())
    });
    let is_rotary = match declared {
        Some(kind) if (1..=9).contains(&kind.value) => kind.value <= 5,
        Some(_) => !checker.description.has_object(0x6005),
        None if has_rotary_objects
            && checker
                .description
                .number(0x1000, 0)
                .is_none_or(|t| t.value == 0) =>
        {
            true
        }
        None => return,
    };
    ranges(checker, is_rotary);
}

fn ranges(checker: &mut Checker, is_rotary: bool) {
    let positive = |index| {
        checker
            .description
            .number(index, 0)
            .filter(|number| number.value > 0)
    };
    let (total, steps, turns) = (positive(0x6002), positive(0x6501), positive(0x6502));
    let physical = steps
        .zip(turns)
        .filter(|_| is_rotary)
        .map(|(steps, turns)| Located {
            value: steps.value.saturating_mul(turns.value),
            span: steps.span,
        });
    if let (Some(total), Some(physical)) = (total, physical)
        && total.value > physical.value
    {
        let message = format!(
            "6002h is {}, but 6501h times 6502h is {}",
            total.value, physical.value
        );
        let finding = ENCODER_RANGE
            .at(total.span, message)
            .related(physical.span, "the steps per turn");
        checker.report(finding.help(format!("lower it to {}", physical.value)));
    }

    let mut bounds = Vec::new();
    if let Some(Located { value, span }) = total.or(physical) {
        // A rotary position wraps at the total; a linear one can be set below zero.
        bounds.push((
            if is_rotary {
                0..=value - 1
            } else {
                -value..=value
            },
            span,
        ));
    }
    if let (Some(least), Some(greatest)) = (
        checker.description.number(0x650A, 2),
        checker.description.number(0x650A, 3),
    ) && least.value < greatest.value
    {
        bounds.push((least.value..=greatest.value, greatest.span));
    }
    let objects = [0x6003, 0x6009, 0x6010].map(|index| checker.description.objects.get(&index));
    for object in objects.into_iter().flatten() {
        let presets = object
            .entries
            .iter()
            .filter(|e| !object.has_subindices() || e.address.subindex() > 0);
        for Located { value, span } in presets.filter_map(Entry::start_number) {
            let is_unset = matches!(value, 0 | -1 | 0xFFFF_FFFF);
            if let Some((range, source)) = bounds
                .iter()
                .find(|(range, _)| !is_unset && !range.contains(&value))
            {
                let finding = PRESET_RANGE.at(
                    span,
                    format!("the preset {value} is outside the measuring range"),
                );
                let help = format!("use {} to {}", range.start(), range.end());
                checker.report(finding.related(*source, "the range").help(help));
            }
        }
    }
}
