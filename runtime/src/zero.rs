//! A constant default, so that a node can be a `static` that needs no code to set it up.

/// The value that a state starts with.
pub trait Zero: Copy {
    /// Zero, false or nothing.
    const ZERO: Self;
}

macro_rules! zeros {
    ($($type:ty = $zero:expr),*) => {$(
        impl Zero for $type {
            const ZERO: Self = $zero;
        }
    )*};
}

zeros!(
    bool = false,
    u8 = 0,
    u16 = 0,
    u32 = 0,
    i64 = 0,
    crate::Instant = Self::from_micros(0)
);

impl<T: Copy> Zero for Option<T> {
    const ZERO: Self = None;
}

impl<T: Zero, const N: usize> Zero for [T; N] {
    const ZERO: Self = [T::ZERO; N];
}

/// Declares a struct whose [`Zero`] is that of its fields.
macro_rules! state {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$doc:meta])* $field_visibility:vis $field:ident: $type:ty,)*
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy)]
        $visibility struct $name {
            $($(#[$doc])* $field_visibility $field: $type,)*
        }

        impl $crate::zero::Zero for $name {
            const ZERO: Self = Self { $($field: $crate::zero::Zero::ZERO,)* };
        }
    };
}
pub(crate) use state;
