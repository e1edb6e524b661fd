use core::fmt;
use core::time::Duration;

use embedded_can::nb::Can;

use super::{Blocking, finish};
use crate::client::Exchange;
use crate::client::asynchronous::run;
use crate::client::exchange::after;
use crate::{Frame, Instant};

const SEND_LIMIT: Duration = Duration::from_secs(1);

/// A bus and a clock, which is what a blocking [`Client`](super::Client) needs.
///
/// [`Polled`] makes one of any `embedded-can` driver; `edsmith_host::Bus` is one.
pub trait Link {
    /// Why the bus failed.
    type Error;

    /// The time.
    fn now(&mut self) -> Instant;

    /// Sends a frame, behind those that were sent before.
    fn send(&mut self, frame: &Frame) -> Result<(), Self::Error>;

    /// The next frame, or `None` if none comes within `timeout`.
    fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, Self::Error>;

    /// Shows every received frame to `observer`, also those that a client passes over.
    fn inspect<F: FnMut(&Frame, Instant)>(self, observer: F) -> Inspect<Self, F>
    where
        Self: Sized,
    {
        let link = self;
        Inspect { link, observer }
    }

    /// Runs an exchange to its end. The frames that came before it are no answers, and are dropped.
    fn run<X: Exchange>(&mut self, exchange: &mut X) -> Result<X::Output, Self::Error>
    where
        Self: Sized,
    {
        finish(run(&mut Blocking(self), exchange))
    }
}

impl<L: Link> Link for &mut L {
    type Error = L::Error;

    fn now(&mut self) -> Instant {
        L::now(self)
    }

    fn send(&mut self, frame: &Frame) -> Result<(), L::Error> {
        L::send(self, frame)
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, L::Error> {
        L::receive(self, timeout)
    }
}

/// The link that [`Link::inspect`] or [`AsyncLink::inspect`](crate::client::AsyncLink::inspect) makes.
#[derive(Debug)]
pub struct Inspect<L, F> {
    pub(in crate::client) link: L,
    pub(in crate::client) observer: F,
}

impl<L: Link, F: FnMut(&Frame, Instant)> Link for Inspect<L, F> {
    type Error = L::Error;

    fn now(&mut self) -> Instant {
        self.link.now()
    }

    fn send(&mut self, frame: &Frame) -> Result<(), L::Error> {
        self.link.send(frame)
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, L::Error> {
        let frame = self.link.receive(timeout)?;
        Ok(frame.inspect(|frame| (self.observer)(frame, self.link.now())))
    }
}

/// A [`Link`] that polls an `embedded-can` driver and a clock.
#[derive(Debug)]
pub struct Polled<C, K> {
    can: C,
    clock: K,
}

impl<C: Can, K: FnMut() -> Instant> Polled<C, K> {
    /// Joins a driver and a function that reads the time.
    pub const fn new(can: C, clock: K) -> Self {
        Self { can, clock }
    }

    /// The driver, to change its bit rate for instance.
    pub const fn can(&mut self) -> &mut C {
        &mut self.can
    }

    /// Gives the driver back.
    pub fn into_can(self) -> C {
        self.can
    }
}

impl<C: Can, K: FnMut() -> Instant> Link for Polled<C, K> {
    type Error = PolledError<C::Error>;

    fn now(&mut self) -> Instant {
        (self.clock)()
    }

    fn send(&mut self, frame: &Frame) -> Result<(), Self::Error> {
        let deadline = after(self.now(), SEND_LIMIT);
        let mut frame = frame.to_can().ok_or(PolledError::UnsupportedFrame)?;
        loop {
            match self.can.transmit(&frame) {
                Ok(None) => return Ok(()),
                Ok(Some(displaced)) => frame = displaced,
                Err(nb::Error::WouldBlock) => {}
                Err(nb::Error::Other(error)) => return Err(PolledError::Driver(error)),
            }
            if self.now().has_reached(deadline) {
                return Err(PolledError::Blocked);
            }
        }
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, Self::Error> {
        let deadline = after(self.now(), timeout);
        loop {
            let frame = match self.can.receive() {
                Ok(frame) => Frame::from_can(&frame),
                Err(nb::Error::WouldBlock) => None,
                Err(nb::Error::Other(error)) => return Err(PolledError::Driver(error)),
            };
            if frame.is_some() || self.now().has_reached(deadline) {
                return Ok(frame);
            }
        }
    }
}

/// Why a [`Polled`] link failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PolledError<E> {
    /// The driver reported this.
    Driver(E),
    /// The driver took no frame for a second, as when no other node acknowledges.
    Blocked,
    /// The driver's frame type cannot hold the frame.
    UnsupportedFrame,
}

impl<E: fmt::Debug> fmt::Display for PolledError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Driver(error) => write!(f, "the CAN driver failed: {error:?}"),
            Self::Blocked => f.write_str("the CAN driver takes no more frames"),
            Self::UnsupportedFrame => f.write_str("the CAN driver cannot send such a frame"),
        }
    }
}

impl<E: fmt::Debug> core::error::Error for PolledError<E> {}
