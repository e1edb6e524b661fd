use core::time::Duration;

use super::{Error, Link, Outcome, STORAGE_TIMEOUT};
use crate::BitRate;
use crate::client::Identity;
use crate::client::lss::{self, Fastscan, Request};

/// The blocking LSS master that [`Client::lss`](super::Client::lss) gives.
///
/// Select a device, configure it, store if that is to last, and release it.
#[derive(Debug)]
pub struct Lss<'a, L> {
    pub(super) link: &'a mut L,
    pub(super) timeout: Duration,
}

impl<L: Link> Lss<'_, L> {
    fn ask(&mut self, request: Request) -> Outcome<u32, L> {
        self.ask_within(request, self.timeout)
    }

    fn ask_within(&mut self, request: Request, timeout: Duration) -> Outcome<u32, L> {
        let result = self.link.run(&mut request.with_timeout(timeout));
        result.map_err(Error::Link)?.map_err(Error::Lss)
    }

    /// Selects every device on the bus.
    pub fn select_all(&mut self) -> Outcome<(), L> {
        self.ask(Request::select_all()).map(drop)
    }

    /// Selects the device of this identity.
    pub fn select(&mut self, identity: Identity) -> Outcome<(), L> {
        self.ask(Request::select(identity)).map(drop)
    }

    /// Finds and selects a device without a node-ID, if there is one.
    pub fn fastscan(&mut self, mut scan: Fastscan) -> Outcome<Option<Identity>, L> {
        let result = self.link.run(&mut scan);
        result.map_err(Error::Link)?.map_err(Error::Lss)
    }

    /// Whether any device lacks a node-ID.
    pub fn has_unconfigured(&mut self) -> Outcome<bool, L> {
        match self.ask(Request::identify_unconfigured()) {
            Err(Error::Lss(lss::Error::Timeout)) => Ok(false),
            result => result.map(|_| true),
        }
    }

    /// The selected device's identity.
    pub fn identity(&mut self) -> Outcome<Identity, L> {
        let mut parts = [0; 4];
        for (part, request) in parts.iter_mut().zip(Request::inquire_identity()) {
            *part = self.ask(request)?;
        }
        Ok(parts.into())
    }

    /// The selected device's active node-ID, or 255 if it has none.
    pub fn node_id(&mut self) -> Outcome<u8, L> {
        self.ask(Request::inquire_node_id()).map(|id| id as u8)
    }

    /// Gives the selected device a node-ID. Most use it from their next communication reset.
    pub fn configure_node_id(&mut self, node_id: u8) -> Outcome<(), L> {
        self.ask(Request::configure_node_id(node_id)).map(drop)
    }

    /// Gives the selected device the bit rate that it is to use next.
    pub fn configure_bit_rate(&mut self, rate: BitRate) -> Outcome<(), L> {
        self.ask(Request::configure_bit_rate(rate)).map(drop)
    }

    /// Has the selected devices switch. Send nothing for twice `delay_ms`, and switch in between.
    pub fn activate_bit_rate(&mut self, delay_ms: u16) -> Outcome<(), L> {
        self.ask(Request::activate_bit_rate(delay_ms)).map(drop)
    }

    /// Has the selected device store its node-ID and bit rate. Some reset then, so do this last.
    pub fn store(&mut self) -> Outcome<(), L> {
        let timeout = self.timeout.max(STORAGE_TIMEOUT);
        self.ask_within(Request::store(), timeout).map(drop)
    }

    /// Ends the selection. A device that has got its first node-ID boots.
    pub fn release(&mut self) -> Outcome<(), L> {
        self.ask(Request::release()).map(drop)
    }
}
