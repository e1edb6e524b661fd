//! One attempt to check a node's identity and to bring its values to those of the network file.

use core::time::Duration;

use super::clock::Clock;
use super::tables::{Check, Data, Entry, Group, Node, Write};
use super::{BootStep, Cause, Failure, NamedEntry};
use crate::client::asynchronous::STORAGE_TIMEOUT;
use crate::client::sdo::{self, Channel, Download, Upload};
use crate::client::{Exchange, Identity, Step};
use crate::{Address, Frame};

const DEVICE_TYPE: u16 = 0x1000;
const ERROR_REGISTER: u16 = 0x1001;
const IDENTITY: u16 = 0x1018;
const SAVE: Write = Write {
    entry: Entry {
        address: Address::new(0x1010, 1),
        name: "Save all parameters",
        size: 4,
    },
    data: Data::Bytes(b"save"),
    after: 0..0,
    is_optional: false,
};

/// A place in a group. The numbers count its checks or its writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cursor {
    Check(u8),
    Write(u8),
    ReadBack(u8),
    Save,
    End,
}

#[derive(Debug)]
enum Transfer {
    Read(&'static Check, Upload<[u8; 8]>),
    Write(&'static Write, Download<Payload>),
}

#[derive(Debug)]
enum Payload {
    Number([u8; 8], u8),
    Bytes(&'static [u8]),
}

impl AsRef<[u8]> for Payload {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Number(bytes, size) => bytes.get(..usize::from(*size)).unwrap_or(bytes),
            Self::Bytes(bytes) => bytes,
        }
    }
}

#[derive(Debug)]
pub(super) struct Attempt {
    channel: Channel,
    groups: &'static [Group],
    cursor: Cursor,
    transfer: Option<Transfer>,
    /// A bit for each check of the group that has found a difference.
    differing: u128,
    first_read: u64,
    /// The same for those whose entry has been written.
    written: u128,
    identity: [u32; 4],
    /// What 1001h has held, until the node's state has taken that.
    pub error_register: Option<u8>,
    /// The first refusal. The other groups are still written, since it may be for want of them.
    refusal: Option<Cause>,
}

pub(super) enum Progress {
    Send(Frame),
    Wait,
    Done(Result<Identity, Failure>),
}

impl Attempt {
    pub fn new(node: &Node, timeout: u32) -> Self {
        let timeout = Duration::from_micros(timeout.into());
        Self {
            channel: Channel::of_node(node.id).with_timeout(timeout),
            groups: node.groups,
            cursor: Cursor::Check(0),
            transfer: None,
            differing: 0,
            first_read: 0,
            written: 0,
            identity: [0; 4],
            error_register: None,
            refusal: None,
        }
    }

    pub fn receive(&mut self, frame: &Frame) {
        match &mut self.transfer {
            Some(Transfer::Read(_, upload)) => upload.receive(frame),
            Some(Transfer::Write(_, download)) => download.receive(frame),
            None => false,
        };
    }

    /// `is_saved` tells whether the node is known to work with the values that it reads back.
    pub fn poll(&mut self, is_saved: &mut bool, clock: &mut Clock) -> Progress {
        while let Some(group) = self.groups.first() {
            let step = match self.transfer.take() {
                Some(transfer) => self.advance(transfer, is_saved, clock),
                None => {
                    self.transfer = self.next_transfer(group, is_saved);
                    continue;
                }
            };
            match step {
                Step::Send(frame) => return Progress::Send(frame),
                Step::Wait(deadline) if !clock.has_reached(deadline) => return Progress::Wait,
                Step::Wait(_) | Step::Done(Ok(())) => {}
                Step::Done(Err(cause)) => {
                    let failure = failure(cause);
                    if failure.step < BootStep::Configuration || cause.is_timeout() {
                        return Progress::Done(Err(failure));
                    }
                    self.refusal.get_or_insert(cause);
                    self.cursor = Cursor::End;
                }
            }
        }
        Progress::Done(
            self.refusal
                .map_or(Ok(self.identity.into()), |cause| Err(failure(cause))),
        )
    }

    fn advance(
        &mut self,
        mut transfer: Transfer,
        is_saved: &mut bool,
        clock: &Clock,
    ) -> Step<Result<(), Cause>> {
        let step = match &mut transfer {
            Transfer::Read(_, upload) => upload.poll(clock.now).map(|read| read.map(Some)),
            Transfer::Write(_, download) => download.poll(clock.now).map(|it| it.map(|()| None)),
        };
        let result = match step {
            Step::Done(result) => result,
            waiting => {
                self.transfer = Some(transfer);
                return waiting.map(|_| Ok(()));
            }
        };
        Step::Done(match transfer {
            Transfer::Read(check, upload) => {
                let found = number(check.entry, result, &upload.into_buffer());
                self.judge(check, found)
            }
            Transfer::Write(write, _) => match result {
                Err(sdo::Error::Aborted(_)) if write.is_optional => Ok(()),
                Err(error) => Err(Cause::Write(named(write.entry), error)),
                Ok(_) => {
                    *is_saved |= self.cursor == Cursor::End;
                    Ok(())
                }
            },
        })
    }

