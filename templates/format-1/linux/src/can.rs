//! A SocketCAN interface or an SLCAN connection as the CAN controller.

use std::io::{self, ErrorKind};
use std::time::Duration;

use edsmith_host::Bus;
use edsmith_runtime::{BitRate, Frame};

use crate::firmware::Health;

pub struct Can {
    bus: Bus,
    /// The command line has named a rate, which stands until the node changes its own.
    has_rate: bool,
    received: Option<Frame>,
    /// Nobody acknowledges frames, so the transport takes no more.
    is_blocked: bool,
    failure: Option<io::Error>,
}

impl Can {
    pub fn new(bus: Bus, has_rate: bool) -> Self {
        Self {
            bus,
            has_rate,
            received: None,
            is_blocked: false,
            failure: None,
        }
    }

    pub fn reaches(_: BitRate) -> bool {
        true
    }

    pub fn set_bit_rate(&mut self, rate: BitRate) {
        if std::mem::take(&mut self.has_rate) {
            return;
        }
        match self.bus.set_bit_rate(rate) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                log!("note: the node runs at {rate}; the interface keeps the system's rate");
            }
            Err(error) => self.failure = Some(error),
            Ok(()) => {}
        }
    }

    /// Waits for a frame, for at most this long. Fails once the bus is lost.
    pub fn wait(&mut self, micros: u32) -> io::Result<()> {
        if let Some(error) = self.failure.take() {
            return Err(error);
        }
        self.received = self.bus.receive(Duration::from_micros(micros.into()))?;
        Ok(())
    }

    pub fn receive(&mut self) -> Option<Frame> {
        self.received.take()
    }

    pub fn send(&mut self, frame: &Frame) -> bool {
        let error = self.bus.send(frame).err();
        self.is_blocked = error.is_some();
        let is_fatal = |error: &io::Error| error.kind() != ErrorKind::TimedOut;
        self.failure = self.failure.take().or(error.filter(is_fatal));
        !self.is_blocked
    }

    pub fn is_idle(&mut self) -> bool {
        true
    }

    pub fn health(&mut self) -> Health {
        Health {
            lost_frames: false,
            error_passive: self.is_blocked,
            bus_off: false,
        }
    }
}
