//! The crate's only access to memory that Rust does not manage.
#![allow(unsafe_code)]

use core::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

/// A block of 32-bit registers. A driver names them by offsets from its chip's manual.
#[derive(Clone, Copy)]
pub(crate) struct Registers(usize);

impl Registers {
    /// # Safety
    ///
    /// Each offset that the owner uses must give an aligned, mapped word that no reference covers.
    pub const unsafe fn at(address: usize) -> Self {
        Self(address)
    }

    pub fn read(self, offset: usize) -> u32 {
        // SAFETY: the caller of `at` has vouched for the address.
        unsafe { with_exposed_provenance::<u32>(self.0 + offset).read_volatile() }
    }

    pub fn write(self, offset: usize, value: u32) {
        // SAFETY: the caller of `at` has vouched for the address.
        unsafe { with_exposed_provenance_mut::<u32>(self.0 + offset).write_volatile(value) }
    }

    #[cfg(all(feature = "update", feature = "cortex-m"))]
    pub fn write_half(self, offset: usize, value: u16) {
        // SAFETY: the caller of `at` has vouched for the address.
        unsafe { with_exposed_provenance_mut::<u16>(self.0 + offset).write_volatile(value) }
    }

    pub fn has(self, offset: usize, bits: u32) -> bool {
        self.read(offset) & bits != 0
    }
}