    /// Moves on by one place, which may need no transfer.
    fn next_transfer(&mut self, group: &'static Group, is_saved: &mut bool) -> Option<Transfer> {
        let check = |n: u8| group.checks.get(usize::from(n));
        let has = |bits: u128, n: u8| bits.unbounded_shr(n.into()) & 1 != 0;
        match self.cursor {
            Cursor::ReadBack(n) if check(n).is_some() && !has(self.written, n) => {
                self.cursor = Cursor::ReadBack(n.saturating_add(1));
            }
            Cursor::Check(n) | Cursor::ReadBack(n) if let Some(check) = check(n) => {
                let upload = self.channel.upload(check.entry.address, [0; 8]);
                return Some(Transfer::Read(check, upload));
            }
            Cursor::Check(_) => self.cursor = Cursor::Write(0),
            Cursor::Write(n) if let Some(write) = group.writes.get(usize::from(n)) => {
                self.cursor = Cursor::Write(n.saturating_add(1));
                let mut checks = write.after.clone();
                if write.after.is_empty() || checks.any(|n| has(self.differing, n)) {
                    let is_own = |check: &Check| {
                        check.entry.address == write.entry.address && check.mask != 0
                    };
                    let own = group.checks.iter().position(is_own);
                    self.written |= own.map_or(0, |n| 1_u128.unbounded_shl(n as u32));
                    *is_saved &= !group.needs_save;
                    return Some(self.write(write, self.channel));
                }
            }
            Cursor::Write(_) => self.cursor = Cursor::ReadBack(0),
            Cursor::ReadBack(_) => self.cursor = Cursor::Save,
            Cursor::Save => {
                self.cursor = Cursor::End;
                if group.needs_save && !*is_saved {
                    let timeout = self.channel.timeout().max(STORAGE_TIMEOUT);
                    return Some(self.write(&SAVE, self.channel.with_timeout(timeout)));
                }
            }
            Cursor::End => {
                self.groups = self.groups.get(1..).unwrap_or_default();
                (self.cursor, self.differing, self.written) = (Cursor::Check(0), 0, 0);
            }
        }
        None
    }

    fn write(&self, write: &'static Write, channel: Channel) -> Transfer {
        let payload = match write.data {
            Data::Number { set, kept } => {
                let number = set | self.first_read & kept;
                Payload::Number(number.to_le_bytes(), write.entry.size)
            }
            Data::Bytes(bytes) => Payload::Bytes(bytes),
        };
        Transfer::Write(write, channel.download(write.entry.address, payload))
    }

    fn judge(&mut self, check: &Check, found: Result<u64, Cause>) -> Result<(), Cause> {
        let (n, is_required) = match &mut self.cursor {
            Cursor::Check(n) => (n, check.is_required),
            Cursor::ReadBack(n) => (n, true),
            _ => return Ok(()),
        };
        let position = core::mem::replace(n, n.saturating_add(1));
        let address = check.entry.address;
        if position == 0 {
            self.first_read = found.unwrap_or(check.value);
        }
        if address.index() == ERROR_REGISTER {
            self.error_register = found.ok().map(|it| it as u8);
        }
        let part = usize::from(address.subindex()).wrapping_sub(1);
        if let (IDENTITY, Some(part)) = (address.index(), self.identity.get_mut(part)) {
            *part = found.unwrap_or(0) as u32;
        }
        let difference = match found {
            Ok(found) if (found ^ check.value) & check.mask == 0 => return Ok(()),
            Ok(found) => Cause::Differs {
                entry: named(check.entry),
                found,
                expected: check.value & check.mask | found & !check.mask,
            },
            Err(cause) if cause.is_timeout() => return Err(cause),
            Err(_) if check.mask == 0 => return Ok(()),
            Err(cause) => cause,
        };
        self.differing |= 1_u128.unbounded_shl(position.into());
        if is_required { Err(difference) } else { Ok(()) }
    }
}

fn number(
    entry: Entry,
    read: Result<Option<sdo::Uploaded>, sdo::Error>,
    buffer: &[u8],
) -> Result<u64, Cause> {
    let uploaded = read.map_err(|error| Cause::Read(named(entry), error))?;
    let bytes = uploaded.and_then(|it| it.fixed(buffer, entry.size.into()));
    let len = uploaded.map_or(0, |it| it.len);
    let bytes = bytes.ok_or(Cause::WrongSize(named(entry), len))?;
    Ok(u64::from_le_bytes(crate::frame::padded(bytes)))
}

pub(super) fn named(Entry { address, name, .. }: Entry) -> NamedEntry {
    NamedEntry { address, name }
}

fn failure(cause: Cause) -> Failure {
    let step = match cause {
        Cause::Read(entry, _) if entry.address.index() == DEVICE_TYPE => BootStep::Contact,
        Cause::Read(entry, _) | Cause::WrongSize(entry, _) | Cause::Differs { entry, .. }
            if matches!(entry.address.index(), DEVICE_TYPE | IDENTITY) =>
        {
            BootStep::Identity
        }
        _ => BootStep::Configuration,
    };
    Failure { step, cause }
}

impl Cause {
    pub(super) fn is_timeout(self) -> bool {
        matches!(
            self,
            Self::Read(_, sdo::Error::Timeout) | Self::Write(_, sdo::Error::Timeout)
        )
    }
}
