//! What a supervisor tells its application.

use core::fmt;

use crate::client::{Emergency, Identity, sdo};
use crate::{Address, NmtState};

/// News of one node. It prints as a line for a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The node's name in the network file.
    pub node: &'static str,
    /// Its node-ID.
    pub node_id: u8,
    /// What has happened.
    pub kind: EventKind,
    pub(super) emcy_texts: &'static [(u16, &'static str)],
}

/// What an [`Event`] tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// The node is configured and operational. None of its outputs is set.
    #[non_exhaustive]
    Running {
        /// What it has in 1018h.
        identity: Identity,
        /// The device that ran here before, if that was another one.
        replaces: Option<Identity>,
    },
    /// The node is down, and the supervisor tries to bring it up.
    Failed(Failure),
    /// The TPDO of this number has not come in time, so its values are absent.
    Stale(u16),
    /// The TPDO of this number is shorter than its mapping, so its values are absent.
    TooShort(u16),
    /// The node has sent an emergency.
    Emergency(Emergency),
}

/// Why a node is down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// How far it had come.
    pub step: BootStep,
    /// What went wrong there.
    pub cause: Cause,
}

/// The steps of a node's boot, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum BootStep {
    /// It is asked for its device type.
    Contact,
    /// Its device type and 1018h are compared with the description.
    Identity,
    /// Its values are read, and those that differ are written.
    Configuration,
    /// It is started, and must show that in its heartbeat.
    Start,
    /// It is watched.
    Operation,
}

/// The cause of a [`Failure`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// An entry could not be read.
    Read(NamedEntry, sdo::Error),
    /// An entry could not be written.
    Write(NamedEntry, sdo::Error),
    /// The node sent this many bytes for an entry whose type has another size.
    WrongSize(NamedEntry, usize),
    /// An entry holds another value than it must.
    #[non_exhaustive]
    Differs {
        /// The entry.
        entry: NamedEntry,
        /// The bits that the node holds.
        found: u64,
        /// The bits that it should hold.
        expected: u64,
    },
    /// Somebody has written an entry on which the process image relies.
    Changed(NamedEntry),
    /// Its heartbeat has not come in time.
    Silent,
    /// It has no heartbeat, and has not answered guarding in time.
    Unanswered,
    /// It has sent a boot-up message.
    Restarted,
    /// It is in this state, and not operational.
    State(NmtState),
}

/// An entry in a [`Cause`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedEntry {
    /// Its index and sub-index.
    pub address: Address,
    /// Its name in the description.
    pub name: &'static str,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (node {}) ", self.node, self.node_id)?;
        match self.kind {
            EventKind::Running { identity, replaces } => {
                write!(f, "is running, as {identity}")?;
                replaces.map_or(Ok(()), |old| write!(f, " in place of {old}"))
            }
            EventKind::Failed(failure) => write!(f, "is down: {failure}"),
            EventKind::Stale(number) => write!(f, "has not sent TPDO{number} in time"),
            EventKind::TooShort(number) => write!(f, "sends less in TPDO{number} than it maps"),
            EventKind::Emergency(emergency) => {
                match self
                    .emcy_texts
                    .iter()
                    .find(|(code, _)| *code == emergency.code)
                {
                    Some((code, text)) => write!(f, "sends EMCY {code:04X}h: {text}"),
                    None => write!(f, "sends {emergency}"),
                }
            }
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let step = match self.step {
            BootStep::Contact => "at first contact",
            BootStep::Identity => "in the check of its identity",
            BootStep::Configuration => "in its configuration",
            BootStep::Start => "at its start",
            BootStep::Operation => "in operation",
        };
        write!(f, "{step}, {}", self.cause)?;
        if let (BootStep::Contact, Cause::Read(_, sdo::Error::Timeout)) = (self.step, self.cause) {
            f.write_str("; check its power, its node-ID and its bit rate")?;
        }
        Ok(())
    }
}

impl core::error::Error for Failure {}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(entry, error) => write!(f, "{entry} cannot be read: {error}"),
            Self::Write(entry, error) => write!(f, "{entry} cannot be written: {error}"),
            Self::WrongSize(entry, len) => {
                write!(f, "{entry} has {len} bytes, unlike its described type")
            }
            Self::Differs {
                entry,
                found,
                expected,
            } => write!(
                f,
                "{entry} is {found} ({found:#X}), not {expected} ({expected:#X})"
            ),
            Self::Changed(entry) => write!(f, "somebody else has written {entry}"),
            Self::Unanswered => f.write_str("it does not answer node guarding"),
            Self::Silent => f.write_str("no heartbeat has come in time"),
            Self::Restarted => f.write_str("it has restarted"),
            Self::State(NmtState::Stopped) => f.write_str("it is stopped"),
            Self::State(_) => f.write_str("it is pre-operational"),
        }
    }
}

impl fmt::Display for NamedEntry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.address, self.name)
    }
}
