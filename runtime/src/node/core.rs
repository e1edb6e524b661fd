//! The part of a node that its services share. SDO and LSS stand outside, and drive it.

use super::address::NodeAddress;
use super::clock::Clock;
use crate::storage::Storage;
use crate::tables::{Layout, Pool, PoolLengths, Slot, Tables};
use crate::zero::Zero;
use crate::{Application, Dictionary, Frame, NmtState};

macro_rules! core_with_pools {
    ($($pool:ident: $kind:ident,)*) => {
        #[repr(C)]
        pub(super) struct Core<D: Dictionary, S, A> {
            /// The [`due`](super::output::due) bits of what waits to be sent or done.
            pub due: u32,
            pub clock: Clock,
            /// The key of requests to the default SDO server, or one that no frame has.
            pub sdo_request: u32,
            /// The active [`condition`](crate::tables::condition) bits.
            pub conditions: u32,
            pub state: NmtState,
            pub node_id: u8,
            /// The bits of the error register that the application has set.
            pub own_errors: u8,
            pub address: NodeAddress,
            $(pub $pool: <D::Layout as Layout>::$kind,)*
            pub od: D,
            pub storage: S,
            pub app: A,
        }

        impl<D: Dictionary, S, A> Core<D, S, A> {
            #[inline(always)]
            pub const fn new(od: D, storage: S, app: A) -> Self {
                Self {
                    due: 0,
                    sdo_request: 0,
                    clock: Zero::ZERO,
                    conditions: 0,
                    state: NmtState::Initialising,
                    node_id: 0,
                    own_errors: 0,
                    address: Zero::ZERO,
                    $($pool: Pool::EMPTY,)*
                    od,
                    storage,
                    app,
                }
            }

            #[inline(always)]
            pub fn reserve(&mut self, lengths: &PoolLengths) {
                $(self.$pool.reserve(lengths.$pool);)*
            }
        }
    };
}

core_with_pools! {
    pdos: Pdos,
    heartbeat: Heartbeat,
    emcy: Emcy,
    image: Images,
    consumers: Consumers,
    guarding: Guarding,
    sync: Sync,
    pipeline: Pipeline,
    fields: Fields,
    tracks: Tracks,
    queue: Queue,
    steps: Steps,
}

/// The state of a service that a device has once or not at all.
#[inline(always)]
pub(super) fn only<T>(pool: &mut impl Pool<T>) -> Option<&mut T> {
    pool.items_mut().first_mut()
}

#[inline(always)]
pub(super) fn clear<T: Zero>(pool: &mut impl Pool<T>) {
    for state in pool.items_mut() {
        *state = T::ZERO;
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    pub fn tables(&self) -> &'static Tables<'static> {
        self.od.__tables()
    }

    #[inline(always)]
    pub fn place_sdo_server(&mut self) {
        let key = super::cob_id::SDO_REQUEST + u32::from(self.node_id);
        self.sdo_request = if self.communicates() { key } else { u32::MAX };
    }

    /// The key of a data frame on the COB-ID in `slot`.
    #[inline(always)]
    pub fn key_in(&self, slot: Slot) -> u32 {
        super::cob_id::key_in(&self.od, slot)
    }

    /// Whether the state allows SDO, SYNC, TIME and EMCY.
    #[inline(always)]
    pub fn communicates(&self) -> bool {
        self.state as u8 >= NmtState::Operational as u8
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
            self.hear_sync(frame.len, frame.bytes[0]);
        } else if frame.is_remote() {
            if self.tables().pdo.remote_frames {
                self.hear_tpdo_request(frame.key);
            }
        } else {
            self.hear_time(frame);
            self.hear_rpdo(frame);
        }
    }
}
