//! The thread that does for an [`AsyncBus`](super::AsyncBus) whatever blocks, and is its timer.

use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use edsmith_runtime::{BitRate, Frame};

use super::{Doorbell, Transport, of_sending, of_setting_rate};

#[derive(Clone, Copy)]
pub(super) enum Job {
    Send(Frame),
    Flush,
    SetBitRate(BitRate),
}

pub(super) struct Worker {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// Only one job waits, or a reply's time limit would start long before its request has left.
    next: Option<Job>,
    is_busy: bool,
    alarm: Option<Instant>,
    error: Option<io::Error>,
    is_closing: bool,
}

impl Worker {
    /// It rings whenever it has taken or ended a job, and at the alarm.
    pub fn start(transport: Box<dyn Transport>, name: String, bell: Doorbell) -> io::Result<Self> {
        let shared = Arc::<Shared>::default();
        let theirs = Arc::clone(&shared);
        let thread = thread::Builder::new().spawn(move || theirs.work(transport, &name, &bell))?;
        let thread = Some(thread);
        Ok(Self { shared, thread })
    }

    /// Whether there was room for the job. The failure of an earlier one keeps it out.
    pub fn offer(&self, job: Job) -> io::Result<bool> {
        let mut state = self.unless_failed()?;
        let has_room = state.next.is_none();
        if has_room {
            state.next = Some(job);
            self.shared.changed.notify_one();
        }
        Ok(has_room)
    }

    /// Whether all jobs are done. It fails once for a job that has failed.
    pub fn is_idle(&self) -> io::Result<bool> {
        let state = self.unless_failed()?;
        Ok(state.next.is_none() && !state.is_busy)
    }

    /// An earlier alarm stays: the task then wakes once for nothing, which is cheaper than waking
    /// this thread for every frame.
    pub fn ring_by(&self, deadline: Instant) {
        let mut state = self.shared.lock();
        if state.alarm.is_none_or(|alarm| deadline < alarm) {
            state.alarm = Some(deadline);
            self.shared.changed.notify_one();
        }
    }

    fn unless_failed(&self) -> io::Result<MutexGuard<'_, State>> {
        let mut state = self.shared.lock();
        state.error.take().map_or(Ok(state), Err)
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self, mut transport: Box<dyn Transport>, name: &str, bell: &Doorbell) {
        while let Some(job) = self.wait() {
            if job.is_some() {
                bell.ring();
            }
            let result = match job {
                Some(Job::Send(frame)) => of_sending(name, transport.send(&frame)),
                Some(Job::Flush) => of_sending(name, transport.flush()),
                Some(Job::SetBitRate(rate)) => of_setting_rate(name, transport.set_bit_rate(rate)),
                // A refused frame may be why nothing has come.
                None => of_sending(name, transport.check()),
            };
            let mut state = self.lock();
            state.is_busy = false;
            state.error = state.error.take().or(result.err());
            drop(state);
            bell.ring();
        }
    }

    /// The next job, `Some(None)` at the alarm, or `None` once the bus is closed.
    fn wait(&self) -> Option<Option<Job>> {
        let mut state = self.lock();
        loop {
            let now = Instant::now();
            if state.next.is_some() || state.alarm.take_if(|alarm| *alarm <= now).is_some() {
                state.is_busy = true;
                return Some(state.next.take());
            }
            state = match state.alarm {
                _ if state.is_closing => return None,
                Some(alarm) => {
                    let woken = self.changed.wait_timeout(state, alarm - now);
                    woken.unwrap_or_else(PoisonError::into_inner).0
                }
                None => (self.changed.wait(state)).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

/// Waits for the thread, so that the last frames leave before the program ends.
impl Drop for Worker {
    fn drop(&mut self) {
        self.shared.lock().is_closing = true;
        self.shared.changed.notify_one();
        // An executor that has shut down may drop the task on the thread that wakes it.
        let is_other = |it: &JoinHandle<()>| it.thread().id() != thread::current().id();
        if let Some(thread) = self.thread.take().filter(is_other) {
            let _ = thread.join();
        }
    }
}
