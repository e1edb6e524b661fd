//! The PDO mappings that a device starts with.

use super::{Checker, modules};
use crate::diagnostic::{Diagnostic, Located, Span, rules};
use crate::model::pdo::{Direction, active_slots};
use crate::model::{Access, Address, DataType, Entry, Notation, Object, Setting};

rules! {
    MAPPING_TARGET: Error "mapping-target" ["CiA 301, 7.5.2.36 and .38; CiA 306, 6.2.2"]
    "A mapping names an entry that is not described"
    "A mapping value is `0xIIIISSLL`: index, sub-index, and length in bits. A master cannot decode \
     the PDO without the entry. Describe it, or correct the value. A device with modules may map \
     absent entries: its mappings end before the first of them.";
    NOT_MAPPABLE: Error "not-mappable" ["CiA 306, 4.6.3.2"]
    "A mapped entry is not marked as mappable"
    "The device refuses such a mapping when a master writes it back, and tools refuse to show it.";
    MAPPING_LENGTH: Error "mapping-length" ["CiA 301, 7.5.2.36 and .38"]
    "A mapping's length is not that of its entry"
    "The last byte of a mapping value is the length in bits, which must be the width of the entry's \
     type. Otherwise the entry and all that follow it are decoded wrongly.";
    BOOLEAN_AS_BYTE: Warning "boolean-as-byte" ["CiA 301, 7.5.2.36 and .38"]
    "A BOOLEAN is mapped as 8 bits"
    "A BOOLEAN takes one bit of a PDO. Devices that map whole bytes give it eight, which strict \
     tools refuse. Declare the entry as UNSIGNED8.";
    MAPPING_DIRECTION: Error "mapping-direction" ["CiA 306, 4.6.3.2"]
    "An entry's access does not fit its PDO"
    "A TPDO sends `ro`, `const` and `rwr` entries, and an RPDO writes `wo` and `rww` entries. Plain \
     `rw` is taken for either.";
    MAPPING_TOO_LONG: Error "mapping-too-long" ["CiA 301, 7.5.2.36 and .38"]
    "A PDO has more than 64 bits"
    "A CAN frame carries eight bytes. Move entries to another PDO, or lower the count in \
     sub-index 0.";
    MAPPING_GAP: Error "mapping-gap" ["CiA 301, 7.5.2.36 and .38"]
    "A mapping's count covers an empty or absent slot"
    "Sub-index 0 counts the slots in use, not the slots that exist, and each of them must name an \
     entry. Lower the count, or fill the slot.";
    MAPPING_DUMMY: Error "mapping-dummy" ["CiA 301, 7.4.7; CiA 306, 4.6.2"]
    "A dummy is mapped to a TPDO, is no integer, or is not enabled"
    "An RPDO can skip bits by mapping the index of BOOLEAN or of an integer type, if the file's \
     dummy usage sets that type to 1. A TPDO has nothing to send for a dummy.";
    MAPPING_GRANULARITY: Error "mapping-granularity" ["CiA 306, 4.5"]
    "A mapped entry is shorter than `Granularity`"
    "The header's granularity is the shortest length in bits that the device can map. Lower it, \
     or map a wider entry.";
}

const PDO_BITS: u32 = 64;

pub(super) fn check(checker: &mut Checker) {
    for object in checker
        .description
        .objects
        .range(0x1600..=0x1BFF)
        .map(|(_, object)| object)
    {
        if let Some(direction) = Direction::of_mapping(object.index) {
            record(checker, object, direction);
        }
    }
}

fn record(checker: &mut Checker, object: &Object, direction: Direction) {
    let Some(count) = object.entry(0).and_then(Entry::start_number) else {
        return;
    };
    let mut total = 0;
    let mut overflow = None;
    let mut has_gap = false;
    for (subindex, slot) in active_slots(object) {
        let address = Address::new(object.index, subindex);
        if slot.map_or_else(
            || checker.description.has_lost(address),
            |slot| slot.places.is_value_lost,
        ) {
            continue;
        }
        let Some(Located {
            value: value @ 1..,
            span,
        }) = slot.and_then(Entry::start_number)
        else {
            if !std::mem::replace(&mut has_gap, true) {
                checker.report(gap(address, slot, count));
            }
            continue;
        };
        let (target, bits) = (Address::of_mapping(value as u32), value as u8);
        let slot = Slot {
            direction,
            target,
            bits,
            span,
        };
        for finding in slot.findings(checker) {
            // One key is the cause, however many slots show it.
            let cause = finding
                .related
                .as_ref()
                .filter(|_| finding.rule == &MAPPING_GRANULARITY);
            if cause.is_none_or(|cause| checker.findings.claim(finding.rule, cause.span)) {
                checker.report(finding);
            }
        }
        // A wrong length has its own finding, and says nothing about the sum.
        let width = checker
            .description
            .entry(target)
            .and_then(|entry| entry.data_type.bits());
        total += u32::from(width.map_or(bits, |width| width.min(bits)));
        if total > PDO_BITS {
            overflow.get_or_insert(span);
        }
    }
    if let Some(span) = overflow {
        let message = format!(
            "{:04X}h maps {total} bits, and a PDO holds {PDO_BITS}",
            object.index
        );
        let finding = MAPPING_TOO_LONG
            .at(span, message)
            .related(count.span, "the count");
        checker.report(finding.help("move this entry and those after it to another PDO"));
    }
}

fn gap(address: Address, slot: Option<&Entry>, count: Located<i128>) -> Diagnostic {
    let state = if slot.is_some() {
        "is empty"
    } else {
        "is not described"
    };
    let message = format!("the count is {}, but {address} {state}", count.value);
    let finding = match slot {
        Some(slot) => {
            let span = slot.start().map_or(slot.span, |value| value.span);
            MAPPING_GAP
                .at(span, message)
                .related(count.span, "the count")
        }
        None => MAPPING_GAP.at(count.span, message),
    };
    finding.help("fill the slot, or move the later slots up and count only those in use")
}

