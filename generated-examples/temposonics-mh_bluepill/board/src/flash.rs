//! Erases and programs the chip's flash. The processor stands still meanwhile.

use edsmith_firmware::flash::{MappedFlash, Programmer};
use stm32f1xx_hal::flash::{FLASH_START, FlashSize, Parts, SectorSize};

pub struct Flash(pub Parts);

impl Programmer for Flash {
    const PAGE_SIZE: u32 = 1024;

    fn erase_page(&mut self, address: u32) -> bool {
        let mut writer = self.0.writer(SectorSize::Sz1K, FlashSize::Sz64K);
        writer.change_verification(false);
        writer.page_erase(address - FLASH_START).is_ok()
    }

    fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
        let mut writer = self.0.writer(SectorSize::Sz1K, FlashSize::Sz64K);
        writer.change_verification(false);
        writer.write(address - FLASH_START, chunk).is_ok()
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
