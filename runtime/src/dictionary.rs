use crate::entry::{Entry, Variable};
use crate::tables::{Layout, Tables};
use crate::types::{Bytes, Scalar, TooLong};
use crate::values::{self, Slots};

/// A device's object dictionary. Only `#[canopen_device]` implements this trait.
///
/// The generated type has a getter and a setter for each entry. These methods do the same for an
/// entry that is given as a constant, such as `sensor::X6020_01`.
pub trait Dictionary: Sized {
    #[doc(hidden)]
    type Layout: Layout;
    #[doc(hidden)]
    fn __tables(&self) -> &'static Tables<'static>;
    #[doc(hidden)]
    fn __values(&self) -> &[u8];
    #[doc(hidden)]
    fn __values_mut(&mut self) -> &mut [u8];

    /// The value of a number, boolean or time.
    #[inline(always)]
    fn get<T: Scalar, A>(&self, entry: Entry<T, A, Self>) -> T {
        values::load(self.__values(), entry.slot)
            .or_else(|| values::load(self.__tables().image, entry.slot))
            .unwrap_or(T::from_raw(0))
    }

    /// Stores a number, boolean or time. Limits and access bind only the bus.
    #[inline(always)]
    fn set<T: Scalar, A: Variable>(&mut self, entry: Entry<T, A, Self>, value: T) {
        values::store(self.__values_mut(), entry.slot, value);
    }

    /// The value of a string.
    fn get_string<T: Bytes, A>(&self, entry: Entry<T, A, Self>) -> T::View<'_> {
        T::view(self.string(entry.slot))
    }

    /// Stores a string, if it fits the entry's capacity.
    fn set_string<T: Bytes, A: Variable>(
        &mut self,
        entry: Entry<T, A, Self>,
        value: T::View<'_>,
    ) -> Result<(), TooLong> {
        values::fill(self.__values_mut(), entry.slot, T::bytes(value))
    }
}
