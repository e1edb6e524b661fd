//! Device profiles. Each has a folder here and a module in the planner, and a line in the list below.
//!
//! The node knows a profile only as a [`Profile`]. What a profile offers to the application, such as
//! [`Node::measure`](crate::Node::measure), is in its own folder.

use crate::services::Context;
use crate::services::errors::Errors;
use crate::services::pdo::Tpdos;
use crate::services::store::Selection;
use crate::tables::{Row, Tables};
use crate::zero::Zero;
use crate::{Abort, Dictionary, Reset};

/// What a profile is handed.
pub(crate) struct Scope<'a, D: Dictionary> {
    pub cx: &'a mut Context<D>,
    pub errors: &'a mut Errors<D::Layout>,
}

impl<D: Dictionary> Scope<'_, D> {
    /// To pass by value, so that the addresses of a `static` node fold into the callee.
    pub fn reborrow(&mut self) -> Scope<'_, D> {
        let (cx, errors) = (&mut *self.cx, &mut *self.errors);
        Scope { cx, errors }
    }
}

/// What a profile is handed if it decides which changes are worth a TPDO.
pub(crate) struct Sampling<'a, D: Dictionary> {
    pub cx: &'a mut Context<D>,
    pub tpdos: &'a mut Tpdos<D::Layout>,
}

impl<D: Dictionary> Sampling<'_, D> {
    /// See [`Tpdos::store`].
    pub fn store(&mut self, at: u16, bytes: &[u8], is_event: bool) {
        self.tpdos.store(self.cx, at, bytes, is_event);
    }
}

/// What has happened to the device.
#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    /// The values in this scope have been loaded.
    Reset(Reset),
    /// The bus has written this value to an entry with the role `Profile` or `Watched`.
    Write(&'a Row, &'a [u8]),
    /// A write to another entry has put this one back to its default.
    Restored(&'a Row),
    /// A write or an RPDO is complete, whatever its entries.
    Written,
    Saved(Selection),
    /// A condition has changed. The NMT states are among those.
    Conditions,
    /// The outputs are to go to their safe state. Before a reset, the objects are as yet unchanged.
    FailSafe,
    /// An SDO is about to read this entry.
    Read(&'a Row),
    /// TPDOs are about to leave. This tells whether they carry the value at an offset.
    Sending(&'a dyn Fn(u16) -> bool),
}

/// The state of a profile. On a device of another profile it is empty, and its methods do nothing.
pub(crate) trait Profile: Zero {
    fn reserve(&mut self, tables: &Tables<'_>);

    /// May refuse a write to an entry with the role `Profile`.
    fn check_write(
        &self,
        cx: &Context<impl Dictionary>,
        row: &Row,
        bytes: &[u8],
    ) -> Result<(), Abort>;

    fn follow(&mut self, scope: &mut Scope<'_, impl Dictionary>, event: Event<'_>);
}

/// A line names a profile's folder, its table, its state, and the lengths of its pools.
macro_rules! profiles {
    ($($name:ident: $table:ident, $state:ident, [$($length:ident = $count:ident),*];)*) => {
        #[doc(hidden)]
        pub(crate) mod tables {
            $(pub use super::$name::table::*;)*

            /// The table of each profile that the device has.
            #[derive(Clone, Copy, Debug, Default)]
            pub struct Profiles<'a> {
                $(pub $name: Option<$table<'a>>,)*
            }

            crate::tables::layout! {
                ProfileLayout, ProfileArrays, profile_lengths;
                $($($length = super::$name::$count;)*)*
            }
        }

        use self::tables::ProfileLayout;

        crate::zero::state! {
            pub(crate) struct ProfileStates<L: ProfileLayout> {
                $($name: $name::$state<L>,)*
            }
        }

        impl<L: ProfileLayout> Profile for ProfileStates<L> {
            fn reserve(&mut self, tables: &Tables<'_>) {
                $(self.$name.reserve(tables);)*
            }

            fn check_write(&self, cx: &Context<impl Dictionary>, row: &Row, bytes: &[u8]) -> Result<(), Abort> {
                $(self.$name.check_write(cx, row, bytes)?;)*
                Ok(())
            }

            #[inline(always)]
            fn follow(&mut self, scope: &mut Scope<'_, impl Dictionary>, event: Event<'_>) {
                $(self.$name.follow(scope, event);)*
            }
        }
    };
}

pub mod encoder;
mod io;

profiles! {
    encoder: Encoder, State, [
        Pipelines = pipelines, Tracks = tracks, Steps = steps, Axes = axes, Jerks = jerks,
        HourMeters = hour_meters
    ];
    io: Io, State, [
        Modules = modules, InputGroups = input_groups, OutputGroups = output_groups,
        AnalogueInputs = analogue_inputs, AnalogueOutputs = analogue_outputs
    ];
}
