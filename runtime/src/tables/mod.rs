//! The constant data that drives a node. The generator emits it, and the simulator builds it at
//! run time. This module changes with the generator, without notice.
//!
//! The node is compiled for each dictionary with these tables known, so the optimiser drops the
//! code of every service and option that they leave out.

mod conditions;
mod layout;
mod row;
mod services;

pub use conditions::*;
pub use layout::*;
pub use row::*;
pub use services::*;

pub use crate::profiles::tables::*;
pub use crate::values::{Values, debug_entries, pdo_field};
use crate::{Abort, Address};

#[derive(Clone, Copy, Debug)]
pub struct Tables<'a> {
    /// In order of address. Index 0 holds values that are stored but not on the bus.
    pub rows: &'a [Row],
    /// The position of the first row past the communication area.
    pub first_application_row: u16,
    /// What rows have in common. A row names its own with one byte.
    pub traits: &'a [Traits],
    /// Empty, unless one byte cannot tell all traits apart. Then each [`PAGE`] of rows has its own,
    /// and this says where in `traits` they start.
    pub pages: &'a [u16],
    /// The start values of the first variables. All further variables start as zeros.
    pub defaults: &'a [u8],
    /// The values whose offsets lie past the variables.
    pub constants: &'a [u8],
    /// The offsets of the variables that services decode in advance, from the first to past the last.
    pub settings: [u16; 2],
    /// The [`Role::bit`] of every role that some row has.
    pub roles: u32,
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
    /// The sub-indices 1 to 4 of 1018h.
    pub identity: &'a [Slot],
    pub nmt: Nmt,
    pub error_control: ErrorControl,
    /// The sub-indices of 1016h.
    pub consumers: &'a [Slot],
    pub sdo: Sdo,
    pub sdo_channels: &'a [SdoChannel],
    pub substitutes: &'a [Substitute],
    pub sync: SyncObjects,
    pub time_cob_id: Slot,
    /// The TPDOs, then the RPDOs.
    pub pdos: &'a [Pdo],
    pub pdo: PdoOptions,
    pub emcy: Emcy,
    pub emcy_producers: &'a [EmcyProducer],
    pub reactions: &'a [Reaction],
    pub error_classes: &'a [ErrorClass],
    pub indicators: &'a [Indicator],
    pub leds: LedOptions,
    pub lss: Option<Lss>,
    pub storage: StorageOptions,
    /// In order of address.
    pub delivered: &'a [Delivered],
    pub profiles: Profiles<'a>,
}

/// The first index past the communication area.
pub const APPLICATION_AREA: u16 = 0x2000;
/// As many rows as one byte can give traits of their own.
pub const PAGE: usize = 256;

impl<'a> Tables<'a> {
    #[inline(always)]
    pub fn find(&self, address: Address) -> Option<&'a Row> {
        self.nearest(address).filter(|row| row.address() == address)
    }

    /// Why there is no row at `address`.
    pub(crate) fn absence(&self, address: Address) -> Abort {
        match self.nearest(Address::new(address.index(), u8::MAX)) {
            Some(row) if row.address().index() == address.index() => Abort::NO_SUBINDEX,
            _ => Abort::NO_OBJECT,
        }
    }

    fn nearest(&self, address: Address) -> Option<&'a Row> {
        nearest(self.rows, self.first_application_row.into(), address)
    }

    pub fn traits_of(&self, row: &Row) -> &'a Traits {
        let page = self.pages.get(self.position_of(row) / PAGE);
        let number = usize::from(page.copied().unwrap_or(0)) + usize::from(row.traits());
        self.traits.get(number).unwrap_or(&Traits::NONE)
    }

    pub fn slot_of(&self, row: &Row) -> Slot {
        Slot::new(row.at, self.traits_of(row).kind)
    }

    pub fn limits_of(&self, traits: &Traits) -> Option<&'a Limits> {
        self.limits.get(usize::from(traits.limits))
    }

    /// The most bytes that a string in RAM can have.
    pub fn capacity_of(&self, traits: &Traits) -> usize {
        self.limits_of(traits).map_or(0, |it| it.high as usize)
    }

    pub(crate) fn position_of(&self, row: &Row) -> usize {
        let address = core::ptr::from_ref(row).addr();
        address.wrapping_sub(self.rows.as_ptr().addr()) / size_of::<Row>()
    }

    #[inline(always)]
    pub(crate) fn row(&self, position: u16) -> Option<&'a Row> {
        self.rows.get(usize::from(position))
    }

    /// `count` rows from the one at `position` on.
    pub(crate) fn run(&self, position: u16, count: usize) -> &'a [Row] {
        let first = usize::from(position);
        self.rows.get(first..first + count).unwrap_or_default()
    }

    /// The code for a role that no row has is not linked, if it asks this first.
    pub(crate) fn has_role(&self, role: Role) -> bool {
        self.roles & role.bit() != 0
    }

    pub fn is_setting(&self, at: u16) -> bool {
        (self.settings[0]..self.settings[1]).contains(&at)
    }

    pub fn tpdos(&self) -> &'a [Pdo] {
        self.pdos.get(..self.pdo.tpdos.into()).unwrap_or_default()
    }

    pub fn rpdos(&self) -> &'a [Pdo] {
        self.pdos.get(self.pdo.tpdos.into()..).unwrap_or_default()
    }

    /// The most bytes that a save can write. `docs/storage.md` has the format.
    pub fn storage_bytes(&self) -> u32 {
        let traits = self.rows.iter().map(|row| self.traits_of(row));
        let stored = traits.filter(|traits| traits.saved_by != 0);
        let records =
            stored.map(|it| crate::services::store::record_len(it.kind, self.capacity_of(it)));
        1 + records.sum::<usize>() as u32
    }
}

/// The last row of its area that is not above `address`, or else the first there.
fn nearest(rows: &[Row], first_application_row: usize, address: Address) -> Option<&Row> {
    // Most rows are usually those of the PDOs, and most requests are for the application's.
    let (communication, application) = rows.split_at_checked(first_application_row)?;
    let mut rows = if address.index() < APPLICATION_AREA {
        communication
    } else {
        application
    };
    while let Some((lower, upper @ [middle, ..])) = rows.split_at_checked(rows.len() / 2) {
        if lower.is_empty() {
            return Some(middle);
        }
        rows = if middle.is_at_most(address) {
            upper
        } else {
            lower
        };
    }
    None
}
