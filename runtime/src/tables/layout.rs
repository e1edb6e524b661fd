//! How many states of each kind a node has. Firmware keeps them in arrays whose lengths the
//! generator works out, and a simulator on the heap.

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use super::Tables;
pub use crate::zero::Zero;

/// The length of a `Pool`, and the memory that goes with it.
pub trait Length {
    const IS_ONE: bool = false;

    type Items<T: Zero>: Zero + AsRef<[T]> + AsMut<[T]>;

    fn reserve<T: Zero>(items: &mut Self::Items<T>, tables: &Tables<'_>);
}

/// As many states as the tables ask for.
pub(crate) struct Pool<N: Length, T: Zero>(N::Items<T>);

impl<N: Length, T: Zero> Pool<N, T> {
    /// Gives a pool on the heap its length. An array has it already.
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        N::reserve(&mut self.0, tables);
    }

    /// Visits the states until one fails. A build for size keeps a loop even for one round, and
    /// would then not fold that state's table into the code.
    pub fn try_each<E>(&mut self, mut visit: impl FnMut(&mut T) -> Result<(), E>) -> Result<(), E> {
        if N::IS_ONE {
            return self.first_mut().map_or(Ok(()), visit);
        }
        for state in self.iter_mut() {
            visit(state)?;
        }
        Ok(())
    }

    pub fn each(&mut self, mut visit: impl FnMut(&mut T)) {
        if N::IS_ONE {
            return self.first_mut().map_or((), visit);
        }
        for state in self.iter_mut() {
            visit(state);
        }
    }

    /// Visits each state together with its number and its table.
    #[inline(always)]
    pub fn each_with<U>(&mut self, tables: &[U], mut visit: impl FnMut(usize, &mut T, &U)) {
        if !N::IS_ONE {
            for (number, (state, table)) in self.iter_mut().zip(tables).enumerate() {
                visit(number, state, table);
            }
        } else if let (Some(state), Some(table)) = (self.first_mut(), tables.first()) {
            visit(0, state, table);
        }
    }
}

impl<N: Length, T: Zero> Zero for Pool<N, T> {
    const ZERO: Self = Self(Zero::ZERO);
}

impl<N: Length, T: Zero> Deref for Pool<N, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.0.as_ref()
    }
}

impl<N: Length, T: Zero> DerefMut for Pool<N, T> {
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.as_mut()
    }
}

pub struct Array<const N: usize>;

impl<const N: usize> Length for Array<N> {
    const IS_ONE: bool = N == 1;

    type Items<T: Zero> = [T; N];

    fn reserve<T: Zero>(_: &mut [T; N], _: &Tables<'_>) {}
}

/// Memory that can grow, which a simulator supplies.
pub trait Heap {
    type Items<T: Zero>: Zero + AsRef<[T]> + AsMut<[T]>;

    fn resize<T: Zero>(items: &mut Self::Items<T>, len: usize);
}

/// Reads a pool's length off the tables.
pub trait Count {
    const OF: fn(&Tables<'_>) -> usize;
}

pub struct OnHeap<H, C>(PhantomData<(H, C)>);

impl<H: Heap, C: Count> Length for OnHeap<H, C> {
    type Items<T: Zero> = H::Items<T>;

    fn reserve<T: Zero>(items: &mut H::Items<T>, tables: &Tables<'_>) {
        H::resize(items, C::OF(tables));
    }
}

/// Declares a trait with a [`Length`] for each line. `$arrays` implements it for firmware, with the
/// numbers that `$lengths` gives, and so does every [`Heap`].
macro_rules! layout {
    ($layout:ident, $arrays:ident, $lengths:ident; $($name:ident = $count:expr;)*) => {
        pub trait $layout {
            $(type $name: $crate::tables::Length;)*
        }

        #[allow(non_upper_case_globals)]
        pub struct $arrays<$(const $name: usize),*>;

        #[allow(non_upper_case_globals)]
        impl<$(const $name: usize),*> $layout for $arrays<$($name),*> {
            $(type $name = $crate::tables::Array<$name>;)*
        }

        impl<H: $crate::tables::Heap> $layout for H {
            $(type $name = $crate::tables::OnHeap<H, count::$name>;)*
        }

        pub fn $lengths(tables: &$crate::tables::Tables<'_>) -> impl Iterator<Item = usize> + use<> {
            [$(<count::$name as $crate::tables::Count>::OF(tables)),*].into_iter()
        }

        mod count {
            $(pub struct $name;)*
        }

        $(impl $crate::tables::Count for count::$name {
            const OF: fn(&$crate::tables::Tables<'_>) -> usize = $count;
        })*
    };
}
pub(crate) use layout;

layout! {
    Layout, ServiceArrays, service_lengths;
    Servers = |tables| 1 + tables.sdo_channels.len();
    SdoBuffer = |tables| tables.sdo.buffer.into();
    Tpdos = |tables| tables.tpdos().len();
    Rpdos = |tables| tables.rpdos().len();
    Fields = |tables| tables.pdo.most_fields.into();
    Consumers = |tables| tables.consumers.len();
    Errors = |tables| tables.reactions.len() + usize::from(tables.emcy.application_errors) + 1;
    ApplicationErrors = |tables| usize::from(tables.emcy.application_errors) + 1;
    StartFlashes = |tables| (tables.leds.start_flash_ms != 0).into();
    EmcyQueue = |tables| tables.emcy.queue.into();
}
