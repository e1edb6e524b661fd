//! Erases and programs the QSPI flash. The program runs from it, so interrupts are off meanwhile.

use cortex_m::interrupt::free;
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

impl Flash {
    pub const PAGE_SIZE: u32 = 4096;

    pub fn erase_page(&mut self, address: u32) -> bool {
        // SAFETY: see `Flash`.
        free(|_| unsafe { flash::flash_range_erase(address - START, Self::PAGE_SIZE, true) });
        true
    }

    pub fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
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

    /// The RP2040 has no ID of its own, but its flash chip has.
    pub fn unique_id(&mut self) -> [u8; 8] {
        let mut id = [0; 8];
        // SAFETY: see `Flash`.
        free(|_| unsafe { flash::flash_unique_id(&mut id, true) });
        id
    }
}
