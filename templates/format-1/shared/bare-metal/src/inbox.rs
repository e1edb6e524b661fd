//! Carries received frames from the CAN interrupt to the main loop.

use core::cell::{Cell, RefCell};

use critical_section::Mutex;
use edsmith_runtime::Frame;
use embedded_can::{ExtendedId, Frame as _, Id, StandardId};
use heapless::Deque;

/// The shortest frame takes 47 µs at 1 Mbit/s, so the main loop may be away for 1.5 ms.
const CAPACITY: usize = 32;

static FRAMES: Mutex<RefCell<Deque<Frame, CAPACITY>>> = Mutex::new(RefCell::new(Deque::new()));
static LOST: Mutex<Cell<bool>> = Mutex::new(Cell::new(false));

/// A frame as a controller holds it.
pub struct Received {
    /// 29 bits, of which a standard identifier is the highest 11.
    pub id: u32,
    pub is_extended: bool,
    pub is_remote: bool,
    pub dlc: u8,
    pub data: [u8; 8],
}

impl Received {
    fn frame(&self) -> Option<Frame> {
        let id = if self.is_extended {
            Id::Extended(ExtendedId::new(self.id)?)
        } else {
            Id::Standard(StandardId::new((self.id >> 18) as u16)?)
        };
        // The length codes 9 to 15 are legal, and mean 8 bytes.
        let len = usize::from(self.dlc.min(8));
        if self.is_remote {
            Frame::new_remote(id, len)
        } else {
            Frame::new(id, &self.data[..len])
        }
    }
}

pub fn deliver(received: &Received) {
    let Some(frame) = received.frame() else {
        return;
    };
    if critical_section::with(|cs| FRAMES.borrow_ref_mut(cs).push_back(frame).is_err()) {
        note_loss();
    }
}

pub fn take() -> Option<Frame> {
    critical_section::with(|cs| FRAMES.borrow_ref_mut(cs).pop_front())
}

pub fn note_loss() {
    critical_section::with(|cs| LOST.borrow(cs).set(true));
}

/// Whether a frame has been lost since the last call.
pub fn take_loss() -> bool {
    critical_section::with(|cs| LOST.borrow(cs).take())
}
