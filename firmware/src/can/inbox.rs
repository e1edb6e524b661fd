use core::cell::{Cell, RefCell};

use critical_section::Mutex;
use edsmith_runtime::Frame;
use heapless::Deque;

const CAPACITY: usize = 32;

/// Carries received frames from an interrupt to the main loop.
///
/// It holds 32. The shortest takes 47 µs at 1 Mbit/s, so the main loop may be away for 1.5 ms.
pub struct Inbox {
    frames: Mutex<RefCell<Deque<Frame, CAPACITY>>>,
    has_lost: Mutex<Cell<bool>>,
}

impl Inbox {
    /// An empty one.
    pub const fn new() -> Self {
        Self {
            frames: Mutex::new(RefCell::new(Deque::new())),
            has_lost: Mutex::new(Cell::new(false)),
        }
    }

    /// Adds a frame, or notes its loss.
    pub fn deliver(&self, frame: Frame) {
        if critical_section::with(|cs| self.frames.borrow_ref_mut(cs).push_back(frame).is_err()) {
            self.note_loss();
        }
    }

    /// Takes the oldest frame.
    #[inline(never)]
    pub fn take(&self) -> Option<Frame> {
        critical_section::with(|cs| self.frames.borrow_ref_mut(cs).pop_front())
    }

    /// Whether no frame waits. Ask with interrupts off before going to sleep.
    pub fn is_empty(&self) -> bool {
        critical_section::with(|cs| self.frames.borrow_ref(cs).is_empty())
    }

    /// Notes that the controller has lost a frame.
    pub fn note_loss(&self) {
        critical_section::with(|cs| self.has_lost.borrow(cs).set(true));
    }

    /// Whether a frame has been lost since the last call.
    pub fn take_loss(&self) -> bool {
        critical_section::with(|cs| self.has_lost.borrow(cs).take())
    }
}

impl Default for Inbox {
    fn default() -> Self {
        Self::new()
    }
}
