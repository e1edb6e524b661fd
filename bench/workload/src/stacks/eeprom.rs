//! The workload's trivial storage driver, for edsmith.

use core::marker::PhantomData;

use edsmith_runtime::storage::{Storage, StorageError};

use crate::Hardware;

pub struct Driver<H> {
    written: u32,
    hardware: PhantomData<H>,
}

pub const fn driver<H>() -> Driver<H> {
    Driver {
        written: 0,
        hardware: PhantomData,
    }
}

impl<H: Hardware> Storage for Driver<H> {
    fn open(&mut self) -> Result<u32, StorageError> {
        Ok(H::stored_len())
    }

    fn read(&mut self, mut offset: u32, bytes: &mut [u8]) -> Result<(), StorageError> {
        for byte in bytes {
            *byte = H::read_byte(offset);
            offset += 1;
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<(), StorageError> {
        self.written = 0;
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), StorageError> {
        self.written += bytes.len() as u32;
        for &byte in bytes {
            H::append_byte(byte);
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        H::set_stored_len(self.written);
        Ok(())
    }
}
