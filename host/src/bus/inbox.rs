use std::io;
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::time::Duration;

use edsmith_runtime::Frame;

use super::Doorbell;

/// About two seconds of a full bus at 1 Mbit/s.
const CAPACITY: usize = 16_384;
const PATIENCE: Duration = Duration::from_millis(250);

/// Where a reading thread puts what it receives.
#[derive(Clone)]
pub(super) struct Inbox {
    queue: SyncSender<io::Result<Frame>>,
    // Dropped after the queue, so that the task which it wakes finds that closed.
    bell: Doorbell,
    overrun: bool,
}

impl Inbox {
    pub fn new(bell: Doorbell) -> (Self, Receiver<io::Result<Frame>>) {
        let (queue, received) = sync_channel(CAPACITY);
        let overrun = false;
        (
            Self {
                queue,
                bell,
                overrun,
            },
            received,
        )
    }

    /// A program that is only slow holds the sender back. One that has stopped receiving loses
    /// frames, as a CAN controller would.
    pub fn deliver(&mut self, frame: Frame) {
        let patience = if self.overrun {
            Duration::ZERO
        } else {
            PATIENCE
        };
        self.overrun = !super::wait_until(patience, || {
            !matches!(self.queue.try_send(Ok(frame)), Err(TrySendError::Full(_)))
        });
        self.bell.ring();
    }

    pub fn fail(self, error: io::Error) {
        // If the bus is closed already, nobody is left to tell.
        let _ = self.queue.send(Err(error));
    }
}
