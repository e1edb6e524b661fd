//! The RAM of a node's services. A service that a device lacks gets a pool of length 0.

use super::Tables;
pub use crate::encoder::track::Track;
pub use crate::node::states::*;
pub use crate::zero::Zero;

/// A number of states.
pub trait Pool<T> {
    const EMPTY: Self;

    /// Gives a pool on the heap its length. An array has it already.
    fn reserve(&mut self, len: usize);
    fn items(&self) -> &[T];
    fn items_mut(&mut self) -> &mut [T];
}

impl<T: Zero, const N: usize> Pool<T> for [T; N] {
    const EMPTY: Self = Zero::ZERO;

    #[inline(always)]
    fn reserve(&mut self, _: usize) {}

    #[inline(always)]
    fn items(&self) -> &[T] {
        self
    }

    #[inline(always)]
    fn items_mut(&mut self) -> &mut [T] {
        self
    }
}

/// A kind of pool whose length is chosen at run time, for a simulator.
pub trait Heap {
    type Pool<T: Zero>: Pool<T>;
}

macro_rules! layout {
    ($tables:ident; $($name:ident, $field:ident, $len:ident: $state:ty = $count:expr;)*) => {
        pub trait Layout {
            $(type $name: Pool<$state>;)*
        }

        /// Pools as arrays, with the lengths of [`PoolLengths::in_order`].
        pub struct Fixed<$(const $len: usize),*>;

        impl<$(const $len: usize),*> Layout for Fixed<$($len),*> {
            $(type $name = [$state; $len];)*
        }

        impl<H: Heap> Layout for H {
            $(type $name = H::Pool<$state>;)*
        }

        pub struct PoolLengths {
            $(pub(crate) $field: usize,)*
        }

        impl PoolLengths {
            #[inline(always)]
            pub fn of($tables: &Tables<'_>) -> Self {
                Self { $($field: $count,)* }
            }

            pub fn in_order(&self) -> impl Iterator<Item = usize> + use<> {
                [$(self.$field),*].into_iter()
            }
        }
    };
}

layout! {
    tables;
    Servers, servers, SERVERS: Server = tables.servers();
    Buffers, buffers, BUFFERS: u8 = tables.servers() * usize::from(tables.sdo.buffer);
    Blocks, blocks, BLOCKS: Block = tables.servers() * usize::from(tables.sdo.block_transfer);
    Pdos, pdos, PDOS: PdoState = tables.tpdos.len() + tables.rpdos.len();
    Fields, fields, FIELDS: Field = usize::from(tables.fields);
    Heartbeat, heartbeat, HEARTBEAT: crate::Instant =
        tables.error_control.heartbeat_time.exists().into();
    Consumers, consumers, CONSUMERS: Watch = tables.consumers.len();
    Guarding, guarding, GUARDING: Guarding = tables.error_control.guard_time.exists().into();
    Sync, sync, SYNC: SyncState = (tables.sync.period.exists() || tables.sync.window.exists()).into();
    Emcy, emcy, EMCY: EmcyState = tables.emcy.cob_id.exists().into();
    Queue, queue, QUEUE: [u32; 2] = usize::from(tables.emcy.queue);
    Images, image, IMAGES: Image = (!tables.groups.is_empty()).into();
    Lss, lss, LSS: LssState = tables.lss.is_some().into();
    Pipeline, pipeline, PIPELINE: Pipeline = tables.encoder.is_some().into();
    Tracks, tracks, TRACKS: Track = tables.channels.len();
    Steps, steps, STEPS: i64 = tables.channels.len() * tables.average_window();
}
