use std::sync::{Arc, Mutex, PoisonError};
use std::task::Waker;

/// Lets the bus's threads wake the task that waits for them.
#[derive(Clone, Default)]
pub(super) struct Doorbell(Arc<Mutex<Option<Waker>>>);

impl Doorbell {
    /// Call this before looking for news, so that none slips in between.
    pub fn listen(&self, waker: &Waker) {
        self.replace(Some(waker.clone()));
    }

    pub fn ring(&self) {
        if let Some(waker) = self.replace(None) {
            waker.wake();
        }
    }

    fn replace(&self, waker: Option<Waker>) -> Option<Waker> {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut held, waker)
    }
}

/// That a thread has ended is news too.
impl Drop for Doorbell {
    fn drop(&mut self) {
        self.ring();
    }
}
