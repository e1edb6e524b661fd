//! Device profiles. Each has a module here and a folder in the runtime, and a line in the list below.
//!
//! The passes for CiA 301 know a profile only by its [`Conventions`].

use std::ops::RangeInclusive;

use edsmith_runtime::tables::{self as rt, Trigger};

use super::{Claimed, Described, Placed, Planner};
use crate::model::Address;
use crate::spell::spell_fields;

/// What a profile asks of the passes for CiA 301.
pub struct Conventions {
    /// Pairs of entries, as index and sub-index, that are one value.
    pub wired: &'static [[(u16, u8); 2]],
    /// The event timer of the first TPDO, if that has none of its own.
    pub first_tpdo_timer: Option<Address>,
    /// What sends an event-driven TPDO.
    pub trigger: Trigger,
    /// The objects that are parameters, whatever a file says of their direction.
    pub settings: Option<RangeInclusive<u16>>,
    /// The objects that the profile writes.
    pub outputs: &'static [u16],
    /// Conditions with their error code and their bits in the error register.
    pub errors: &'static [(u32, u16, u8)],
    pub status_bits: &'static [StatusBit],
}

/// Bits of an object that show conditions. The object after it lists the bits that are supported.
#[derive(Clone, Copy)]
pub struct StatusBit {
    pub index: u16,
    pub bits: u32,
    pub when: u32,
    /// They are driven even if that list lacks them.
    pub is_mandatory: bool,
}

impl Conventions {
    pub const NONE: Self = Self {
        wired: &[],
        first_tpdo_timer: None,
        trigger: Trigger::Change,
        settings: None,
        outputs: &[],
        errors: &[],
        status_bits: &[],
    };
}

/// A profile that a device has been found to have. It takes part in each stage of the planner.
trait Profile: Sized {
    const CONVENTIONS: &'static Conventions;

    /// Owns the lists of the runtime's table, which its method `table` gives.
    type Plan;

    /// Tells whether the device has the profile, and if so adds its cells and start values.
    fn recognise(planner: &mut Planner<'_, Described>) -> Option<Self>;

    fn bind(&self, planner: &mut Planner<'_, Placed>) -> Self::Plan;

    /// Adds the profile's rules on values, and checks its keys in the behaviour file. Without the
    /// profile there must be none.
    fn finish(profile: Option<&Self>, planner: &mut Planner<'_, Claimed>);
}

/// A line names a profile's folder and its type. The first that recognises a device has it.
macro_rules! profiles {
    ($($name:ident: $type:ident;)*) => {
        pub struct Profiles {
            $($name: Option<$name::$type>,)*
        }

        #[derive(Clone, Debug)]
        pub struct ProfilePlans {
            $($name: Option<<$name::$type as Profile>::Plan>,)*
        }

        impl Profiles {
            pub fn recognise(planner: &mut Planner<'_, Described>) -> Self {
                let mut conventions = None;
                $(
                    let $name = conventions.is_none().then(|| $name::$type::recognise(planner)).flatten();
                    conventions = conventions.or($name.as_ref().map(|_| $name::$type::CONVENTIONS));
                )*
                planner.conventions = conventions.unwrap_or(&Conventions::NONE);
                Self { $($name,)* }
            }

            pub fn bind(&self, planner: &mut Planner<'_, Placed>) -> ProfilePlans {
                ProfilePlans { $($name: self.$name.as_ref().map(|it| it.bind(planner)),)* }
            }

            pub fn finish(&self, planner: &mut Planner<'_, Claimed>) {
                $($name::$type::finish(self.$name.as_ref(), planner);)*
            }
        }

        impl ProfilePlans {
            pub fn tables(&self) -> rt::Profiles<'_> {
                rt::Profiles { $($name: self.$name.as_ref().map(|it| it.table()),)* }
            }
        }

        spell_fields! { Profiles<'_> { $($name)* } }
    };
}

pub(super) mod encoder;
mod io;

profiles! {
    encoder: Shape;
    io: Module;
}
