use core::time::Duration;

use super::{Client, Link, Outcome, finish};
use crate::entry::Tpdo;

impl<L: Link> Client<L> {
    /// Waits for a TPDO on its default COB-ID, and decodes it by its default mapping.
    pub fn receive_tpdo<T: Tpdo>(&mut self, timeout: Duration) -> Outcome<T, L> {
        finish(self.front().receive_tpdo(timeout))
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
