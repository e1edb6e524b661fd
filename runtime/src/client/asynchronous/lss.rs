use core::time::Duration;

use super::{AsyncLink, Error, Outcome, STORAGE_TIMEOUT};
use crate::BitRate;
use crate::client::Identity;
use crate::client::lss::{self, Fastscan, Request};

/// The LSS master that [`AsyncClient::lss`](super::AsyncClient::lss) gives.
///
/// Select a device, configure it, store if that is to last, and release it.
#[derive(Debug)]
pub struct AsyncLss<'a, L> {
    pub(in crate::client) link: &'a mut L,
    pub(in crate::client) timeout: Duration,
}

impl<L: AsyncLink> AsyncLss<'_, L> {
    async fn ask(&mut self, request: Request) -> Outcome<u32, L> {
        self.ask_within(request, self.timeout).await
    }

    async fn ask_within(&mut self, request: Request, timeout: Duration) -> Outcome<u32, L> {
        let result = self.link.run(&mut request.with_timeout(timeout)).await;
        result.map_err(Error::Link)?.map_err(Error::Lss)
    }

    /// Selects every device on the bus.
    pub async fn select_all(&mut self) -> Outcome<(), L> {
        self.ask(Request::select_all()).await.map(drop)
    }

    /// Selects the device of this identity.
    pub async fn select(&mut self, identity: Identity) -> Outcome<(), L> {
        self.ask(Request::select(identity)).await.map(drop)
    }

    /// Finds and selects a device without a node-ID, if there is one.
    pub async fn fastscan(&mut self, mut scan: Fastscan) -> Outcome<Option<Identity>, L> {
        let result = self.link.run(&mut scan).await;
        result.map_err(Error::Link)?.map_err(Error::Lss)
    }

    /// Whether any device lacks a node-ID.
    pub async fn has_unconfigured(&mut self) -> Outcome<bool, L> {
        match self.ask(Request::identify_unconfigured()).await {
            Err(Error::Lss(lss::Error::Timeout)) => Ok(false),
            result => result.map(|_| true),
        }
    }

    /// The selected device's identity.
    pub async fn identity(&mut self) -> Outcome<Identity, L> {
        let mut parts = [0; 4];
        for (part, request) in parts.iter_mut().zip(Request::inquire_identity()) {
            *part = self.ask(request).await?;
        }
        Ok(parts.into())
    }

    /// The selected device's active node-ID, or 255 if it has none.
    pub async fn node_id(&mut self) -> Outcome<u8, L> {
        self.ask(Request::inquire_node_id())
            .await
            .map(|id| id as u8)
    }

    /// Gives the selected device a node-ID. Most use it from their next communication reset.
    pub async fn configure_node_id(&mut self, node_id: u8) -> Outcome<(), L> {
        self.ask(Request::configure_node_id(node_id))
            .await
            .map(drop)
    }

    /// Gives the selected device the bit rate that it is to use next.
    pub async fn configure_bit_rate(&mut self, rate: BitRate) -> Outcome<(), L> {
        self.ask(Request::configure_bit_rate(rate)).await.map(drop)
    }

    /// Has the selected devices switch. Send nothing for twice `delay_ms`, and switch in between.
    pub async fn activate_bit_rate(&mut self, delay_ms: u16) -> Outcome<(), L> {
        self.ask(Request::activate_bit_rate(delay_ms))
            .await
            .map(drop)
    }

    /// Has the selected device store its node-ID and bit rate. Some reset then, so do this last.
    pub async fn store(&mut self) -> Outcome<(), L> {
        let timeout = self.timeout.max(STORAGE_TIMEOUT);
        self.ask_within(Request::store(), timeout).await.map(drop)
    }

    /// Ends the selection. A device that has got its first node-ID boots.
    pub async fn release(&mut self) -> Outcome<(), L> {
        self.ask(Request::release()).await.map(drop)
    }
}
