use core::time::Duration;

use super::{Client, Link, Outcome, finish};
use crate::client::{PdoLayout, PdoValues};
use crate::entry::Tpdo;

impl<L: Link> Client<L> {
    /// Waits for a TPDO on its default COB-ID, and decodes it by its default mapping.
    ///
    /// A frame does not tell its mapping. For any other, use [`receive_pdo`](Self::receive_pdo).
    pub fn receive_tpdo<T: Tpdo>(&mut self, timeout: Duration) -> Outcome<T, L> {
        finish(self.front().receive_tpdo(timeout))
    }

    /// Reads the COB-ID and the mapping that the TPDO of this number has now.
    pub fn tpdo_layout(&mut self, number: u16) -> Outcome<PdoLayout, L> {
        finish(self.front().tpdo_layout(number))
    }

    /// Waits for the PDO of this layout.
    pub fn receive_pdo<'a>(
        &mut self,
        layout: &'a PdoLayout,
        timeout: Duration,
    ) -> Outcome<PdoValues<'a>, L> {
        finish(self.front().receive_pdo(layout, timeout))
    }

    /// Maps entries, as [`Entry::mapping`](crate::entry::Entry::mapping) gives them, to the TPDO of
    /// this number, counted from 1.
    ///
    /// It makes the PDO invalid, empties it, writes the entries and their count, and makes it valid
    /// unless it is empty or has no CAN-ID. If the device refuses a step, the old mapping is put back.
    pub fn map_tpdo(&mut self, number: u16, mapping: &[u32]) -> Outcome<(), L> {
        finish(self.front().map_tpdo(number, mapping))
    }

    /// The same as [`map_tpdo`](Self::map_tpdo) for an RPDO.
    pub fn map_rpdo(&mut self, number: u16, mapping: &[u32]) -> Outcome<(), L> {
        finish(self.front().map_rpdo(number, mapping))
    }
}
