//! Erases and programs the chip's flash. The storage is in bank 2, so interrupts go on meanwhile.

use edsmith_firmware::flash::{MappedFlash, Programmer};
use embassy_stm32::flash::{self, Blocking};
use embassy_stm32::pac;

const START: u32 = flash::FLASH_BASE as u32;

pub struct Flash(pub flash::Flash<'static, Blocking>);

impl Programmer for Flash {
    const PAGE_SIZE: u32 = 2048;

    fn erase_page(&mut self, address: u32) -> bool {
        let (from, to) = (address - START, address - START + Self::PAGE_SIZE);
        self.0.blocking_erase(from, to).is_ok()
    }

    fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
        self.0.blocking_write(address - START, chunk).is_ok()
    }
}

/// A power cut during a save can leave a word whose ECC is wrong, and reading it comes here. The
/// storage's checksum rejects that word; anything else waits for the watchdog. ECCR cannot tell
/// which it is, as the same power cut may corrupt it (erratum 2.2.3 of ES0430).
#[cortex_m_rt::exception]
unsafe fn NonMaskableInt() {
    if !edsmith_firmware::flash::is_being_read() {
        panic!("a non-maskable interrupt");
    }
    pac::FLASH.eccr().modify(|w| w.set_eccd(true));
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
