use core::time::Duration;

use super::{Blocking, Link, Outcome, finish};
use crate::BitRate;
use crate::client::lss::Fastscan;
use crate::client::{AsyncLss, Identity};

/// The blocking LSS master that [`Client::lss`](super::Client::lss) gives.
///
/// Select a device, configure it, store if that is to last, and release it.
#[derive(Debug)]
pub struct Lss<'a, L> {
    pub(super) link: &'a mut L,
    pub(super) timeout: Duration,
}

impl<L: Link> Lss<'_, L> {
    fn with_front<T>(&mut self, call: impl FnOnce(AsyncLss<'_, Blocking<'_, L>>) -> T) -> T {
        call(AsyncLss {
            link: &mut Blocking(&mut *self.link),
            timeout: self.timeout,
        })
    }

    /// Selects every device on the bus.
    pub fn select_all(&mut self) -> Outcome<(), L> {
        self.with_front(|mut lss| finish(lss.select_all()))
    }

    /// Selects the device of this identity.
    pub fn select(&mut self, identity: Identity) -> Outcome<(), L> {
        self.with_front(|mut lss| finish(lss.select(identity)))
    }

    /// Finds and selects a device without a node-ID, if there is one.
    pub fn fastscan(&mut self, scan: Fastscan) -> Outcome<Option<Identity>, L> {
        self.with_front(|mut lss| finish(lss.fastscan(scan)))
    }

    /// Whether any device lacks a node-ID.
    pub fn has_unconfigured(&mut self) -> Outcome<bool, L> {
        self.with_front(|mut lss| finish(lss.has_unconfigured()))
    }

    /// The selected device's identity.
    pub fn identity(&mut self) -> Outcome<Identity, L> {
        self.with_front(|mut lss| finish(lss.identity()))
    }

    /// The selected device's active node-ID, or 255 if it has none.
    pub fn node_id(&mut self) -> Outcome<u8, L> {
        self.with_front(|mut lss| finish(lss.node_id()))
    }

    /// Gives the selected device a node-ID. Most use it from their next communication reset.
    pub fn configure_node_id(&mut self, node_id: u8) -> Outcome<(), L> {
        self.with_front(|mut lss| finish(lss.configure_node_id(node_id)))
    }

    /// Gives the selected device the bit rate that it is to use next.
    pub fn configure_bit_rate(&mut self, rate: BitRate) -> Outcome<(), L> {
        self.with_front(|mut lss| finish(lss.configure_bit_rate(rate)))
    }

    /// Has the selected devices switch. Send nothing for twice `delay_ms`, and switch in between.
    pub fn activate_bit_rate(&mut self, delay_ms: u16) -> Outcome<(), L> {
        self.with_front(|mut lss| finish(lss.activate_bit_rate(delay_ms)))
    }

    /// Has the selected device store its node-ID and bit rate. Some reset then, so do this last.
    pub fn store(&mut self) -> Outcome<(), L> {
        self.with_front(|mut lss| finish(lss.store()))
    }

    /// Ends the selection. A device that has got its first node-ID boots.
    pub fn release(&mut self) -> Outcome<(), L> {
        self.with_front(|mut lss| finish(lss.release()))
    }
}
