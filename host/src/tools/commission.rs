//! Sets a node-ID and a bit rate over LSS.

use std::io;
use std::time::Duration;

use edsmith_runtime::BitRate;
use edsmith_runtime::client::lss::{self, Fastscan};
use edsmith_runtime::client::{self, Client, Identity, Lss, NmtCommand};
use edsmith_runtime::wire::lss::Packet;
pub use edsmith_runtime::wire::lss::UNCONFIGURED;
use edsmith_runtime::wire::lss::command::{INQUIRE_NODE_ID, INQUIRE_SERIAL};

use super::remote::DEVICE_TYPE;
use super::scan::{listen, shared_node_ids};
use super::{Error, Remote};
use crate::Bus;

/// How long devices stay silent before and after they switch their bit rate.
const SWITCH_DELAY_MS: u16 = 200;
/// A device that resets may miss this many requests less one.
const ATTEMPTS: usize = 3;

/// Which device is meant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Selection {
    /// The only one on the bus that speaks LSS.
    Only,
    Node(u8),
    Identity(Identity),
    /// One without a node-ID, found by a fastscan with this time for each step.
    Unconfigured(Duration),
}

#[derive(Clone, Copy, Debug)]
pub struct Order {
    pub selection: Selection,
    pub node_id: Option<u8>,
    pub bit_rate: Option<BitRate>,
    pub store: bool,
    /// Whether the bit rate is to change now rather than at the next start.
    pub activate: bool,
    pub timeout: Duration,
}

#[derive(Clone, Debug)]
pub struct Report {
    /// `None` if the device does not tell.
    pub identity: Option<Identity>,
    pub old_node_id: Option<u8>,
    /// Whether the device answers at its new node-ID, if it was given one.
    pub answers: Option<bool>,
}

type LssResult<T> = Result<T, client::Error<io::Error>>;

pub fn commission(bus: &mut Bus, order: &Order) -> Result<Report, Error> {
    let mut master = Master {
        bus,
        order,
        stopped: None,
    };
    // A device may still be selected by an earlier program.
    master.release()?;
    let report = master.select().and_then(|report| {
        master.configure(&report)?;
        Ok(report)
    });
    let released = master.release();
    let woken = master.wake(order.node_id.filter(|_| report.is_ok()));
    let mut report = report?;
    released.and(woken)?;
    if let Some(node_id) = order.node_id.filter(|&id| id != UNCONFIGURED) {
        report.answers = Some(master.bring_up(report.old_node_id, node_id)?);
    } else if let (Some(UNCONFIGURED), Some(old @ 1..=127)) = (order.node_id, report.old_node_id) {
        master.remote(old).nmt(NmtCommand::ResetCommunication)?;
    }
    Ok(report)
}

struct Master<'a> {
    bus: &'a mut Bus,
    order: &'a Order,
    /// The node that had to be stopped.
    stopped: Option<u8>,
}

