//! Decides how far each entry may be tried. In doubt, it is left alone.

use std::collections::{BTreeMap, BTreeSet};

use edsmith_codegen::behaviour::reference;
use edsmith_codegen::device::Device;
use edsmith_codegen::model::{Access, Description, Entry};
use edsmith_codegen::plan::Plan;
use edsmith_codegen::process_data;
use edsmith_runtime::{Address, tables};

use super::Subject;
use super::answers::Answers;
use crate::tools::remote::DEVICE_TYPE;

/// Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Freedom {
    /// With the reason.
    Never(&'static str),
    /// The value that it has.
    SameValue,
    /// Values that the device should refuse.
    BeyondLimits,
    /// The limits themselves, which it should take.
    UpToLimits,
}

pub(super) const OUTPUT: Freedom = Freedom::Never("may be an output or a command");
const ACTS: Freedom = Freedom::Never("may act on the machine or the network");
const STORED: Freedom = Freedom::Never("stored when written");
const FLAGGED: Freedom = Freedom::Never("`ObjFlags` refuse a write");

/// Parts of the names that makers give to commands and outputs.
const OUTPUT_WORDS: &str = "befehl cmd command control ctrl demand execut output ausgang pwm relay \
    setpoint setval soll start stop target trigger";
/// The same for presets, storage, addresses, and what bears on motion.
const ACTING_WORDS: &str = "accel addr adres adjust baud bitrate boot brake calib canid clear cobid \
    current decel default direction eeprom enable erase factory flash gain home homing invert key \
    knoten load lock mode motor node nvm offset passw polarity position preset reset resolution \
    restore save scal speed store tare teach terminat selftest torque update valve veloc watchdog zero";

/// Why nothing at all may be written.
pub(super) fn objection(subject: &Subject, answers: &Answers) -> Option<&'static str> {
    const SAVES_AUTONOMOUSLY: u64 = 1 << 1;
    let automatic = subject
        .plan
        .as_ref()
        .map(|plan| plan.tables().storage.automatic);
    let mut entries = subject.entries();
    let stores = entries.any(|entry| {
        let held = answers.number(entry.address);
        let at = subject.plan.as_ref().and_then(|plan| place(plan, entry));
        if automatic.is_some_and(|slot| Some(slot.at) == at) {
            return held.is_none_or(|held| held & 1 != 0);
        }
        let is_capability = entry.address.index() == 0x1010 && entry.address.subindex() > 0;
        is_capability && held.is_some_and(|held| held & SAVES_AUTONOMOUSLY != 0)
    });
    stores.then_some("the device stores every write by itself")
}

pub(super) fn freedoms(subject: &Subject, answers: &Answers) -> BTreeMap<Address, Freedom> {
    let judge = Judge::new(subject, answers);
    let mut freedoms: BTreeMap<_, _> = subject
        .entries()
        .map(|it| (it.address, judge.freedom(it)))
        .collect();
    if let Some(plan) = &subject.plan {
        // Entries that share a value share the least freedom.
        let mut least = BTreeMap::new();
        let placed = || {
            let entries = subject.entries();
            entries.filter_map(|entry| Some((entry.address, place(plan, entry)?)))
        };
        for (address, at) in placed() {
            let shared = least.entry(at).or_insert(Freedom::UpToLimits);
            *shared = freedoms[&address].min(*shared);
        }
        freedoms.extend(placed().map(|(address, at)| (address, least[&at])));
    }
    freedoms
}

/// Where the entry's value lies, if it can change.
pub(super) fn place(plan: &Plan, entry: &Entry) -> Option<u16> {
    let (row, _) = plan.row(entry.address)?;
    plan.is_variable(row).then_some(row.at)
}

struct Judge<'a> {
    subject: &'a Subject<'a>,
    answers: &'a Answers,
    outputs: BTreeSet<Address>,
    /// Those that a behaviour file gives a part in the node's address, its storage or its measuring.
    bound: BTreeSet<Address>,
    profile: u16,
    is_encoder: bool,
    is_drive: bool,
}

impl<'a> Judge<'a> {
    fn new(subject: &'a Subject, answers: &'a Answers) -> Self {
        let profile = answers.number(DEVICE_TYPE).unwrap_or(0) as u16;
        let is_encoder = profile == 406 || subject.dictionary.is_encoder();
        let has_controlword = (0..8).any(|axis| {
            let object = subject.description.objects.get(&(0x6040 + 0x800 * axis));
            object.is_some_and(|object| !object.has_subindices())
        });
        let mut outputs = process_data::classify(&all_writable(subject.description), is_encoder);
        let slots = subject.entries().map(|entry| entry.address);
        let slots = slots.filter(|it| matches!(it.index(), 0x1600..=0x17FF) && it.subindex() > 0);
        let mapped_now = slots.filter_map(|slot| answers.number(slot));
        outputs.extend(mapped_now.map(|mapping| Address::of_mapping(mapping as u32)));
        Self {
            subject,
            answers,
            outputs,
            bound: subject
                .dictionary
                .device
                .map(bound_entries)
                .unwrap_or_default(),
            profile,
            is_encoder,
            is_drive: profile == 402 || has_controlword && !is_encoder,
        }
    }

