//! The flash of a simulated device. It takes updates as firmware does, but keeps only their
//! identification: the device goes on as its description says.

use edsmith_runtime::storage::{FlashStorage, Storage, StorageError};
use edsmith_runtime::update::{CHUNK, Header, Slots, Status};

use crate::FileFlash;

/// What the bootloader would find.
#[derive(Clone, Copy)]
pub struct Programs {
    /// `None` without a bootloader.
    product: Option<[u32; 2]>,
    running: u32,
    spare: u32,
    swap: Swap,
}

#[derive(Clone, Copy, PartialEq)]
enum Swap {
    None,
    Requested,
    OnTrial,
}

impl Programs {
    /// The identification of the program that a simulated device starts with.
    const FIRST: u32 = 1;

    pub fn new(product: Option<[u32; 2]>) -> Self {
        Self {
            product,
            running: Self::FIRST,
            spare: 0,
            swap: Swap::None,
        }
    }

    pub fn after_boot(self) -> Self {
        let swap = match self.swap {
            Swap::None => return self,
            Swap::Requested => Swap::OnTrial,
            Swap::OnTrial => Swap::None,
        };
        Self {
            running: self.spare,
            spare: self.running,
            swap,
            ..self
        }
    }
}

pub struct SimulatedSlots {
    pub storage: FlashStorage<FileFlash>,
    pub programs: Programs,
    pub wants_restart: bool,
}

impl SimulatedSlots {
    pub fn new(flash: FileFlash, programs: Programs) -> Self {
        Self {
            storage: flash.into_storage(),
            programs,
            wants_restart: false,
        }
    }
}

impl Slots for SimulatedSlots {
    /// It is no board, and has no key.
    fn accept(&mut self, header: &Header) -> Result<(), Status> {
        self.programs.spare = header.identification();
        let is_ours = Some(header.label.product()) == self.programs.product;
        is_ours.then_some(()).ok_or(Status::OTHER_PRODUCT)
    }

    fn write_spare(&mut self, _: u32, _: &mut [u8; CHUNK], _: usize) -> Option<()> {
        Some(())
    }

    fn is_authentic(&mut self) -> bool {
        true
    }

    fn request_swap(&mut self, _: u32) -> Option<()> {
        self.programs.swap = Swap::Requested;
        Some(())
    }

    fn is_on_trial(&mut self) -> bool {
        self.programs.swap == Swap::OnTrial
    }

    fn confirm(&mut self) -> Option<()> {
        self.programs.swap = Swap::None;
        Some(())
    }

    fn identification(&mut self) -> u32 {
        self.programs.running
    }

    fn restart(&mut self) {
        self.wants_restart = true;
    }
}

impl Storage for SimulatedSlots {
    fn prepare(&mut self) {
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