impl Master<'_> {
    fn lss<T>(&mut self, call: impl FnOnce(&mut Lss<&mut Bus>) -> LssResult<T>) -> LssResult<T> {
        let mut client = Client::new(&mut *self.bus, 0);
        client.set_timeout(self.order.timeout);
        call(&mut client.lss())
    }

    fn remote(&mut self, node_id: u8) -> Remote<'_> {
        Remote::new(self.bus, node_id, self.order.timeout)
    }

    fn release(&mut self) -> Result<(), Error> {
        self.lss(|lss| lss.release())
            .map_err(cannot("release the device"))
    }

    /// Ends a stop. The device may have taken its `new` node-ID already.
    fn wake(&mut self, new: Option<u8>) -> Result<(), Error> {
        let Some(old) = self.stopped else {
            return Ok(());
        };
        let new = new.filter(|&new| new != old && new != UNCONFIGURED);
        let mut node_ids = [old].into_iter().chain(new);
        node_ids.try_for_each(|id| self.remote(id).nmt(NmtCommand::EnterPreOperational))
    }

    fn select(&mut self) -> Result<Report, Error> {
        let identity = match self.order.selection {
            Selection::Only => {
                self.select_only()?;
                unless_silent(self.lss(|lss| lss.identity()))?
            }
            Selection::Node(node_id) => Some(self.select_node(node_id)?),
            Selection::Identity(identity) => {
                let selected = self.lss(|lss| lss.select(identity));
                selected.map_err(cannot(&format!("select {identity}")))?;
                Some(identity)
            }
            Selection::Unconfigured(step) => {
                let found = self.lss(|lss| lss.fastscan(Fastscan::new(step)));
                let found = found.map_err(cannot("find a device"))?;
                Some(found.ok_or_else(|| failed("no device without a node-ID answers"))?)
            }
        };
        let old_node_id = match self.order.selection {
            Selection::Node(node_id) => Some(node_id),
            Selection::Unconfigured(_) => Some(UNCONFIGURED),
            _ => unless_silent(self.lss(|lss| lss.node_id()))?,
        };
        Ok(Report {
            identity,
            old_node_id,
            answers: None,
        })
    }

    /// Selects all devices and counts them, lest several get one node-ID.
    fn select_only(&mut self) -> Result<(), Error> {
        self.lss(|lss| lss.select_all())
            .map_err(cannot("select the device"))?;
        let mut devices = 0;
        for command in [INQUIRE_SERIAL, INQUIRE_NODE_ID] {
            let mut replies = 0;
            self.bus.send(&Packet::new(command, 0).request())?;
            listen(self.bus, self.order.timeout / 2, |frame| {
                let reply = Packet::of_reply(frame).map(Packet::command);
                replies += usize::from(reply == Some(command));
            })?;
            devices = devices.max(replies);
        }
        match devices {
            0 => Err(failed(
                "no device answers LSS; check the bit rate, and note that some devices ignore LSS \
                 while they are operational, or unless they are stopped; --node-id tries each state",
            )),
            1 => Ok(()),
            _ => Err(Error::Failed(format!(
                "{devices} devices answer LSS; choose one with --node-id, --identity or --fastscan"
            ))),
        }
    }

    fn select_node(&mut self, node_id: u8) -> Result<Identity, Error> {
        let identity = self.remote(node_id).identity()?;
        let identity = identity.ok_or_else(|| failed("the node does not tell its identity"))?;
        if !shared_node_ids(self.bus, &[node_id], self.order.timeout)?.is_empty() {
            return Err(Error::Failed(format!(
                "several devices have node-ID {node_id}; choose one with --identity, or connect \
                 them one at a time"
            )));
        }
        // Some devices ignore LSS while they are operational, and some unless they are stopped.
        for command in [
            None,
            Some(NmtCommand::EnterPreOperational),
            Some(NmtCommand::Stop),
        ] {
            if let Some(command) = command {
                self.stopped = (command == NmtCommand::Stop).then_some(node_id);
                self.remote(node_id).nmt(command)?;
            }
            if unless_silent(self.lss(|lss| lss.select(identity)))?.is_some() {
                return Ok(identity);
            }
        }
        Err(Error::Failed(format!(
            "node {node_id} does not answer LSS in any NMT state; it is now pre-operational"
        )))
    }

    /// The bit rate comes first and storing last: a new node-ID may act at once, and storing may
    /// reset the device.
    fn configure(&mut self, report: &Report) -> Result<(), Error> {
        let order = self.order;
        if let Some(node_id @ 1..=127) = order.node_id
            && report.old_node_id.is_some_and(|old| old != node_id)
            && self.answers(node_id)?
        {
            return Err(Error::Failed(format!("node-ID {node_id} is in use")));
        }
        if let Some(rate) = order.bit_rate {
            let configured = self.lss(|lss| lss.configure_bit_rate(rate));
            configured.map_err(cannot(&format!("set {rate}")))?;
        }
        if let Some(node_id) = order.node_id {
            let configured = self.lss(|lss| lss.configure_node_id(node_id));
            configured.map_err(cannot(&format!("set node-ID {node_id}")))?;
        }
        if order.store {
            self.lss(|lss| lss.store()).map_err(cannot("store"))?;
        }
        match order.bit_rate {
            Some(rate) if order.activate => self.switch_to(rate),
            _ => Ok(()),
        }
    }

    fn switch_to(&mut self, rate: BitRate) -> Result<(), Error> {
        let activated = self.lss(|lss| lss.activate_bit_rate(SWITCH_DELAY_MS));
        activated.map_err(cannot("activate the bit rate"))?;
        let delay = Duration::from_millis(SWITCH_DELAY_MS.into());
        std::thread::sleep(delay);
        let switched = self.bus.set_bit_rate(rate);
        switched.map_err(|error| Error::Failed(format!("the device is at {rate} now; {error}")))?;
        std::thread::sleep(delay);
        Ok(())
    }

    fn answers(&mut self, node_id: u8) -> Result<bool, Error> {
        self.remote(node_id).answers(DEVICE_TYPE)
    }

    /// A device that has taken its new node-ID already ignores the reset, which names the old one.
    fn bring_up(&mut self, old: Option<u8>, new: u8) -> Result<bool, Error> {
        if let Some(old @ 1..=127) = old.filter(|&old| old != new) {
            self.remote(old).nmt(NmtCommand::ResetCommunication)?;
        }
        for _ in 0..ATTEMPTS {
            if self.answers(new)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn unless_silent<T>(result: LssResult<T>) -> Result<Option<T>, Error> {
    match result {
        Err(client::Error::Lss(lss::Error::Timeout)) => Ok(None),
        result => result.map(Some).map_err(cannot("ask the device")),
    }
}

fn cannot(attempt: &str) -> impl FnOnce(client::Error<io::Error>) -> Error {
    move |error| match error {
        client::Error::Lss(error) => Error::Failed(format!("LSS cannot {attempt}: {error}")),
        error => Error::of_client(0, error),
    }
}

fn failed(message: &str) -> Error {
    Error::Failed(message.to_owned())
}
