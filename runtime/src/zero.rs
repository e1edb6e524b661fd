//! A constant default, so that a node can be a `static` that needs no code to set it up.

/// The value that a state starts with.
pub trait Zero {
    /// Zero, false or nothing.
    const ZERO: Self;
}

macro_rules! zeros {
    ($($type:ty = $zero:expr),* $(,)?) => {$(
        impl $crate::zero::Zero for $type {
            const ZERO: Self = $zero;
        }
    )*};
}
pub(crate) use zeros;

zeros!(
    bool = false,
    u8 = 0,
    u16 = 0,
    u32 = 0,
    u64 = 0,
    i32 = 0,
    i64 = 0,
    crate::Instant = Self::from_micros(0),
    crate::Address = Self::new(0, 0),
);

impl<T> Zero for Option<T> {
    const ZERO: Self = None;
}

impl<T: Zero, const N: usize> Zero for [T; N] {
    const ZERO: Self = [const { T::ZERO }; N];
}

/// Declares a struct whose [`Zero`] is that of its fields.
macro_rules! state {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident $(<$layout:ident: $bound:ident>)? {
            $($(#[$doc:meta])* $field_visibility:vis $field:ident: $type:ty,)*
        }
    ) => {
        $(#[$attribute])*
        $visibility struct $name $(<$layout: $bound>)? {
            $($(#[$doc])* $field_visibility $field: $type,)*
        }

        impl $(<$layout: $bound>)? $crate::zero::Zero for $name $(<$layout>)? {
            const ZERO: Self = Self { $($field: $crate::zero::Zero::ZERO,)* };
        }
    };
}
pub(crate) use state;