struct Slot {
    direction: Direction,
    target: Address,
    bits: u8,
    span: Span,
}

impl Slot {
    fn findings(&self, checker: &Checker) -> Vec<Diagnostic> {
        let Self { target, span, .. } = *self;
        let dummy = DataType(target.index());
        if dummy.bits().is_some() && target.subindex() == 0 {
            return self.dummy(checker, dummy).into_iter().collect();
        }
        let description = checker.description;
        if let Some(entry) = description
            .entry(target)
            .or_else(|| modules::provided(description, target))
        {
            let findings = [
                self.mappable(checker, entry),
                self.access(entry),
                self.length(checker, entry),
            ];
            return findings.into_iter().flatten().collect();
        }
        let index = target.index();
        let is_dynamic = checker
            .description
            .dynamic_channels
            .iter()
            .any(|c| c.indices.contains(&index));
        if is_dynamic || checker.description.has_lost(target) || !description.modules.is_empty() {
            return Vec::new();
        }
        let finding =
            MAPPING_TARGET.at(span, format!("this maps {target}, which is not described"));
        vec![finding.help("describe the entry, or correct the mapping")]
    }

    fn dummy(&self, checker: &Checker, dummy: DataType) -> Option<Diagnostic> {
        if self.direction == Direction::Transmit {
            let finding = MAPPING_DUMMY.at(self.span, format!("a TPDO cannot map a dummy {dummy}"));
            return Some(finding.help("map an entry of the dictionary"));
        }
        if !dummy.can_be_dummy() {
            let finding = MAPPING_DUMMY.at(self.span, format!("{dummy} cannot be a dummy"));
            return Some(finding.help("skip these bits with dummies of integer types"));
        }
        if !checker.description.info.dummies.contains(&dummy) {
            let finding = MAPPING_DUMMY.at(self.span, format!("the dummy {dummy} is not enabled"));
            return Some(finding.help(format!(
                "write {} in the dummy usage",
                checker.spell(Setting::Dummy(dummy))
            )));
        }
        self.width(dummy).or_else(|| self.granularity(checker))
    }

    fn mappable(&self, checker: &Checker, entry: &Entry) -> Option<Diagnostic> {
        // A behaviour file makes an entry mappable by itself, where its access fits.
        let follows_from_access =
            checker.notation == Notation::Toml && !fits(entry.access, self.direction);
        (!entry.pdo_mappable && !entry.places.pdo_mappable.is_doubtful && !follows_from_access)
            .then(|| {
                NOT_MAPPABLE
                    .at(
                        self.span,
                        format!("this maps {}, which is not mappable", self.target),
                    )
                    .related(entry.places.pdo_mappable.span, "the entry")
                    .help(format!(
                        "write {} for the entry",
                        checker.spell(Setting::PdoMappable(true))
                    ))
            })
    }

    fn access(&self, entry: &Entry) -> Option<Diagnostic> {
        let fitting = match self.direction {
            Direction::Receive => "`wo` or `rww`",
            Direction::Transmit => "`ro`, `const` or `rwr`",
        };
        (!fits(entry.access, self.direction) && !entry.places.access.is_doubtful).then(|| {
            let (pdo, access) = (self.direction.name(), entry.access.name());
            MAPPING_DIRECTION
                .at(
                    self.span,
                    format!("this {pdo} maps {}, which is `{access}`", self.target),
                )
                .related(entry.places.access.span, "the entry's access")
                .help(format!("map an entry that is {fitting}"))
        })
    }

    fn length(&self, checker: &Checker, entry: &Entry) -> Option<Diagnostic> {
        let Some(finding) = self.width(entry.data_type) else {
            return self.granularity(checker);
        };
        Some(finding.related(entry.places.data_type.span, "the entry's type"))
    }

    fn width(&self, data_type: DataType) -> Option<Diagnostic> {
        let Self {
            target, bits, span, ..
        } = *self;
        let message = || format!("this maps {bits} bits of {target}, which is {data_type}");
        match data_type.bits() {
            Some(width) if width == bits => None,
            None if bits > 0 && bits % 8 == 0 => None,
            None => Some(
                MAPPING_LENGTH
                    .at(span, message())
                    .help("map a whole number of bytes"),
            ),
            Some(width) => {
                let rule = if (width, bits) == (1, 8) {
                    &BOOLEAN_AS_BYTE
                } else {
                    &MAPPING_LENGTH
                };
                let help = format!(
                    "write `0x{:08X}`, or correct the type",
                    target.mapping(width)
                );
                Some(rule.at(span, message()).help(help))
            }
        }
    }

    fn granularity(&self, checker: &Checker) -> Option<Diagnostic> {
        let shortest = checker
            .description
            .info
            .granularity
            .filter(|it| self.bits < it.value)?;
        let message = format!(
            "this maps {} bits, but the granularity is {}",
            self.bits, shortest.value
        );
        let finding = MAPPING_GRANULARITY
            .at(self.span, message)
            .help("lower the granularity, or map a wider entry");
        Some(finding.related(shortest.span, "the shortest length"))
    }
}

/// Whether a PDO of this direction can carry an entry of this access.
pub(super) fn fits(access: Access, direction: Direction) -> bool {
    match access {
        Access::Rw => true,
        Access::Const | Access::Ro | Access::Rwr => direction == Direction::Transmit,
        Access::Wo | Access::Rww => direction == Direction::Receive,
    }
}
