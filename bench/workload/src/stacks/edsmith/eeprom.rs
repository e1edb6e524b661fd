//! The board's EEPROM as a `Storage`. It has no checksum and no second bank.

use edsmith_runtime::storage::{Storage, StorageError};

use crate::board::{Register, stored_byte};

pub struct Driver {
    written: u32,
}

pub const fn driver() -> Driver {
    Driver { written: 0 }
}

impl Storage for Driver {
    fn open(&mut self) -> Result<u32, StorageError> {
        Ok(Register::StoredLen.read())
    }

    fn read(&mut self, mut offset: u32, bytes: &mut [u8]) -> Result<(), StorageError> {
        for byte in bytes {
            *byte = stored_byte(offset);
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
        Register::Append.write_each(bytes);
        Ok(())
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        Register::StoredLen.write(self.written);
        Ok(())
    }
}
