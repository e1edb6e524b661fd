//! The running program, the spare slot and the storage, on one flash.

use edsmith_runtime::storage::{FlashStorage, Storage, StorageError};
use edsmith_runtime::update::{CHUNK, Header, Label, Slots, Status, identification};
use embedded_storage::nor_flash::NorFlash;

use super::Layout;
use super::signature::Verifier;

/// What is behind [`Storage`](super::Storage).
pub struct FlashSlots<F> {
    storage: FlashStorage<F>,
    label: &'static Label,
    program: &'static [u8],
    restart: fn(),
    verifier: Verifier,
}

impl<F: NorFlash> FlashSlots<F> {
    /// The flash's offsets are the addresses of the label's map.
    #[inline(always)]
    pub fn new(flash: F, label: &'static Label, program: &'static [u8], restart: fn()) -> Self {
        let map = label.map();
        Self {
            storage: FlashStorage::new(flash, map.storage_start..map.storage_end),
            label,
            program,
            restart,
            verifier: Verifier::default(),
        }
    }

    fn layout(&self) -> Layout {
        Layout::of(self.label.map())
    }
}

impl<F: NorFlash> Slots for FlashSlots<F> {
    fn accept(&mut self, header: &Header) -> Result<(), Status> {
        header.may_follow(self.label)?;
        (self.label.key()).map_or(Ok(()), |key| self.verifier.begin(key, header))
    }

    fn write_spare(&mut self, offset: u32, chunk: &mut [u8; CHUNK], len: usize) -> Option<()> {
        let (layout, page_size) = (self.layout(), F::ERASE_SIZE as u32);
        (offset < layout.slot_size).then_some(())?;
        let (address, flash) = (layout.spare(0).start + offset, self.storage.flash_mut());
        if offset.is_multiple_of(page_size) {
            flash.erase(address, address + page_size).ok()?;
        }
        flash.write(address, chunk).ok()?;
        flash.read(address, chunk).ok()?;
        self.verifier.absorb(chunk.get(..len)?);
        Some(())
    }

    fn is_authentic(&mut self) -> bool {
        self.label.key().is_none() || self.verifier.verify()
    }

    fn request_swap(&mut self, len: u32) -> Option<()> {
        // All of the running program must be kept, to go back to.
        let len = len.max(self.program.len() as u32);
        self.layout().request_swap(self.storage.flash_mut(), len)
    }

    fn is_on_trial(&mut self) -> bool {
        self.layout().is_open(self.storage.flash_mut())
    }

    fn confirm(&mut self) -> Option<()> {
        self.layout().confirm(self.storage.flash_mut())
    }

    fn identification(&mut self) -> u32 {
        identification(self.program)
    }

    fn restart(&mut self) {
        (self.restart)();
    }
}

impl<F: NorFlash> Storage for FlashSlots<F> {
    fn prepare(&mut self) {
        // A power cut may have come between the two steps of closing a swap. If this fails, so
        // does the next request.
        let _ = self.layout().forget_request(self.storage.flash_mut());
        self.storage.prepare();
    }

    fn open(&mut self) -> Result<u32, StorageError> {
        self.storage.open()
    }

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), StorageError> {
        self.storage.read(offset, bytes)
    }

    fn begin(&mut self) -> Result<(), StorageError> {
        self.storage.begin()
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), StorageError> {
        self.storage.append(bytes)
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        self.storage.commit()
    }
}
