//! The main loop on a fake board, for tests.

extern crate alloc;

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::mem::take;

use edsmith_runtime::storage::{Storage, StorageError};
use edsmith_runtime::{BitRate, Config, Dictionary, Frame, Instant, Node};

use crate::can::Health;
use crate::{Board, Can, Firmware, Logic};

/// Runs a device's [`Logic`] in the real main loop, with a fake bus, clock and storage.
///
/// Frames are text, as for `cansend`: `605#4000100000000000`.
pub struct Bench<D: Dictionary, L>(Firmware<D, BenchStorage, L, Wire, Clock>);

impl<D: Dictionary, L: Logic<D>> Bench<D, L> {
    /// Powers the device up. The first [`wait_millis`](Self::wait_millis) gives its boot-up message.
    pub fn start(dictionary: D, logic: L, config: Config) -> Self {
        let (storage, wire, clock) = Default::default();
        let mut firmware = Firmware::new(dictionary, storage, logic, wire, clock);
        firmware.start(config);
        Self(firmware)
    }

    /// Sends the device a frame, and gives what it sends at once. No time passes.
    ///
    /// # Panics
    ///
    /// If the text is no frame.
    #[track_caller]
    pub fn send(&mut self, frame: &str) -> Vec<String> {
        match frame.parse() {
            Ok(frame) => self.0.can_mut().incoming = Some(frame),
            Err(error) => panic!("`{frame}` is no frame: {error}"),
        }
        self.wait_millis(0)
    }

    /// Lets time pass, and gives what the device sends meanwhile.
    pub fn wait_millis(&mut self, millis: u32) -> Vec<String> {
        let mut micros_left = u64::from(millis) * 1000;
        loop {
            let micros = u64::from(self.0.step());
            if micros != 0 && micros_left == 0 {
                return take(&mut self.0.can_mut().sent);
            }
            let micros = micros.min(micros_left);
            micros_left -= micros;
            let Clock(now) = self.0.board_mut();
            *now = now.plus_micros(micros as u32);
        }
    }

    /// The node, with its dictionary and your logic.
    pub fn node_mut(&mut self) -> &mut Node<D, BenchStorage, L> {
        self.0.node_mut()
    }
}

#[derive(Default)]
struct Clock(Instant);

impl Board for Clock {
    fn now(&mut self) -> Instant {
        self.0
    }
}

#[derive(Default)]
struct Wire {
    incoming: Option<Frame>,
    sent: Vec<String>,
}

impl Can for Wire {
    fn reaches(&self, _: BitRate) -> bool {
        true
    }

    fn set_bit_rate(&mut self, _: BitRate) {}

    fn receive(&mut self) -> Option<Frame> {
        self.incoming.take()
    }

    fn send(&mut self, frame: &Frame) -> bool {
        self.sent.push(frame.to_string());
        true
    }

    fn is_idle(&mut self) -> bool {
        true
    }

    fn health(&mut self) -> Health {
        Health::default()
    }
}

/// The storage of a [`Bench`], which keeps saved values across an NMT reset.
#[derive(Debug, Default)]
pub struct BenchStorage {
    image: Vec<u8>,
    next: Vec<u8>,
}

impl Storage for BenchStorage {
    fn open(&mut self) -> Result<u32, StorageError> {
        Ok(self.image.len() as u32)
    }

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), StorageError> {
        let stored = (self.image.get(offset as usize..)).and_then(|rest| rest.get(..bytes.len()));
        bytes.copy_from_slice(stored.ok_or(StorageError::Damaged)?);
        Ok(())
    }

    fn begin(&mut self) -> Result<(), StorageError> {
        self.next.clear();
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), StorageError> {
        self.next.extend_from_slice(bytes);
        Ok(())
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        self.image = take(&mut self.next);
        Ok(())
    }
}
