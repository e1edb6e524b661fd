//! The part of a node that its services share. SDO and LSS stand outside, and drive it.

use super::address::NodeAddress;
use super::clock::Clock;
use crate::storage::Storage;
use crate::tables::{Layout, Pool, PoolLengths, Tables};
use crate::{Application, Dictionary, Frame, NmtState};

pub(super) struct Core<D: Dictionary, S, A> {
    pub od: D,
    pub storage: S,
    pub app: A,
    pub clock: Clock,
    pub state: NmtState,
    pub node_id: u8,
    pub address: NodeAddress,
    /// The [`due`](super::output::due) bits of what waits to be sent or done.
    pub due: u16,
    /// The active [`condition`](crate::tables::condition) bits.
    pub conditions: u32,
    /// The bits of the error register that the application has set.
    pub own_errors: u8,
    pub pdos: <D::Layout as Layout>::Pdos,
    pub fields: <D::Layout as Layout>::Fields,
    pub heartbeat: <D::Layout as Layout>::Heartbeat,
    pub consumers: <D::Layout as Layout>::Consumers,
    pub guarding: <D::Layout as Layout>::Guarding,
    pub sync: <D::Layout as Layout>::Sync,
    pub emcy: <D::Layout as Layout>::Emcy,
    pub queue: <D::Layout as Layout>::Queue,
    pub pipeline: <D::Layout as Layout>::Pipeline,
    pub tracks: <D::Layout as Layout>::Tracks,
    pub steps: <D::Layout as Layout>::Steps,
}

/// The state of a service that a device has once or not at all.
#[inline(always)]
pub(super) fn only<T>(pool: &mut impl Pool<T>) -> Option<&mut T> {
    pool.as_mut().first_mut()
}

#[inline(always)]
pub(super) fn clear<T: Copy + Default>(pool: &mut impl Pool<T>) {
    pool.as_mut().fill(T::default());
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    pub fn new(od: D, storage: S, app: A, lengths: &PoolLengths) -> Self {
        Self {
            address: NodeAddress::new(&od.__tables().nmt),
            od,
            storage,
            app,
            clock: Clock::default(),
            state: NmtState::Initialising,
            node_id: 0,
            due: 0,
            conditions: 0,
            own_errors: 0,
            pdos: Pool::with_len(lengths.pdos),
            fields: Pool::with_len(lengths.fields),
            heartbeat: Pool::with_len(lengths.heartbeat),
            consumers: Pool::with_len(lengths.consumers),
            guarding: Pool::with_len(lengths.guarding),
            sync: Pool::with_len(lengths.sync),
            emcy: Pool::with_len(lengths.emcy),
            queue: Pool::with_len(lengths.queue),
            pipeline: Pool::with_len(lengths.pipeline),
            tracks: Pool::with_len(lengths.tracks),
            steps: Pool::with_len(lengths.steps),
        }
    }

    #[inline(always)]
    pub fn tables(&self) -> &'static Tables<'static> {
        self.od.__tables()
    }

    /// Whether the state allows SDO, SYNC, TIME and EMCY.
    #[inline(always)]
    pub fn communicates(&self) -> bool {
        matches!(self.state, NmtState::PreOperational | NmtState::Operational)
    }

    #[inline(always)]
    pub fn is_operational(&self) -> bool {
        self.state == NmtState::Operational
    }

    /// Calls a hook, which may change values that a TPDO watches.
    #[inline(always)]
    pub fn notify<R>(&mut self, hook: impl FnOnce(&mut A, &mut D) -> R) -> R {
        if !A::PASSIVE {
            self.clock.wake_now();
        }
        hook(&mut self.app, &mut self.od)
    }

    #[inline(always)]
    pub fn hear_process_data(&mut self, frame: &Frame) {
        if self.is_sync(frame) {
            self.hear_sync(frame);
        } else if frame.is_remote() {
            self.hear_tpdo_request(frame);
        } else {
            self.hear_time(frame);
            self.hear_rpdo(frame);
        }
    }
}
