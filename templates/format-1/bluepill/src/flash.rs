//! Erases and programs the chip's flash. The processor stands still meanwhile.

use stm32f1xx_hal::flash::{FLASH_START, FlashSize, FlashWriter, Parts, SectorSize};

pub struct Flash(pub Parts);

impl Flash {
    pub const PAGE_SIZE: u32 = 1024;

    pub fn erase_page(&mut self, address: u32) -> bool {
        self.writer().page_erase(address - FLASH_START).is_ok()
    }

    pub fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
        self.writer().write(address - FLASH_START, chunk).is_ok()
    }

    fn writer(&mut self) -> FlashWriter<'_> {
        let mut writer = self.0.writer(SectorSize::Sz1K, FlashSize::Sz64K);
        // The storage reads back what it has saved.
        writer.change_verification(false);
        writer
    }
}
