//! What a dump notes of its values, so that `apply` can tell which were edited.

use std::collections::BTreeMap;

use edsmith_codegen::device::Device;
use edsmith_codegen::model::{Description, Value};
use edsmith_codegen::settings::sets_scale;
use edsmith_codegen::typed;
use edsmith_runtime::Address;

/// Starts a line of a dump that repeats an entry's value, so that `apply` can tell if it was edited.
pub(super) const DUMPED_COMMENT: &str = "; edsmith dumped:";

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
        let value = Value::Integer(typed::integer(value)?);
        Some((typed::address(address)?, value))
    };
    pairs.filter_map(read).collect()
}
