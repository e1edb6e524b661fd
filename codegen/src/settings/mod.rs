//! Which entries are settings that a tool may write, and in which order devices take them.

mod switch;

use std::collections::BTreeSet;

pub use self::switch::Switch;
use crate::device::Device;
use crate::model::Address;
use crate::model::pdo::MAX_PDOS;
use crate::process_data;

pub const OPERATING_PARAMETERS: Address = Address::new(0x6000, 0);
/// Encoders take a scale in 6001h and 6002h only while this bit is set there.
pub const SCALING: i128 = 1 << 2;

/// Why a writable entry is no setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exclusion {
    /// A write to it sets something off in the device.
    Command,
    /// A write to it could move the machine.
    ProcessData,
}

impl Exclusion {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Command => "it is a command, not a setting",
            Self::ProcessData => "it is process data, which could move the machine",
        }
    }
}

#[derive(Debug)]
pub struct Settings {
    process_data: BTreeSet<Address>,
    /// Would be process data, had the description not said otherwise.
    pub declared: BTreeSet<Address>,
}

impl Settings {
    pub fn of(device: &Device) -> Self {
        let is_encoder = device.plan().is_ok_and(|plan| plan.units().is_some());
        let classify = |description| process_data::classify(description, is_encoder);
        let classified = device.description().map(classify).unwrap_or_default();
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

/// Values that are written together. The variants stand in the order of writing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// An encoder's direction and scale, whose change may reset its other settings.
    Scale,
    Single(Address),
    /// By the index of its communication record.
    Pdo(u16),
    /// It sets the position in the scale that is in force by then.
    Preset(Address),
}

impl Kind {
    pub fn of(address: Address, is_encoder: bool) -> Self {
        match address.index() {
            index @ 0x1400..=0x1BFF => Self::Pdo(index & !MAX_PDOS),
            0x6000..=0x6002 | 0x6005 if is_encoder => Self::Scale,
            0x6003 | 0x6009 | 0x6010 if is_encoder => Self::Preset(address),
            _ => Self::Single(address),
        }
    }
}

/// Whether the entry has a say in an encoder's scale.
pub fn sets_scale(address: Address) -> bool {
    matches!(address.index(), 0x6000..=0x6002 | 0x6005 | 0x6501 | 0x6502)
}
