//! Typed names for dictionary entries. `#[canopen_device]` makes one [`Entry`] constant for each.

use core::fmt;
use core::marker::PhantomData;

use crate::Address;
use crate::types::Scalar;

/// An entry of type `T` and access `A` in the dictionary `D`.
pub struct Entry<T, A, D = ()> {
    address: Address,
    pub(crate) slot: u16,
    marker: PhantomData<fn(D, A) -> T>,
}

impl<T, A> Entry<T, A> {
    /// An entry of a device whose description is not at hand, for a client.
    pub const fn new(index: u16, subindex: u8) -> Self {
        Self::__at(index, subindex, 0)
    }
}

impl<T, A, D> Entry<T, A, D> {
    #[doc(hidden)]
    pub const fn __at(index: u16, subindex: u8, slot: u16) -> Self {
        Self {
            address: Address::new(index, subindex),
            slot,
            marker: PhantomData,
        }
    }

    /// The index and sub-index.
    pub const fn address(self) -> Address {
        self.address
    }
}

impl<T: Scalar, A, D> Entry<T, A, D> {
    /// The value that maps the whole entry to a PDO.
    pub const fn mapping(self) -> u32 {
        self.address.mapping(T::BITS)
    }
}

impl<T, A, D> Clone for Entry<T, A, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, A, D> Copy for Entry<T, A, D> {}

impl<T, A, D> fmt::Debug for Entry<T, A, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)
    }
}

impl<T, A, D> PartialEq<Entry<T, A, D>> for Address {
    fn eq(&self, entry: &Entry<T, A, D>) -> bool {
        *self == entry.address
    }
}

/// Nobody can write the entry.
#[derive(Debug)]
pub enum Constant {}
/// The bus can read the entry, and only the application can write it.
#[derive(Debug)]
pub enum ReadOnly {}
/// The bus can write the entry, and only the application can read it.
#[derive(Debug)]
pub enum WriteOnly {}
/// The bus can read and write the entry.
#[derive(Debug)]
pub enum ReadWrite {}

/// Access that lets the bus read.
#[diagnostic::on_unimplemented(message = "the bus cannot read a `{Self}` entry")]
pub trait Readable {}
impl Readable for Constant {}
impl Readable for ReadOnly {}
impl Readable for ReadWrite {}

/// Access that lets the bus write.
#[diagnostic::on_unimplemented(message = "the bus cannot write a `{Self}` entry")]
pub trait Writable {}
impl Writable for WriteOnly {}
impl Writable for ReadWrite {}

/// Access that lets the device's own application write.
#[diagnostic::on_unimplemented(message = "a `{Self}` entry cannot be changed")]
pub trait Variable {}
impl Variable for ReadOnly {}
impl Variable for WriteOnly {}
impl Variable for ReadWrite {}

/// The contents of a TPDO under its default mapping.
pub trait Tpdo: Sized {
    /// The PDO's number, counted from 1.
    const NUMBER: u16;

    /// The default COB-ID on that node.
    fn cob_id(node_id: u8) -> u32;

    /// The values in a frame's data, or `None` if it is too short.
    fn decode(data: &[u8]) -> Option<Self>;
}
