//! The data of one PDO in the process image.

use super::clock::{Clock, Cycle};
use super::tables::{Rpdo, Tpdo};
use crate::types::Scalar;
use crate::{Frame, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Freshness {
    Awaited,
    Fresh,
    Stale,
    TooShort,
}

/// What a TPDO has brought.
#[derive(Clone, Copy, Debug)]
pub struct Input {
    data: [u8; 8],
    freshness: Freshness,
    /// Whether the node is running, and whether it reports a fault.
    pub(super) is_open: bool,
    pub(super) has_fault: bool,
    deadline: Instant,
    /// The application has yet to hear why the values are absent.
    is_news: bool,
}

impl Input {
    pub const ABSENT: Self = Self {
        data: [0; 8],
        freshness: Freshness::Awaited,
        is_open: false,
        has_fault: false,
        deadline: Instant::from_micros(0),
        is_news: false,
    };

    pub fn get<T: Scalar>(&self, first: u32, bits: u32, is_signed: bool) -> Option<T> {
        (self.is_open && self.freshness == Freshness::Fresh)
            .then(|| crate::tables::pdo_field(&self.data, first, bits, is_signed))
    }

    /// A sensor that has lost its magnet goes on sending a position, which is 0 or the last one.
    pub fn measured<T: Scalar>(&self, first: u32, bits: u32, is_signed: bool) -> Option<T> {
        self.get(first, bits, is_signed).filter(|_| !self.has_fault)
    }

    pub(super) fn awaited(pdo: &Tpdo, now: Instant) -> Self {
        let deadline = now.plus_micros(pdo.stale_after);
        Self {
            deadline,
            ..Self::ABSENT
        }
    }

    pub(super) fn receive(&mut self, pdo: &Tpdo, frame: &Frame, now: Instant) {
        if frame.data().len() < pdo.len.into() {
            return self.lose(Freshness::TooShort);
        }
        (self.data, self.freshness) = (frame.bytes, Freshness::Fresh);
        self.deadline = now.plus_micros(pdo.stale_after);
        self.is_news = false;
    }

    pub(super) fn age(&mut self, pdo: &Tpdo, clock: &mut Clock) {
        let is_timed = matches!(self.freshness, Freshness::Awaited | Freshness::Fresh);
        if is_timed && pdo.stale_after != 0 && clock.has_reached(self.deadline) {
            self.lose(Freshness::Stale);
        }
    }

    fn lose(&mut self, why: Freshness) {
        self.is_news |= self.freshness != why;
        self.freshness = why;
    }

    pub(super) fn has_news(&self) -> bool {
        self.is_open && self.is_news
    }

    pub(super) fn take_news(&mut self, pdo: &Tpdo) -> Option<super::EventKind> {
        (self.is_open && core::mem::take(&mut self.is_news)).then_some(match self.freshness {
            Freshness::TooShort => super::EventKind::TooShort(pdo.number),
            _ => super::EventKind::Stale(pdo.number),
        })
    }
}

/// What an RPDO is to carry.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    /// `None` until the application has set a value since the node's start.
    data: Option<u64>,
    /// Whether the node is up. A command that is older than its start must not reach it.
    is_open: bool,
    sent: Option<u64>,
    is_due: bool,
    repetition: Cycle,
    inhibited_until: Option<Instant>,
}

impl Output {
    pub const CLOSED: Self = Self {
        data: None,
        is_open: false,
        sent: None,
        is_due: false,
        repetition: Cycle::NEW,
        inhibited_until: None,
    };

    pub(super) const OPEN: Self = Self {
        is_open: true,
        ..Self::CLOSED
    };

    pub fn set<T: Scalar>(&mut self, first: u32, bits: u32, value: T) {
        let mask = (!u64::MAX.unbounded_shl(bits)).unbounded_shl(first);
        let others = self.data.unwrap_or(0) & !mask;
        let data = others | value.to_raw().unbounded_shl(first) & mask;
        self.data = self.is_open.then_some(data);
    }

    pub(super) fn note_sync(&mut self, pdo: &Rpdo) {
        self.is_due |= pdo.follows_sync && self.data.is_some();
    }

    pub(super) fn poll(&mut self, pdo: &Rpdo, clock: &mut Clock) -> Option<Frame> {
        let data = self.data?;
        if !pdo.follows_sync {
            self.is_due |= self.repetition.is_due(pdo.every, clock) || self.sent != Some(data);
        }
        self.inhibited_until
            .take_if(|&mut until| clock.has_reached(until));
        if self.inhibited_until.is_some() || !core::mem::take(&mut self.is_due) {
            return None;
        }
        self.sent = Some(data);
        self.inhibited_until = Some(clock.now.plus_micros(pdo.inhibit));
        Some(Frame {
            len: pdo.len,
            ..Frame::full(pdo.id, data.to_le_bytes())
        })
    }
}
