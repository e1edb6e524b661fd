//! The device side of CANopen. [`Node`] takes frames and time, and hands them to the services.
//!
//! This module decides what goes to which service and in what order, and holds no protocol itself.

mod faults;
mod lifecycle;
mod poll;
mod program;
mod receive;
mod write;

pub use faults::Fault;

use crate::entry::{Entry, Writable};
use crate::profiles::{ProfileStates, Sampling, Scope};
use crate::services::address::Addressing;
use crate::services::emcy_consumer::EmcyConsumer;
use crate::services::errors::Errors;
use crate::services::guarding::Guarding;
use crate::services::heartbeat::{Consumers, Producer};
use crate::services::leds::StartFlash;
use crate::services::lss::Lss;
use crate::services::pdo::{Rpdos, Tpdos};
use crate::services::sdo::{Objects, Servers};
use crate::services::store::Store;
use crate::services::sync::Sync;
use crate::services::time::Time;
use crate::services::{Context, Written};
use crate::storage::Storage;
use crate::types::{Scalar, TimeOfDay};
use crate::zero::Zero;
use crate::{Abort, Application, BitRate, Dictionary, Instant, Leds, NmtState};

/// A CANopen device with the dictionary `D`, the storage `S` and the application `A`.
///
/// Call [`start`](Self::start) once. Then pass every frame to [`receive`](Self::receive), and call
/// [`poll`](Self::poll) after each frame, measurement or change of a value, at
/// [`poll_at`](Self::poll_at), and when the transmitter has room again. Calling it more often does
/// no harm. The time passed in must never go back.
#[repr(C)]
pub struct Node<D: Dictionary, S = (), A = ()> {
    // SDO and LSS act on the device as a whole, and so stand outside it.
    servers: Servers<D::Layout>,
    lss: Lss,
    device: Device<D, S, A>,
}

/// The values, and all that a write to one can affect.
#[repr(C)]
struct Device<D: Dictionary, S, A> {
    cx: Context<D>,
    sync: Sync,
    rpdos: Rpdos<D::Layout>,
    tpdos: Tpdos<D::Layout>,
    time: Time,
    heartbeat: Producer,
    consumers: Consumers<D::Layout>,
    guarding: Guarding,
    emcy_consumer: EmcyConsumer,
    errors: Errors<D::Layout>,
    address: Addressing,
    /// Has any padding come before a number. Directly before `profiles`, it would make the compiler
    /// build those on the stack, and link 900 bytes of `memcpy` to move them.
    _aligned: [ProfileStates<D::ProfileLayout>; 0],
    /// The setting that the services have yet to follow, if the bus has written one.
    written: Written,
    /// The work that the last poll could not do, as the transmitter was busy.
    blocked: u32,
    start_flash: StartFlash<D::Layout>,
    profiles: ProfileStates<D::ProfileLayout>,
    store: Store<S>,
    app: A,
}

impl<D: Dictionary, S: Storage, A: Application<D>> Device<D, S, A> {
    /// Calls a hook, which may change any value.
    fn notify<R>(&mut self, hook: impl FnOnce(&mut A, &mut D) -> R) -> R {
        if !A::PASSIVE {
            self.cx.note_change();
        }
        hook(&mut self.app, self.cx.od_mut())
    }

