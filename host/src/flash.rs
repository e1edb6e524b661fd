//! NOR flash in a file, for simulated devices and firmware on Linux.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use edsmith_runtime::storage::FlashStorage;
use embedded_storage::nor_flash::{self, ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

/// Stored files have a multiple of this length.
const SIZE: usize = 128 * 1024;
const ERASED: u8 = 0xFF;

/// 128 KiB of flash, whose every change is written through to a file.
#[derive(Debug)]
pub struct FileFlash {
    bytes: Vec<u8>,
    /// The file, and where this flash starts in it.
    file: Option<(File, u64)>,
    end_of_last_write: usize,
}

impl FileFlash {
    /// Blank flash that lasts as long as the program.
    pub fn in_memory() -> Self {
        Self {
            bytes: vec![ERASED; SIZE],
            file: None,
            end_of_last_write: 0,
        }
    }

    /// The flash in a file, which is created blank if it is absent or empty.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        Ok(Self::open_several(path.as_ref(), 1)?.remove(0))
    }

    /// The first `count` flashes of a file that holds one after another.
    pub(crate) fn open_several(path: &Path, count: usize) -> io::Result<Vec<Self>> {
        let open = || {
            let mut options = File::options();
            let mut file = options.read(true).write(true).create(true).open(path)?;
            if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
                return Err(io::Error::other("another program is using it"));
            }
            let len = file.metadata()?.len();
            if !len.is_multiple_of(SIZE as u64) {
                let reason =
                    format!("it is no state file: its {len} bytes are not a multiple of {SIZE}");
                return Err(io::Error::new(io::ErrorKind::InvalidData, reason));
            }
            let starts = (0..count as u64).map(|number| number * SIZE as u64);
            let flash_at = |start| {
                let mut flash = Self::in_memory();
                if start < len {
                    file.read_exact(&mut flash.bytes)?;
                } else {
                    file.write_all(&flash.bytes)?;
                }
                flash.file = Some((file.try_clone()?, start));
                Ok(flash)
            };
            starts.map(flash_at).collect::<io::Result<_>>()
        };
        open().map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot use {}: {error}", path.display()),
            )
        })
    }

    /// Storage for a node, on the whole of this flash.
    pub fn into_storage(self) -> FlashStorage<Self> {
        FlashStorage::new(self, 0..SIZE as u32)
    }

    /// Spoils what has been saved, as worn or disturbed flash might: it clears the retired mark of
    /// every snapshot, and the start of both banks.
    #[cfg(feature = "tools")]
    pub(crate) fn damage(&mut self) -> Result<(), NorFlashErrorKind> {
        const CHUNK: usize = 32;
        for at in (0..SIZE - CHUNK).step_by(CHUNK) {
            if at.is_multiple_of(SIZE / 2) || self.bytes[at + CHUNK..].starts_with(b"eds") {
                self.write(at as u32, &[0; CHUNK])?;
            }
        }
        Ok(())
    }

    fn write_through(&mut self, start: usize, end: usize) -> Result<(), NorFlashErrorKind> {
        // The disk may reorder a run of writes, but not the steps of a save.
        let is_new_step = std::mem::replace(&mut self.end_of_last_write, end) != start;
        let Some((file, base)) = &mut self.file else {
            return Ok(());
        };
        let sync = |file: &File| {
            if is_new_step {
                file.sync_data()
            } else {
                Ok(())
            }
        };
        sync(file)
            .and_then(|()| file.seek(SeekFrom::Start(*base + start as u64)))
            .and_then(|_| file.write_all(&self.bytes[start..end]))
            .and_then(|()| sync(file))
            .map_err(|_| NorFlashErrorKind::Other)
    }
}

impl ErrorType for FileFlash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for FileFlash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        nor_flash::check_read(self, offset, bytes.len())?;
        bytes.copy_from_slice(&self.bytes[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        SIZE
    }
}

impl NorFlash for FileFlash {
    const WRITE_SIZE: usize = 1;
    const ERASE_SIZE: usize = 4096;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        nor_flash::check_erase(self, from, to)?;
        self.bytes[from as usize..to as usize].fill(ERASED);
        self.write_through(from as usize, to as usize)
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        nor_flash::check_write(self, offset, bytes.len())?;
        let start = offset as usize;
        for (cell, byte) in self.bytes[start..].iter_mut().zip(bytes) {
            *cell &= byte;
        }
        self.write_through(start, start + bytes.len())
    }
}
