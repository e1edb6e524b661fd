//! Erases and programs the chip's flash. The processor stands still meanwhile.

use stm32f4xx_hal::flash::FlashExt;
use stm32f4xx_hal::pac::FLASH;

const START: u32 = 0x0800_0000;

pub struct Flash(FLASH);

impl Flash {
    /// The size of sectors 0 to 3.
    pub const PAGE_SIZE: u32 = 16 * 1024;

    pub fn new(flash: FLASH) -> Self {
        // The data cache would go on showing what has been erased.
        flash.acr().modify(|_, w| w.dcen().clear_bit());
        Self(flash)
    }

    pub fn erase_page(&mut self, address: u32) -> bool {
        let sector = (address - START) / Self::PAGE_SIZE;
        // An error flag stays set until it is written back, and would fail every later save.
        self.0.sr().modify(|status, w| {
            // SAFETY: writing 1 to a flag only clears it.
            unsafe { w.bits(status.bits()) }
        });
        sector <= 3 && self.0.unlocked().erase(sector as u8).is_ok()
    }

    pub fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
        let offset = (address - START) as usize;
        self.0.unlocked().program(offset, chunk.iter()).is_ok()
    }
}