    fn profiles(&mut self) -> (&mut ProfileStates<D::ProfileLayout>, Scope<'_, D>) {
        let (cx, errors) = (&mut self.cx, &mut self.errors);
        (&mut self.profiles, Scope { cx, errors })
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// A node that is not on the bus yet. Pass `()` for no storage, or for no application.
    #[inline(always)]
    pub const fn new(dictionary: D, storage: S, application: A) -> Self {
        Self {
            device: Device {
                cx: Context::new(dictionary),
                sync: Zero::ZERO,
                rpdos: Zero::ZERO,
                tpdos: Zero::ZERO,
                time: Zero::ZERO,
                heartbeat: Zero::ZERO,
                consumers: Zero::ZERO,
                guarding: Zero::ZERO,
                emcy_consumer: Zero::ZERO,
                errors: Zero::ZERO,
                address: Zero::ZERO,
                _aligned: [],
                written: Zero::ZERO,
                blocked: 0,
                start_flash: Zero::ZERO,
                profiles: Zero::ZERO,
                store: Store::new(storage),
                app: application,
            },
            servers: Zero::ZERO,
            lss: Zero::ZERO,
        }
    }

    /// The values.
    pub fn dictionary(&self) -> &D {
        self.device.cx.od()
    }

    /// The values, to change them. The next [`poll`](Self::poll) sends the TPDOs that a change triggers.
    pub fn dictionary_mut(&mut self) -> &mut D {
        self.device.cx.note_change();
        self.device.cx.od_mut()
    }

    /// Writes an entry as the bus would, with all checks and effects: a preset, say, or "save".
    pub fn write<T: Scalar, W: Writable>(
        &mut self,
        entry: Entry<T, W, D>,
        value: T,
    ) -> Result<(), Abort> {
        let row = self
            .device
            .cx
            .tables()
            .find(entry.address())
            .ok_or(Abort::NO_OBJECT)?;
        let bytes = value.to_raw().to_le_bytes();
        // The checks ask the services, which must know of a write that no poll has followed yet.
        self.device.catch_up();
        let result = (self.device).write(row, bytes.get(..T::BYTES).unwrap_or(&bytes));
        self.device.catch_up();
        self.device.follow_conditions();
        result
    }

    /// Sends the TPDO of this number, counted from 1, as if a mapped value had changed.
    /// That concerns the transmission types 0, 254 and 255.
    pub fn trigger_tpdo(&mut self, number: u16) {
        self.device.tpdos.trigger(&mut self.device.cx, number);
    }

    /// Sends a TIME message with the next [`poll`](Self::poll), and returns `true`, if 1012h makes the
    /// device its producer and the node is not stopped. How often is up to the application.
    pub fn send_time(&mut self, time: TimeOfDay) -> bool {
        self.device.time.produce(&mut self.device.cx, time)
    }

    /// The application.
    pub fn application(&self) -> &A {
        &self.device.app
    }

    /// The application, to change it.
    pub fn application_mut(&mut self) -> &mut A {
        &mut self.device.app
    }

    /// The storage.
    pub fn storage_mut(&mut self) -> &mut S {
        self.device.store.storage_mut()
    }

    /// The NMT state.
    pub fn state(&self) -> NmtState {
        self.device.cx.state()
    }

    /// The node-ID in force, or `None` while the node waits for one.
    pub fn node_id(&self) -> Option<u8> {
        let cx = &self.device.cx;
        cx.has_node_id().then_some(cx.node_id())
    }

    /// The bit rate in force. When it changes, let the frames already taken leave the controller,
    /// and then set the new rate. The [`poll`](Self::poll) that changes it sends nothing after.
    pub fn bit_rate(&self) -> BitRate {
        self.device.address.bit_rate()
    }

    /// The LEDs at this instant. Their patterns change every 50 ms at most.
    pub fn leds(&self, now: Instant) -> Leds {
        if let Some(leds) = self.device.start_flash.leds() {
            return leds;
        }
        let cx = &self.device.cx;
        Leds::of(cx, self.lss.is_configuring() || !cx.has_node_id(), now)
    }

    /// Whether the bus termination is on, or `None` if no object switches it.
    pub fn termination(&self) -> Option<bool> {
        let slot = self.device.cx.tables().nmt.termination;
        slot.exists().then(|| self.device.cx.word(slot) != 0)
    }

    /// Whether the behaviour file gives the device address switches. See
    /// [`Config::switches`](crate::Config::switches).
    pub fn has_switches(&self) -> bool {
        self.device.cx.tables().nmt.has_switches
    }
}

/// For the methods that a device profile adds to the node.
impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    pub(crate) fn context(&self) -> &Context<D> {
        &self.device.cx
    }

    pub(crate) fn sampling(&mut self) -> (&mut ProfileStates<D::ProfileLayout>, Sampling<'_, D>) {
        let (cx, tpdos) = (&mut self.device.cx, &mut self.device.tpdos);
        (&mut self.device.profiles, Sampling { cx, tpdos })
    }

    #[inline(always)]
    pub(crate) fn may_save_kept_values(&mut self) -> bool {
        self.device.program().is_none_or(|it| !it.is_on_trial())
    }

    pub(crate) fn save_kept_values(&mut self) {
        self.device.store.save_kept(&mut self.device.cx);
    }

    /// Lets a profile take new readings, and then sends the TPDOs that go with every measurement.
    pub(crate) fn take_measurement(
        &mut self,
        now: Instant,
        measure: impl FnOnce(&mut ProfileStates<D::ProfileLayout>, &mut Scope<'_, D>),
    ) {
        self.device.cx.clock_mut().advance_to(now);
        let (profiles, mut scope) = self.device.profiles();
        measure(profiles, &mut scope);
        self.device.tpdos.trigger_measured(&mut self.device.cx);
    }
}
