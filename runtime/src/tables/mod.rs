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
    /// These three lists run beside the entries, and end where only zeros would follow.
    /// Which PDO, consumer or channel an entry's role refers to.
    pub units: &'a [u16],
    /// A position in `limits`, counted from 1.
    pub limit_numbers: &'a [u16],
    /// Bit n stands for sub-index n + 1 of 1010h, and bit n + 8 for that of 1011h.
    pub groups: &'a [u16],
    /// The defaults of the variables, then the constants.
    pub image: &'a [u8],
    pub has_variable_strings: bool,
    pub has_domains: bool,
    /// A number has more than 32 bits.
    pub has_wide_numbers: bool,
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
    pub encoder: Option<Encoder>,
    pub channels: &'a [Channel],
    pub cams: &'a [Cam],
}

impl<'a> Tables<'a> {
    /// The entry at `address`, or else why there is none.
    #[inline(always)]
    pub(crate) fn find(&self, address: Address) -> Result<&'a Entry, Abort> {
        find(self.entries, address)
    }

    #[inline(always)]
    pub(crate) fn position_of(&self, entry: &Entry) -> usize {
        let bytes = core::ptr::from_ref(entry)
            .addr()
            .wrapping_sub(self.entries.as_ptr().addr());
        bytes / size_of::<Entry>()
    }

    #[inline(always)]
    fn beside(&self, list: &[u16], entry: &Entry) -> u16 {
        list.get(self.position_of(entry)).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub(crate) fn unit_of(&self, entry: &Entry) -> usize {
        self.beside(self.units, entry).into()
    }

    #[inline(always)]
    pub(crate) fn groups_of(&self, entry: &Entry) -> u16 {
        self.beside(self.groups, entry)
    }

    #[inline(always)]
    pub(crate) fn limits_of(&self, entry: &Entry) -> Option<&'a Limits> {
        (self.limits).get(usize::from(self.beside(self.limit_numbers, entry)).wrapping_sub(1))
    }

    #[inline(always)]
    pub(crate) fn entry(&self, position: u16) -> Option<&'a Entry> {
        self.entries.get(usize::from(position))
    }

    /// `count` entries from the one at `position` on.
    #[inline(always)]
    pub(crate) fn run(&self, position: u16, count: usize) -> &'a [Entry] {
        let rest = self
            .entries
            .get(usize::from(position)..)
            .unwrap_or_default();
        rest.get(..count).unwrap_or_default()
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

#[inline]
fn find(entries: &[Entry], address: Address) -> Result<&Entry, Abort> {
    let position = search(entries, address);
    let entry = entries.get(position).ok_or(Abort::NO_OBJECT)?;
    if entry.address() == address {
        return Ok(entry);
    }
    let next = entries.get(position + 1).unwrap_or(entry);
    let has_object =
        entry.address().index() == address.index() || next.address().index() == address.index();
    Err(if has_object {
        Abort::NO_SUBINDEX
    } else {
        Abort::NO_OBJECT
    })
}

/// The position of the last entry that is not above `address`, or else 0. The steps depend only on
/// the length, so that the compiler can unroll them.
#[inline(always)]
fn search(entries: &[Entry], address: Address) -> usize {
    let key = address.mapping(u8::MAX);
    let mut position = 0;
    let mut step = entries.len().next_power_of_two() / 2;
    // The first step is as long as it must be for the others to reach the end.
    let mut probe = entries.len() - step;
    while step != 0 {
        if let Some(entry) = entries.get(probe)
            && entry.key <= key
        {
            position = probe;
        }
        step /= 2;
        probe = position + step;
    }
    position
}
