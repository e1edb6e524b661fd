use core::time::Duration;

use super::Error;
use crate::client::exchange::Patience;
use crate::client::{Exchange, Identity, Step};
use crate::wire::lss::command::{
    ACTIVATE_BIT_RATE, CONFIGURE_BIT_RATE, CONFIGURE_NODE_ID, IDENTIFY_UNCONFIGURED,
    INQUIRE_NODE_ID, INQUIRE_SERIAL, INQUIRE_VENDOR, IS_UNCONFIGURED, SELECT_VENDOR, SELECTED,
    STORE, SWITCH_GLOBAL,
};
use crate::wire::lss::{self, Packet};
use crate::{BitRate, Frame, Instant};

/// The pause after a frame that gets no reply. Devices with one LSS mailbox miss the next otherwise.
const PAUSE: Duration = Duration::from_millis(10);

/// One LSS service. Its output is the number that an inquiry asks for, and otherwise 0.
#[derive(Clone, Debug)]
pub struct Request {
    command: u8,
    /// One for each frame; their commands count up.
    numbers: [u32; 4],
    frames: u8,
    sent: u8,
    reply: Option<u8>,
    timeout: Duration,
    patience: Patience,
    result: Option<Result<u32, Error>>,
}

impl Request {
    fn new(command: u8, number: u32, reply: Option<u8>) -> Self {
        Self {
            command,
            numbers: [number, 0, 0, 0],
            frames: 1,
            sent: 0,
            reply,
            timeout: Duration::from_secs(1),
            patience: Patience::default(),
            result: None,
        }
    }

    fn confirmed(command: u8, number: u32) -> Self {
        Self::new(command, number, Some(command))
    }

    /// Puts every device into the configuration state.
    pub fn select_all() -> Self {
        Self::new(SWITCH_GLOBAL, lss::CONFIGURATION.into(), None)
    }

    /// Puts every device back into the waiting state. One that has got its first node-ID boots.
    pub fn release() -> Self {
        Self::new(SWITCH_GLOBAL, lss::WAITING.into(), None)
    }

    /// Puts the device of this identity into the configuration state.
    pub fn select(identity: Identity) -> Self {
        Self {
            numbers: identity.into(),
            frames: 4,
            ..Self::new(SELECT_VENDOR, 0, Some(SELECTED))
        }
    }

    /// Gives the selected device a node-ID, or takes it away with 255.
    pub fn configure_node_id(node_id: u8) -> Self {
        Self::confirmed(CONFIGURE_NODE_ID, node_id.into())
    }

    /// Gives the selected device the bit rate that it is to use next.
    pub fn configure_bit_rate(rate: BitRate) -> Self {
        let arguments = u16::from_le_bytes([lss::STANDARD_TABLE, rate.index()]);
        Self::confirmed(CONFIGURE_BIT_RATE, arguments.into())
    }

    /// Has the selected devices fall silent, switch after `delay_ms`, and go on after as long again.
    pub fn activate_bit_rate(delay_ms: u16) -> Self {
        Self::new(ACTIVATE_BIT_RATE, delay_ms.into(), None)
    }

    /// Has the selected device store its node-ID and bit rate. Some reset then, so do this last.
    pub fn store() -> Self {
        Self::confirmed(STORE, 0)
    }

    /// Asks the selected device for the parts of its identity, in the order of object 1018h.
    pub fn inquire_identity() -> [Self; 4] {
        [0, 1, 2, 3].map(|part| Self::confirmed(INQUIRE_VENDOR + part, 0))
    }

    /// Asks the selected device for its active node-ID.
    pub fn inquire_node_id() -> Self {
        Self::confirmed(INQUIRE_NODE_ID, 0)
    }

    /// Asks whether any device lacks a node-ID. If none does, this times out.
    pub fn identify_unconfigured() -> Self {
        Self::new(IDENTIFY_UNCONFIGURED, 0, Some(IS_UNCONFIGURED))
    }

    /// The same with another time limit for the reply than one second.
    #[must_use]
    pub const fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    fn awaited(&self) -> Option<u8> {
        self.reply.filter(|_| self.sent == self.frames)
    }
}

impl Exchange for Request {
    type Output = Result<u32, Error>;

    fn poll(&mut self, now: Instant) -> Step<Self::Output> {
        if let Some(result) = self.result {
            return Step::Done(result);
        }
        let limit = self.awaited().map_or(PAUSE, |_| self.timeout);
        if self.sent > 0
            && let Some(deadline) = self.patience.remaining(now, limit)
        {
            return Step::Wait(deadline);
        }
        match self.numbers.get(usize::from(self.sent)) {
            Some(&number) if self.sent < self.frames => {
                let frame = Packet::new(self.command + self.sent, number).request();
                self.sent += 1;
                self.patience.renew();
                Step::Send(frame)
            }
            _ => {
                let result = self.reply.map_or(Ok(0), |_| Err(Error::Timeout));
                Step::Done(*self.result.insert(result))
            }
        }
    }

    fn receive(&mut self, frame: &Frame) -> bool {
        let is_awaited = |reply: &Packet| self.awaited() == Some(reply.command());
        let reply = Packet::of_reply(frame).filter(is_awaited);
        let Some(reply) = reply.filter(|_| self.result.is_none()) else {
            return false;
        };
        self.result = Some(match (reply.command(), reply.arguments()) {
            (INQUIRE_NODE_ID, [node_id, _]) => Ok(node_id.into()),
            (INQUIRE_VENDOR..=INQUIRE_SERIAL, _) => Ok(reply.number()),
            (SELECTED | IS_UNCONFIGURED, _) | (_, [lss::DONE, _]) => Ok(0),
            (_, [lss::NOT_SUPPORTED, _]) => Err(Error::Unsupported),
            (STORE, [lss::STORAGE_FAILED, _]) => Err(Error::Storage),
            (_, [code, detail]) => Err(Error::Refused { code, detail }),
        });
        true
    }
}
