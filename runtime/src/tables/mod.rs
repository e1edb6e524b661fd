//! The constant data that drives a node. The generator emits it, and the simulator builds it at
//! run time. This module changes with the generator, without notice.
//!
//! The node is compiled for each dictionary with these tables known, so the optimiser drops the
//! code of every service and option that they leave out.

mod conditions;
mod encoder;
mod entry;
mod layout;
mod services;

pub use conditions::*;
pub use encoder::*;
pub use entry::*;
pub use layout::*;
pub use services::*;

pub use crate::values::{Values, debug_entries, pdo_field};
use crate::{Abort, Address};

#[derive(Clone, Copy, Debug)]
pub struct Tables<'a> {
    /// In order of address. Index 0 holds values that are stored but not on the bus.
    pub entries: &'a [Entry],
    /// The defaults of the variables, then the constants.
    pub image: &'a [u8],
    pub has_variable_strings: bool,
    pub has_domains: bool,
    pub limits: &'a [Limits],
    pub refusals: &'a [Refusal],
    pub guards: &'a [Guard],
    pub resets: &'a [Reset],
    pub extended_ids: bool,
    pub serial_number: Slot,
    pub nmt: Nmt,
    pub error_control: ErrorControl,
    pub consumers: &'a [Slot],
    pub sdo: Sdo,
    pub sdo_channels: &'a [SdoChannel],
    pub substitutes: &'a [Substitute],
    pub sync: SyncObjects,
    pub time_cob_id: Slot,
    pub tpdos: &'a [Pdo],
    pub rpdos: &'a [Pdo],
    pub fields: u16,
    pub pdo: PdoOptions,
    pub emcy: Emcy,
    pub reactions: &'a [Reaction],
    /// The conditions whose onset changes the NMT state as 1029h says.
    pub serious: u32,
    /// Every condition that something reacts to or shows.
    pub watched: u32,
    pub indicators: &'a [Indicator],
    pub leds: LedOptions,
    pub lss: Option<Lss>,
    pub storage: StorageOptions,
    /// In order of position.
    pub stored: &'a [Stored],
    pub encoder: Option<Encoder>,
    pub channels: &'a [Channel],
    pub cams: &'a [Cam],
}

impl<'a> Tables<'a> {
    /// The entry that the bus knows by `address`, and its position.
    #[inline]
    pub(crate) fn find(&self, address: Address) -> Result<(u16, &'a Entry), Abort> {
        let key = address.mapping(u8::MAX);
        let (mut position, mut left) = (0, self.entries.len());
        while left > 1 {
            let half = left / 2;
            if (self.entries.get(position + half)).is_some_and(|entry| entry.key <= key) {
                position += half;
            }
            left -= half;
        }
        let same_object = |position: usize| {
            let entry = self.entries.get(position);
            entry.is_some_and(|entry| entry.address().index() == address.index())
        };
        match self.entries.get(position) {
            _ if address.index() == 0 => Err(Abort::NO_OBJECT),
            Some(entry) if entry.address() == address => Ok((position as u16, entry)),
            _ if same_object(position) || same_object(position + 1) => Err(Abort::NO_SUBINDEX),
            _ => Err(Abort::NO_OBJECT),
        }
    }

    #[inline(always)]
    pub(crate) fn entry(&self, position: u16) -> Option<&'a Entry> {
        self.entries.get(usize::from(position))
    }

    /// The `count` entries behind the one at `position`.
    #[inline]
    pub(crate) fn entries_after(&self, position: u16, count: u8) -> &'a [Entry] {
        let first = usize::from(position) + 1;
        let entries = self.entries.get(first..first + usize::from(count));
        entries.unwrap_or_default()
    }

    /// PDOs are numbered through, the TPDOs first.
    #[inline(always)]
    pub(crate) fn pdo(&self, unit: usize) -> Option<&'a Pdo> {
        match unit.checked_sub(self.tpdos.len()) {
            None => self.tpdos.get(unit),
            Some(rpdo) => self.rpdos.get(rpdo),
        }
    }

    #[inline(always)]
    fn servers(&self) -> usize {
        1 + self.sdo_channels.len()
    }

    /// The most samples that a channel's moving average can cover.
    #[inline(always)]
    pub(crate) fn average_window(&self) -> usize {
        match self.encoder.map_or(0, |encoder| encoder.average_bits) {
            0 => 0,
            field => 1 << (field >> field.trailing_zeros()).min(7),
        }
    }
}
