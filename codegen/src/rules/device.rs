//! The device as a whole: what it says of itself, and the objects that it must have.

use super::Checker;
use crate::diagnostic::{Located, Span, either, rules};
use crate::eds::annex::DYNAMIC_CHANNEL;
use crate::model::pdo::{Direction, INVALID, MAX_PDOS};
use crate::model::{Address, Description, Setting};

rules! {
    NO_BIT_RATE: Error "no-bit-rate" []
    "The device supports no bit rate"
    "A configuration tool offers only the rates that the file lists, so this device fits no network.";
    IDENTITY_MISMATCH: Warning "identity-mismatch" ["CiA 306, 4.5"]
    "The header and 1018h give different identities"
    "The header's vendor, product and revision numbers repeat sub-indices 1 to 3 of 1018h. A master \
     that compares the device with the file may refuse to start it. Make them equal, or leave the \
     entry without a default if it varies.";
    MISSING_OBJECT: Error "missing-object" ["CiA 306, 4.6.3.1"]
    "A mandatory object is absent"
    "Every device has 1000h (device type) and 1001h (error register), and from CANopen version 4 \
     also 1018h (identity). A master reads them at boot-up. An encoder also has the position object \
     of its type.";
    CONDITIONAL_OBJECT: Warning "conditional-object" ["CiA 301, 7.5.2.5, .6, .11, .12, .17, .20 and .25"]
    "An object is absent that another one calls for"
    "A device has the heartbeat (1017h) or guarding (100Ch and 100Dh together). Synchronous PDOs \
     need 1005h, and a SYNC producer 1006h. The EMCY inhibit time (1015h) needs 1014h, and a stored \
     EDS (1021h) its format (1022h).";
    HALF_GUARDING: Note "half-guarding" ["CiA 301, 7.5.2.11 and .12"]
    "A device with a heartbeat has only one of 100Ch and 100Dh"
    "The life time is the product of the two, so one alone does nothing.";
    RESERVED_INDEX: Warning "reserved-index" ["CiA 301, 7.4.1"]
    "An object has a reserved index"
    "Indices 0260h to 0FFFh and C000h to FFFFh are reserved, and 0000h is not used. A maker's own \
     objects go in 2000h to 5FFFh.";
    DYNAMIC_VARIABLES: Warning "dynamic-variables" ["CiA 306, 4.5 and 4.6.3.4.3"]
    "Dynamic channels are not described, or their variables are"
    "A device that creates network variables describes their ranges as dynamic channels. Its data \
     sheet has no objects in those ranges: only a configuration does.";
}

pub(super) fn check(checker: &mut Checker) {
    let description = checker.description;
    if let Some(span) = description
        .info
        .bit_rates_span
        .filter(|_| description.info.bit_rates.is_empty())
    {
        let help = format!(
            "list the device's rates, such as {}",
            checker.spell(Setting::BitRate(250))
        );
        checker.report(NO_BIT_RATE.at(span, "no bit rate is listed").help(help));
    }
    identity(checker);
    mandatory_objects(checker);
    conditional_objects(checker);
    dynamic_channels(checker);
    for object in description
        .all_objects()
        .filter(|it| matches!(it.index, 0 | 0x260..0x1000 | 0xC000..))
    {
        let finding = RESERVED_INDEX.at(
            object.span,
            format!("index {:04X}h is reserved", object.index),
        );
        checker.report(finding.help("a maker's own objects go in 2000h to 5FFFh"));
    }
}

fn identity(checker: &mut Checker) {
    let names = ["vendor-ID", "product code", "revision number"];
    for ((subindex, name), declared) in (1..).zip(names).zip(checker.description.info.identity) {
        if let Some(declared) = declared
            && let Some(entry) = checker.description.number(0x1018, subindex)
            && entry.value != declared.value.into()
        {
            let message = format!(
                "this {name} is {:#X}, but 1018:{subindex:02} is {:#X}",
                declared.value, entry.value
            );
            let finding = IDENTITY_MISMATCH.at(declared.span, message);
            checker.report(
                finding
                    .related(entry.span, "the value in the dictionary")
                    .help("give both the value that the device answers"),
            );
        }
    }
}

