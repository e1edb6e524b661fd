//! The states of the program, as 1F51h steers them.

use super::incoming::Incoming;
use super::trial::Trial;
use super::{CLEAR, CONFIRM, CONTROL, IDENTIFICATION, Program, START, STOP, Slots, Status};
use crate::storage::{Storage, StorageError};
use crate::{Abort, Download, Instant};

/// The time for the reply to "start" to leave, even at 10 kbit/s.
const PARTING_MICROS: u32 = 50_000;

/// The running program is never touched: "clear" only makes way for a download to the spare slot.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Started,
    Stopped,
    Cleared,
    Receiving,
    /// The signature has yet to be checked.
    Received,
    Ready,
    /// The swap has yet to be requested.
    Starting,
    RestartsAt(Instant),
}

/// The storage of a node that takes firmware updates.
pub struct Updater<S> {
    slots: S,
    phase: Phase,
    status: Status,
    /// The running program's, once it has been asked for.
    identification: Option<u32>,
    trial: Trial,
    incoming: Incoming,
}

impl<S: Slots> Updater<S> {
    #[inline(always)]
    pub fn new(mut slots: S) -> Self {
        Self {
            trial: Trial::new(slots.is_on_trial()),
            slots,
            phase: Phase::Started,
            status: Status::FINE,
            identification: None,
            incoming: Incoming::new(),
        }
    }

    pub fn slots_mut(&mut self) -> &mut S {
        &mut self.slots
    }

    fn is_leaving(&self) -> bool {
        matches!(self.phase, Phase::Starting | Phase::RestartsAt(_))
    }

    /// Goes on to `next`, or back to where another download can begin.
    fn advance(&mut self, outcome: Result<(), Status>, next: Phase) -> Result<(), Abort> {
        (self.phase, self.status) = match outcome {
            Ok(()) => (next, Status::FINE),
            Err(status) => (Phase::Cleared, status),
        };
        outcome.map_err(Status::abort)
    }
}

impl<S: Slots> Program for Updater<S> {
    fn read(&mut self, index: u16) -> u32 {
        let has_new_program = self.phase == Phase::Ready || self.is_leaving();
        match (index, self.phase) {
            (CONTROL, Phase::Started) => START.into(),
            (CONTROL, Phase::Cleared | Phase::Receiving) => CLEAR.into(),
            (CONTROL, _) => STOP.into(),
            (IDENTIFICATION, _) if has_new_program => self.incoming.identification,
            (IDENTIFICATION, _) => {
                *(self.identification).get_or_insert_with(|| self.slots.identification())
            }
            (_, Phase::Receiving | Phase::Received) => Status::BUSY.0,
            _ => self.status.0,
        }
    }

    fn obey(&mut self, command: u8, is_pre_operational: bool) -> Result<(), Abort> {
        self.hear_master();
        self.phase = match (command, self.phase) {
            (CONFIRM, _) => return self.trial.confirm(&mut self.slots),
            (2 | 4.., _) => return Err(Abort::INVALID_VALUE),
            // A master may repeat the command if it has missed the reply.
            (START, _) if self.is_leaving() => self.phase,
            _ if !is_pre_operational || self.is_leaving() => return Err(Abort::WRONG_STATE),
            (START, Phase::Ready) => Phase::Starting,
            (START, Phase::Receiving | Phase::Received) => return Err(Abort::WRONG_STATE),
            (START, _) => Phase::Started,
            // During a trial, the spare slot holds the program to go back to.
            _ if self.trial.is_running => return Err(Abort::WRONG_STATE),
            (STOP, Phase::Started) => Phase::Stopped,
            (STOP, phase) => phase,
            (_, Phase::Started) => return Err(Abort::WRONG_STATE),
            _ => return self.advance(Ok(()), Phase::Cleared),
        };
        Ok(())
    }

    fn take(&mut self, step: Download<'_>) -> Result<(), Abort> {
        let (outcome, next) = match (step, self.phase) {
            (Download::Begin(_), Phase::Cleared | Phase::Received | Phase::Ready) => {
                self.incoming.begin();
                (Ok(()), Phase::Receiving)
            }
            (Download::Begin(_), Phase::Started | Phase::Stopped) => {
                self.status = Status::NOT_CLEARED;
                return Err(self.status.abort());
            }
            // Another SDO server has a download under way, or the program is about to change.
            (Download::Begin(_), _) => return Err(Abort::WRONG_STATE),
            (Download::Data(bytes), Phase::Receiving) => {
                (self.incoming.take(&mut self.slots, bytes), Phase::Receiving)
            }
            (Download::End, Phase::Receiving) => {
                (self.incoming.finish(&mut self.slots), Phase::Received)
            }
            (Download::Cancel, Phase::Receiving) => (Err(Status::DAMAGED), Phase::Cleared),
            // The flash has failed before the last reply.
            _ => return Err(self.status.abort()),
        };
        self.advance(outcome, next)
    }

    fn before_reply(&mut self) {
        self.hear_master();
        if self.phase == Phase::Receiving {
            let outcome = self.incoming.flush(&mut self.slots);
            let _ = self.advance(outcome, Phase::Receiving);
        }
    }

    fn hear_master(&mut self) {
        self.trial.has_heard_master = true;
    }

    fn reset(&mut self) {
        if !self.is_leaving() {
            (self.phase, self.status) = (Phase::Started, Status::FINE);
        }
    }

    fn is_stopped(&self) -> bool {
        self.phase != Phase::Started
    }

    fn is_on_trial(&self) -> bool {
        self.trial.is_running
    }

    fn work(&mut self, now: Instant, is_healthy: bool) {
        self.trial.work(&mut self.slots, now, is_healthy);
        let (has_succeeded, failure, next) = match self.phase {
            Phase::Received => (
                self.slots.is_authentic(),
                Status::NOT_AUTHENTIC,
                Phase::Ready,
            ),
            Phase::Starting => (
                self.slots.request_swap(self.incoming.len).is_some(),
                Status::WRITE_FAILED,
                Phase::RestartsAt(now.plus_micros(PARTING_MICROS)),
            ),
            Phase::RestartsAt(then) if now.has_reached(then) => return self.slots.restart(),
            _ => return,
        };
        let _ = self.advance(has_succeeded.then_some(()).ok_or(failure), next);
    }
}

/// A program on trial changes nothing in the storage, which the old one may yet need as it was.
impl<S: Slots> Storage for Updater<S> {
    fn prepare(&mut self) {
        if !self.trial.is_running {
            self.slots.prepare();
        }
    }

    fn open(&mut self) -> Result<u32, StorageError> {
        self.slots.open()
    }

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), StorageError> {
        self.slots.read(offset, bytes)
    }

    fn begin(&mut self) -> Result<(), StorageError> {
        (self.trial.confirm(&mut self.slots)).map_err(|_| StorageError::Medium)?;
        self.slots.begin()
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), StorageError> {
        self.slots.append(bytes)
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        self.slots.commit()
    }

    #[inline(always)]
    fn program(&mut self) -> Option<&mut dyn Program> {
        Some(self)
    }
}
