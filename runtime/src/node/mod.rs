//! The device side of CANopen. [`Node`] takes frames and time, and hands them to the services.

mod access;
mod address;
mod cams;
mod clock;
mod cob_id;
mod conditions;
mod config;
mod core;
mod emcy;
mod error_control;
mod image;
mod leds;
mod lss;
mod measure;
mod nmt;
mod output;
mod pdo;
mod persist;
mod publish;
mod roles;
mod sdo;
mod sync;

pub(crate) mod states {
    pub use super::clock::Watch;
    pub use super::emcy::EmcyState;
    pub use super::error_control::Guarding;
    pub use super::image::Image;
    pub use super::lss::LssState;
    pub use super::measure::Pipeline;
    pub use super::pdo::{Field, PdoState};
    pub use super::sdo::{Block, Server};
    pub use super::sync::SyncState;
}

pub use conditions::Fault;
pub use config::Config;
pub use leds::Leds;

use self::core::Core;
use self::sdo::Servers;
use crate::entry::{Entry, Writable};
use crate::storage::Storage;
use crate::tables::{Layout, Pool, PoolLengths};
use crate::types::Scalar;
use crate::values::Slots;
use crate::{Abort, Application, BitRate, Dictionary, Frame, Instant, NmtState};

/// A CANopen device with the dictionary `D`, the storage `S` and the application `A`.
///
/// Call [`start`](Self::start) once. Then pass every frame to [`receive`](Self::receive), and call
/// [`poll`](Self::poll) after each frame, measurement or change of a value, at
/// [`poll_at`](Self::poll_at), and when the transmitter has room again. Calling it more often does
/// no harm. The time passed in must never go back.
// Small fields come first, where a Cortex-M reaches them with short instructions.
#[repr(C)]
pub struct Node<D: Dictionary, S = (), A = ()> {
    core: Core<D, S, A>,
    lss: <D::Layout as Layout>::Lss,
    servers: Servers<D::Layout>,
}

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// A node that is not on the bus yet. Pass `()` for no storage, or for no application.
    #[inline(always)]
    pub const fn new(dictionary: D, storage: S, application: A) -> Self {
        Self {
            lss: Pool::EMPTY,
            servers: Servers::EMPTY,
            core: Core::new(dictionary, storage, application),
        }
    }

    /// Powers up: gives every entry its stored value or its default, and queues the boot-up message.
    #[inline(always)]
    pub fn start(&mut self, config: Config, now: Instant) {
        let lengths = PoolLengths::of(self.core.tables());
        self.lss.reserve(lengths.lss);
        self.servers.reserve(&lengths);
        self.core.reserve(&lengths);
        let defaults = self.core.tables().image;
        crate::values::copy(self.core.od.__values_mut(), defaults);
        self.core.clock.now = now;
        self.core.configure(config);
        self.power_up();
    }

    /// Takes a frame from the bus. Any answer goes out with the next [`poll`](Self::poll).
    #[inline(always)]
    pub fn receive(&mut self, frame: &Frame, now: Instant) {
        self.core.clock.now = now;
        // The services take the data by value, so that a frame for another node is never copied.
        if frame.key == cob_id::NMT {
            if frame.len == 2 {
                self.obey(frame.word() as u16);
            }
        } else if let Some(unit) = self.servers.addressed_by(&self.core, frame) {
            if frame.len == 8 {
                self.serve_sdo(unit, frame.word());
            }
        } else if frame.key == cob_id::LSS_REQUEST {
            if frame.len == 8 {
                self.serve_lss(frame.word());
            }
        } else {
            self.core.hear_error_control(frame);
            self.core.hear_process_data(frame);
        }
    }

    #[inline(never)]
    fn serve_sdo(&mut self, unit: usize, request: u64) {
        self.servers.serve(&mut self.core, unit, request);
    }

    /// Runs the timers that are due, and offers the waiting frames to `send`.
    ///
    /// `send` returns `false` if the transmitter is busy. The node then keeps the frame, and
    /// offers it again in a later call.
    #[inline(always)]
    pub fn poll(&mut self, now: Instant, mut send: impl FnMut(&Frame) -> bool) {
        if now.has_reached(self.core.clock.wake) {
            self.run_timers(now);
        }
        if self.core.due != 0 {
            self.flush(now, &mut send);
        }
    }

    /// When the next timer is due. It is at most a minute away.
    pub fn poll_at(&self) -> Instant {
        self.core.clock.wake
    }

    #[inline(never)]
    fn run_timers(&mut self, now: Instant) {
        self.core.clock.now = now;
        self.core.clock.start_pass();
        self.time_lss();
        if self.core.state != NmtState::Initialising {
            self.servers.time(&mut self.core);
            self.core.time_error_control();
            self.core.time_sync();
            self.core.time_pdos();
            self.core.time_emcy();
        }
    }

    /// The values.
    #[inline(always)]
    pub fn dictionary(&self) -> &D {
        &self.core.od
    }

    /// The values, to change them. The next [`poll`](Self::poll) sends the TPDOs that a change triggers.
    #[inline(always)]
    pub fn dictionary_mut(&mut self) -> &mut D {
        self.core.clock.wake_now();
        &mut self.core.od
    }

    /// Writes an entry as the bus would, with all checks and effects: a preset, say, or "save".
    pub fn write<T: Scalar, W: Writable>(
        &mut self,
        entry: Entry<T, W, D>,
        value: T,
    ) -> Result<(), Abort> {
        let entry = self.core.tables().find(entry.address())?;
        let result = self.core.write(entry, value.to_raw());
        if self.core.state == NmtState::Initialising {
            self.core.due &= !output::due::HEARTBEAT;
        }
        result
    }

    /// The application.
    pub fn application(&self) -> &A {
        &self.core.app
    }

    /// The application, to change it.
    pub fn application_mut(&mut self) -> &mut A {
        &mut self.core.app
    }

    /// The storage.
    pub fn storage_mut(&mut self) -> &mut S {
        &mut self.core.storage
    }

    /// The NMT state.
    pub fn state(&self) -> NmtState {
        self.core.state
    }

    /// The node-ID in force, or `None` while the node waits for one.
    pub fn node_id(&self) -> Option<u8> {
        self.core.is_configured().then_some(self.core.node_id)
    }

    /// The bit rate in force. When it changes, let the frames already taken leave the controller,
    /// and then set the new rate. The [`poll`](Self::poll) that changes it sends nothing after.
    pub fn bit_rate(&self) -> BitRate {
        self.core.bit_rate()
    }

    /// Whether the bus termination is on, or `None` if no object switches it.
    pub fn termination(&self) -> Option<bool> {
        let slot = self.core.tables().nmt.termination;
        slot.exists().then(|| self.core.od.word(slot) != 0)
    }

    /// Whether the behaviour file gives the device address switches. See [`Config::switches`].
    pub fn has_switches(&self) -> bool {
        self.core.tables().nmt.has_switches
    }
}
