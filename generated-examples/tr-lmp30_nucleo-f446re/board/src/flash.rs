//! Erases and programs the chip's flash. The processor stands still meanwhile.

use edsmith_firmware::flash::{MappedFlash, Programmer};
use stm32f4xx_hal::flash::FlashExt;
use stm32f4xx_hal::pac::FLASH;

const START: u32 = 0x0800_0000;

pub struct Flash(FLASH);

impl Flash {
    pub fn new(flash: FLASH) -> Self {
        // The data cache would go on showing what has been erased.
        flash.acr().modify(|_, w| w.dcen().clear_bit());
        Self(flash)
    }

    fn ready(&mut self) -> &mut FLASH {
        // An error flag stays set until it is written back, and would fail every later save.
        self.0.sr().modify(|status, w| {
            // SAFETY: writing 1 to a flag only clears it.
            unsafe { w.bits(status.bits()) }
        });
        &mut self.0
    }
}

impl Programmer for Flash {
    /// The size of sectors 0 to 3.
    const PAGE_SIZE: u32 = 16 * 1024;

    fn erase_page(&mut self, address: u32) -> bool {
        let sector = (address - START) / Self::PAGE_SIZE;
        sector <= 3 && self.ready().unlocked().erase(sector as u8).is_ok()
    }

    fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
        let offset = (address - START) as usize;
        let mut flash = self.ready().unlocked();
        flash.program(offset, chunk.iter()).is_ok()
    }
}

pub type Storage = edsmith_runtime::storage::FlashStorage<MappedFlash<Flash>>;
edsmith_firmware::check_storage!(logic::Device, Flash::PAGE_SIZE);

pub fn storage(flash: Flash) -> Storage {
    unsafe extern "C" {
        static _storage_start: u8;
        static _storage_end: u8;
    }
    let region = &raw const _storage_start as u32..&raw const _storage_end as u32;
    // SAFETY: `memory.x` keeps the program out of this region.
    unsafe { MappedFlash::new(flash, region) }.into_storage()
}
