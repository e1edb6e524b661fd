//! Firmware update (CiA 302-3), for the firmware library, the simulator and the bus tools.
//!
//! An [`Updater`] is a node's storage, as the program and the parameters share one flash. A node
//! with any other storage links none of this. `docs/update.md` describes the behaviour.

mod image;
mod incoming;
mod status;
mod trial;
mod updater;

pub use image::{Header, Label, Map, identification};
pub use status::Status;
pub use trial::{LONGEST_TRIAL_MICROS, SHORTEST_TRIAL_MICROS};
pub use updater::Updater;

use crate::storage::Storage;
use crate::{Abort, Download, Instant};

/// The objects. Their sub-index is the number of a program.
pub const DATA: u16 = 0x1F50;
pub const CONTROL: u16 = 0x1F51;
pub const IDENTIFICATION: u16 = 0x1F56;
pub const STATUS: u16 = 0x1F57;

/// The values of [`CONTROL`]. Each is a command, and the state that it leads to.
pub const STOP: u8 = 0;
pub const START: u8 = 1;
pub const CLEAR: u8 = 3;
/// Zephyr's own command. Its devices also read so while their program is on trial.
pub const CONFIRM: u8 = 0x80;

/// What is written to a slot at once.
pub const CHUNK: usize = 32;

/// A storage with the running program beside it, and a spare slot for the next one.
pub trait Slots: Storage {
    /// Whether a program with this label may follow the running one, and fits.
    fn accept(&mut self, header: &Header) -> Result<(), Status>;

    /// Writes the next chunk of the spare slot, and replaces it with what the slot then holds.
    /// The first `len` bytes are the program's.
    fn write_spare(&mut self, offset: u32, chunk: &mut [u8; CHUNK], len: usize) -> Option<()>;

    /// Whether the signature suits all that was written since `accept`. This may take long.
    fn is_authentic(&mut self) -> bool;

    /// Has the next start run the `len` bytes of the spare slot, on trial.
    fn request_swap(&mut self, len: u32) -> Option<()>;

    /// Whether the next start would bring the earlier program back.
    fn is_on_trial(&mut self) -> bool;

    /// Keeps the running program.
    fn confirm(&mut self) -> Option<()>;

    /// The [`identification`] of the running program.
    fn identification(&mut self) -> u32;

    /// Restarts the device. Only a simulated one returns from this.
    fn restart(&mut self);
}

/// What the node and the main loop ask of an [`Updater`].
pub trait Program {
    /// The value of sub-index 1 of this object.
    fn read(&mut self, index: u16) -> u32;

    /// A write to [`CONTROL`].
    fn obey(&mut self, command: u8, is_pre_operational: bool) -> Result<(), Abort>;

    /// A step in a download to [`DATA`].
    fn take(&mut self, step: Download<'_>) -> Result<(), Abort>;

    /// An SDO reply is next. Its client sends nothing until then, so the processor may stand
    /// still for the flash without losing a segment.
    fn before_reply(&mut self);

    /// An SDO request or an NMT command has reached the node.
    fn hear_master(&mut self);

    /// An NMT reset, which ends an update that has not been started.
    fn reset(&mut self);

    /// While it is, the node stays pre-operational and its outputs safe.
    fn is_stopped(&self) -> bool;

    /// During a trial, the saves that no master has asked for must wait.
    fn is_on_trial(&self) -> bool;

    /// Does the slow work that no reply waits for. To be called about each millisecond, with the
    /// application's verdict on itself.
    fn work(&mut self, now: Instant, is_healthy: bool);
}