/// An object that is only listed has a finding of its own.
fn lacks(description: &Description, index: u16) -> bool {
    !description.has_object(index) && !description.omissions.listed.contains(&index)
}

fn mandatory_objects(checker: &mut Checker) {
    let description = checker.description;
    let identity = (!description.info.is_before_version_4).then_some(0x1018);
    let missing = [0x1000, 0x1001]
        .into_iter()
        .chain(identity)
        .filter(|&it| lacks(description, it));
    let missing = either(missing.map(|index| format!("{index:04X}h")));
    if !missing.is_empty() {
        let finding = MISSING_OBJECT.at(
            description.info.objects_span,
            format!("the device has no {missing}"),
        );
        checker.report(finding.help("every device describes 1000h, 1001h and 1018h"));
    } else if [0x1017, 0x100C, 0x100D]
        .into_iter()
        .all(|it| lacks(description, it))
    {
        let finding = CONDITIONAL_OBJECT.at(
            description.info.objects_span,
            "the device has neither a heartbeat nor guarding",
        );
        checker.report(finding.help("describe 1017h, or 100Ch and 100Dh"));
    }
}

fn conditional_objects(checker: &mut Checker) {
    const PRODUCER: i128 = 1 << 30;
    let description = checker.description;
    let object = |index| Some(description.objects.get(&index)?.span);
    let producer = description
        .number(0x1005, 0)
        .filter(|it| it.value & PRODUCER != 0);
    for (cause, what, needed) in [
        (synchronous_pdo(description), "a synchronous PDO", 0x1005),
        (producer.map(|it| it.span), "a SYNC producer", 0x1006),
        (object(0x100C), "guarding", 0x100D),
        (object(0x100D), "guarding", 0x100C),
        (object(0x1015), "an EMCY inhibit time", 0x1014),
        (object(0x1021), "a stored EDS", 0x1022),
    ] {
        if let Some(span) = cause.filter(|_| lacks(description, needed)) {
            let is_spare = matches!(needed, 0x100C | 0x100D) && !lacks(description, 0x1017);
            let rule = if is_spare {
                &HALF_GUARDING
            } else {
                &CONDITIONAL_OBJECT
            };
            let finding = rule.at(span, format!("{what} needs {needed:04X}h"));
            checker.report(finding.help(format!("describe {needed:04X}h")));
        }
    }
}

/// The transmission type of the first PDO that is on, and waits for SYNC.
fn synchronous_pdo(description: &Description) -> Option<Span> {
    let records = Direction::BOTH.into_iter().flat_map(|direction| {
        let first = direction.communication(0);
        description.objects.range(first..first + MAX_PDOS)
    });
    records.into_iter().find_map(|(&index, _)| {
        let cob_id = description
            .entry(Address::new(index, 1))?
            .start_value()?
            .integer(1)?;
        let Located { value, span } = description.number(index, 2)?;
        (cob_id & INVALID == 0 && matches!(value, 0..=240 | 252)).then_some(span)
    })
}

fn dynamic_channels(checker: &mut Checker) {
    let description = checker.description;
    let channels = &description.dynamic_channels;
    match description.info.has_dynamic_channels {
        Some(Located { value: false, span }) if !channels.is_empty() => {
            let finding = DYNAMIC_CHANNEL.at(span, "this is 0, but the file has dynamic channels");
            checker.report(finding.help("set it to 1 if the device has them"));
        }
        Some(Located { value: true, span })
            if channels.is_empty() && !description.omissions.has_channels =>
        {
            let finding = DYNAMIC_VARIABLES.at(
                span,
                "the device has dynamic channels, but the file describes none",
            );
            checker.report(finding.help("describe them, or write 0 if it has none"));
        }
        _ => {}
    }
    for channel in channels.iter().filter(|_| !description.is_configuration) {
        if let Some((index, object)) = description.objects.range(channel.indices.clone()).next() {
            let finding = DYNAMIC_VARIABLES.at(
                object.span,
                format!("{index:04X}h lies in a dynamic channel"),
            );
            checker.report(
                finding.help("narrow the channel's range, if the device always has this object"),
            );
        }
    }
}