    fn freedom(&self, entry: &Entry) -> Freedom {
        let (address, plan) = (entry.address, self.subject.plan.as_ref());
        let row = plan.and_then(|plan| plan.row(address));
        let resets_others = |plan: &Plan| {
            (plan.tables().resets.iter()).any(|reset| Some(reset.at) == place(plan, entry))
        };
        if self.outputs.contains(&address) || matches!(entry.access, Access::Wo | Access::Rww) {
            OUTPUT
        } else if entry.flags.refuses_download() {
            FLAGGED
        } else if row.is_some_and(|(_, traits)| traits.has(tables::SAVED_ON_WRITE)) {
            STORED
        } else if self.bound.contains(&address) || plan.is_some_and(resets_others) {
            ACTS
        } else {
            match address.index() {
                ..0x2000 => self.of_communication(address),
                _ if self.is_drive => OUTPUT,
                0x2000..0x6000 => self.of_maker(entry),
                index => self.of_profile(index),
            }
        }
    }

    fn of_communication(&self, address: Address) -> Freedom {
        match (address.index(), address.subindex()) {
            (0x1017, _) | (0x1800..=0x19FF, 3 | 5) => Freedom::BeyondLimits,
            // A write starts a running watch or SYNC period anew.
            (0x1006 | 0x100C | 0x100D | 0x1016, _) if self.answers.number(address) != Some(0) => {
                ACTS
            }
            (0x1000..=0x1002 | 0x1005..=0x100D | 0x1014..=0x1016 | 0x1019 | 0x1029, _) => {
                Freedom::SameValue
            }
            (0x1800..=0x1BFF, _) => Freedom::SameValue,
            (0x1003 | 0x1010 | 0x1011 | 0x1013 | 0x1F00.., _) => OUTPUT,
            _ => ACTS,
        }
    }

    /// Even the value that an encoder's scale has may clear its preset when it is written.
    fn of_profile(&self, index: u16) -> Freedom {
        match index {
            0x6200 if self.is_encoder => Freedom::BeyondLimits,
            0x6509 | 0x650C if self.is_encoder => ACTS,
            0x6300..=0x65FF if self.is_encoder => Freedom::SameValue,
            0x6004 | 0x6008 | 0x6020..=0x6040 if self.is_encoder => OUTPUT,
            _ if self.is_encoder => ACTS,
            0x6000..=0x61FF | 0x6400..=0x6404 | 0x6420..=0x6432 if self.profile == 401 => {
                Freedom::SameValue
            }
            _ => OUTPUT,
        }
    }

    /// Nothing but its name tells what a maker's entry does.
    fn of_maker(&self, entry: &Entry) -> Freedom {
        let object = &self.subject.description.objects[&entry.address.index()];
        let letters = object.name.chars().chain(entry.name.chars());
        let name: String = letters.filter(char::is_ascii_alphabetic).collect();
        let name = name.to_ascii_lowercase();
        let has = |words: &str| words.split(' ').any(|word| name.contains(word));
        let high = entry.limits().1.and_then(|high| high.integer(0));
        let may_be_node_id = self.answers.number(entry.address)
            == Some(self.subject.node_id.into())
            && matches!(high, Some(126..=128 | 255));
        if has(OUTPUT_WORDS) || entry.pdo_mappable && entry.access == Access::Rw {
            OUTPUT
        } else if has(ACTING_WORDS) || may_be_node_id {
            ACTS
        } else if entry.address.subindex() == 0 && object.has_subindices() {
            // A shorter list may lose its elements.
            Freedom::SameValue
        } else {
            Freedom::UpToLimits
        }
    }
}

/// An output stays one even if the file wrongly calls it read-only.
fn all_writable(description: &Description) -> Description {
    let mut description = description.clone();
    let objects = description.objects.values_mut();
    (objects.flat_map(|object| &mut object.entries)).for_each(|entry| entry.access = Access::Rw);
    description
}

fn bound_entries(device: &Device) -> BTreeSet<Address> {
    let (Some(file), Some(description)) = (&device.behaviour, device.description()) else {
        return BTreeSet::new();
    };
    let (content, nmt, encoder) = (&file.content, &file.content.nmt, &file.content.encoder);
    let references = [
        &nmt.node_id_entry,
        &nmt.bit_rate_entry,
        &nmt.termination_entry,
        &nmt.boot_up_entry,
        &content.heartbeat.cob_id_entry,
        &content.storage.automatic_entry,
        &encoder.low_pass_entry,
        &encoder.speed_filter_entry,
        &encoder.channel_count_entry,
        &encoder.lost_policy_entry,
    ];
    let named = |it| reference::all(description, it).unwrap_or_default();
    references.into_iter().flatten().flat_map(named).collect()
}
