//! [`Bus`] as a driver for code that is written against `embedded-can`, and as a client's link.

use std::time::Duration;
use std::{fmt, io};

use edsmith_runtime::client::Link;
use edsmith_runtime::{Frame, Instant};

use super::Bus;

/// The error of a [`Bus`] that is used through the traits of `embedded-can`.
#[derive(Debug)]
pub struct BusError(io::Error);

impl From<BusError> for io::Error {
    fn from(error: BusError) -> Self {
        error.0
    }
}

impl fmt::Display for BusError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for BusError {}

impl embedded_can::Error for BusError {
    fn kind(&self) -> embedded_can::ErrorKind {
        embedded_can::ErrorKind::Other
    }
}

impl embedded_can::blocking::Can for Bus {
    type Frame = Frame;
    type Error = BusError;

    fn transmit(&mut self, frame: &Frame) -> Result<(), BusError> {
        self.send(frame).map_err(BusError)
    }

    fn receive(&mut self) -> Result<Frame, BusError> {
        loop {
            if let Some(frame) = Bus::receive(self, Duration::MAX).map_err(BusError)? {
                return Ok(frame);
            }
        }
    }
}

impl embedded_can::nb::Can for Bus {
    type Frame = Frame;
    type Error = BusError;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, BusError> {
        self.send(frame).map_err(BusError)?;
        Ok(None)
    }

    fn receive(&mut self) -> nb::Result<Frame, BusError> {
        let frame = Bus::receive(self, Duration::ZERO).map_err(BusError)?;
        frame.ok_or(nb::Error::WouldBlock)
    }
}

impl Link for Bus {
    type Error = io::Error;

    fn now(&mut self) -> Instant {
        Instant::from_micros(self.opened.elapsed().as_micros() as u32)
    }

    fn send(&mut self, frame: &Frame) -> io::Result<()> {
        Bus::send(self, frame)
    }

    fn receive(&mut self, timeout: Duration) -> io::Result<Option<Frame>> {
        Bus::receive(self, timeout)
    }
}
