//! Which entries a DCF may carry from one device to another.

use std::collections::BTreeSet;

use edsmith_codegen::device::Device;
use edsmith_codegen::process_data;
use edsmith_runtime::Address;

use super::Dictionary;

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
