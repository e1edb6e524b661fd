//! Erases and programs the QSPI flash. The program runs from it, so interrupts are off meanwhile.

use cortex_m::interrupt::free;
use edsmith_firmware::flash::{MappedFlash, Programmer};
use rp2040_flash::flash;

const START: u32 = 0x1000_0000;
/// The least that the boot ROM programs at once.
const LINE: usize = 256;

/// The second stage of the boot, which makes the flash fast to read.
#[unsafe(link_section = ".boot2")]
#[used]
static BOOT2: [u8; 256] = rp2040_boot2::BOOT_LOADER_W25Q080;

/// To use this is safe while the second core sleeps and no DMA reads the flash.
pub struct Flash;

impl Programmer for Flash {
    const PAGE_SIZE: u32 = 4096;

    fn erase_page(&mut self, address: u32) -> bool {
        // SAFETY: see `Flash`.
        free(|_| unsafe { flash::flash_range_erase(address - START, Self::PAGE_SIZE, true) });
        true
    }

    fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
        // Programming FFh leaves a byte as it is.
        let (mut line, offset) = ([0xFF; LINE], address as usize % LINE);
        let Some(place) = line[offset..].first_chunk_mut() else {
            return false;
        };
        *place = *chunk;
        let start = address - START - offset as u32;
        // SAFETY: see `Flash`.
        free(|_| unsafe { flash::flash_range_program(start, &line, true) });
        true
    }
}

impl Flash {
    /// The RP2040 has no ID of its own, but its flash chip has.
    pub fn unique_id(&mut self) -> [u8; 8] {
        let mut id = [0; 8];
        // SAFETY: see `Flash`.
        free(|_| unsafe { flash::flash_unique_id(&mut id, true) });
        id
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
