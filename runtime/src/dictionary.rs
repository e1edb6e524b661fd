use crate::entry::{Entry, Variable};
use crate::tables::{Layout, ProfileLayout, STRING, Slot, Tables};
use crate::types::{Bytes, Scalar, TooLong};
use crate::values::{self, Untyped};

/// A device's object dictionary. Only `#[canopen_device]` implements this trait.
///
/// The generated type has a getter and a setter for each entry. These methods do the same for an
/// entry that is given as a constant, such as `sensor::X6020_01`.
pub trait Dictionary: Sized {
    /// The most bytes that a save hands to the [`Storage`](crate::storage::Storage).
    const STORAGE_BYTES: u32;

    /// The vendor-ID and the product code, if the device has a bootloader.
    #[doc(hidden)]
    const __PRODUCT: Option<[u32; 2]> = None;
    #[doc(hidden)]
    type Layout: Layout;
    #[doc(hidden)]
    type ProfileLayout: ProfileLayout;
    #[doc(hidden)]
    fn __tables(&self) -> &'static Tables<'static>;
    #[doc(hidden)]
    fn __values(&self) -> &[u8];
    #[doc(hidden)]
    fn __values_mut(&mut self) -> &mut [u8];
    #[doc(hidden)]
    fn __is_followed(&self) -> bool;
    #[doc(hidden)]
    fn __set_followed(&mut self, is_followed: bool);

    /// The value of a number, boolean or time.
    #[inline(always)]
    fn get<T: Scalar, A>(&self, entry: Entry<T, A, Self>) -> T {
        values::load(self.bytes_from(entry.slot), 0).unwrap_or(T::from_raw(0))
    }

    /// Stores a number, boolean or time. Limits and access bind only the bus.
    #[inline(always)]
    fn set<T: Scalar, A: Variable>(&mut self, entry: Entry<T, A, Self>, value: T) {
        values::store(self.__values_mut(), entry.slot, value);
        if self.__tables().is_setting(entry.slot) {
            self.__set_followed(false);
        }
    }

    /// The value of a string.
    fn get_string<T: Bytes, A>(&self, entry: Entry<T, A, Self>) -> T::View<'_> {
        T::view(self.value(Slot::new(entry.slot, STRING)))
    }

    /// Stores a string, if it fits the entry's capacity.
    fn set_string<T: Bytes, A: Variable>(
        &mut self,
        entry: Entry<T, A, Self>,
        value: T::View<'_>,
    ) -> Result<(), TooLong> {
        let row = self.__tables().find(entry.address()).ok_or(TooLong)?;
        self.set_text(row, T::bytes(value))
    }
}
