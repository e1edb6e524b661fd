//! Which entries a DCF may carry from one device to another.

use std::collections::{BTreeMap, BTreeSet};

use edsmith_codegen::device::Device;
use edsmith_codegen::model::{Description, Value};
use edsmith_codegen::process_data;
use edsmith_runtime::Address;

use super::dictionary::sets_scale;
use super::{Dictionary, parse_address};

/// Starts a line of a dump that repeats an entry's value, so that `apply` can tell if it was edited.
pub(super) const DUMPED_COMMENT: &str = "; edsmith dumped:";

/// Why a writable entry is no setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exclusion {
    /// A write to it sets something off in the device.
    Command,
    /// A write to it could move the machine.
    ProcessData,
}

pub(super) struct Settings {
    process_data: BTreeSet<Address>,
    /// Would be process data, had the description not said otherwise.
    pub declared: BTreeSet<Address>,
}

impl Settings {
    pub fn of(device: &Device) -> Self {
        let dictionary = Dictionary::from(device);
        let classified = process_data::classify(dictionary.description(), dictionary.is_encoder());
        let declared = process_data::declared_parameters(device);
        Self {
            process_data: &classified - &declared,
            declared: &classified & &declared,
        }
    }

    pub fn exclusion(&self, address: Address) -> Option<Exclusion> {
        if matches!(address.index(), 0x1003 | 0x1010 | 0x1011 | 0x1F50 | 0x1F51) {
            return Some(Exclusion::Command);
        }
        let is_process_data = self.process_data.contains(&address);
        is_process_data.then_some(Exclusion::ProcessData)
    }
}

/// The values in a `dump` of the writable entries that change with one another: those that the
/// device keeps as one, and an encoder's scale.
pub(super) fn wired_values(device: &Device, dump: &Description) -> Vec<(Address, i128)> {
    let Ok(plan) = device.plan() else {
        return Vec::new();
    };
    let mut by_place = BTreeMap::<_, Vec<_>>::new();
    for entry in dump.entries().filter(|entry| entry.access.is_writable()) {
        let value = entry.value.as_ref().map(|located| &located.value);
        if let (Some(&Value::Integer(value)), Some((planned, _))) = (value, plan.row(entry.address))
            && plan.is_variable(planned)
        {
            by_place
                .entry(planned.at)
                .or_default()
                .push((entry.address, value));
        }
    }
    let is_scale = |address| plan.units().is_some() && sets_scale(address);
    let shared = (by_place.into_values()).filter(|it| it.len() > 1 || is_scale(it[0].0));
    shared.flatten().collect()
}

/// What the lines behind [`DUMPED_COMMENT`] say.
pub(super) fn dumped_values(device: &Device) -> BTreeMap<Address, Value> {
    let lines = device.eds.source.text.lines();
    let pairs = lines.filter_map(|line| line.strip_prefix(DUMPED_COMMENT)?.split_once('='));
    let read = |(address, value): (&str, &str)| {
        let value = Value::Integer(value.trim().parse().ok()?);
        Some((parse_address(address.trim())?, value))
    };
    pairs.filter_map(read).collect()
}
