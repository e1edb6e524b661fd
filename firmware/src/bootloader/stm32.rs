//! The flash and the independent watchdog of the STM32F1 (PM0075, RM0008) and STM32G4 (RM0440).
#![allow(unsafe_code)]

use super::Chip;
use crate::flash::{Programmer, is_being_read};
use crate::registers::Registers;

// SAFETY: both families have these two here, and the caller of a chip's `new` vouches for the chip.
const FLASH: Registers = unsafe { Registers::at(0x4002_2000) };
// SAFETY: as above.
const WATCHDOG: Registers = unsafe { Registers::at(0x4000_3000) };
// SAFETY: `Programmer` is given only addresses in the flash, of no running code.
const MEMORY: Registers = unsafe { Registers::at(0) };

const PROGRAM: u32 = 1;
const ERASE_PAGE: u32 = 1 << 1;

/// 4096 counts at a 32nd of the slow oscillator: 3.3 s on the F1, and 4.1 s on the G4.
fn start_watchdog() {
    const START: u32 = 0xCCCC;
    const UNLOCK: u32 = 0x5555;
    const PRESCALER: usize = 4;
    WATCHDOG.write(0, START);
    WATCHDOG.write(0, UNLOCK);
    WATCHDOG.write(PRESCALER, 3);
    feed_watchdog();
}

fn feed_watchdog() {
    WATCHDOG.write(0, 0xAAAA);
}

/// What differs between the families' flash controllers.
struct Controller {
    key: usize,
    status: usize,
    control: usize,
    busy: u32,
    errors: u32,
    lock: u32,
}

impl Controller {
    /// Does `work` with the controller unlocked and in `mode`. Gives whether no error is flagged.
    fn unlocked(&self, mode: u32, work: impl FnOnce()) -> bool {
        FLASH.write(self.key, 0x4567_0123);
        FLASH.write(self.key, 0xCDEF_89AB);
        FLASH.write(self.status, self.errors);
        FLASH.write(self.control, mode);
        work();
        FLASH.write(self.control, self.lock);
        !FLASH.has(self.status, self.errors)
    }

    fn wait(&self) {
        // The flag rises a cycle after the write that starts the work.
        cortex_m::asm::dsb();
        while FLASH.has(self.status, self.busy) {}
    }
}

/// An STM32F1 with pages of 1 KiB, which are those with up to 128 KiB of flash.
pub struct Stm32f1(());

impl Stm32f1 {
    const CONTROLLER: Controller = Controller {
        key: 0x04,
        status: 0x0C,
        control: 0x10,
        busy: 1,
        errors: 0x14,
        lock: 1 << 7,
    };

    /// # Safety
    ///
    /// The chip must be of this kind, and whatever is erased or programmed must be unused flash.
    pub const unsafe fn new() -> Self {
        Self(())
    }
}

impl Programmer for Stm32f1 {
    const PAGE_SIZE: u32 = 1024;

    fn erase_page(&mut self, address: u32) -> bool {
        const ADDRESS: usize = 0x14;
        const START: u32 = 1 << 6;
        feed_watchdog();
        Self::CONTROLLER.unlocked(ERASE_PAGE, || {
            FLASH.write(ADDRESS, address);
            FLASH.write(Self::CONTROLLER.control, ERASE_PAGE | START);
            Self::CONTROLLER.wait();
        })
    }

    fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
        Self::CONTROLLER.unlocked(PROGRAM, || {
            for (index, &half) in chunk.as_chunks().0.iter().enumerate() {
                MEMORY.write_half(address as usize + 2 * index, u16::from_le_bytes(half));
                Self::CONTROLLER.wait();
            }
        })
    }
}

impl Chip for Stm32f1 {
    fn start_watchdog(&mut self) {
        start_watchdog();
    }
}

/// An STM32G4 with 512 KiB of flash in two banks.
pub struct Stm32g4(());

impl Stm32g4 {
    const CONTROLLER: Controller = Controller {
        key: 0x08,
        status: 0x10,
        control: 0x14,
        busy: 1 << 16,
        errors: 0xC3FA,
        lock: 1 << 31,
    };

    /// # Safety
    ///
    /// The chip must be of this kind, and whatever is erased or programmed must be unused flash.
    pub const unsafe fn new() -> Self {
        Self(())
    }

    /// The data cache would keep what the flash held before.
    fn uncached(mode: u32, work: impl FnOnce()) -> bool {
        const ACCESS: usize = 0;
        const CACHE_ON: u32 = 1 << 10;
        const CACHE_RESET: u32 = 1 << 12;
        let access = FLASH.read(ACCESS);
        FLASH.write(ACCESS, access & !CACHE_ON);
        let has_succeeded = Self::CONTROLLER.unlocked(mode, work);
        FLASH.write(ACCESS, access & !CACHE_ON | CACHE_RESET);
        FLASH.write(ACCESS, access & !CACHE_ON);
        FLASH.write(ACCESS, access);
        has_succeeded
    }
}

impl Programmer for Stm32g4 {
    const PAGE_SIZE: u32 = 2048;

    fn erase_page(&mut self, address: u32) -> bool {
        const START: u32 = 1 << 16;
        const PAGES_IN_A_BANK: u32 = 128;
        feed_watchdog();
        let page = address / Self::PAGE_SIZE;
        let (bank, page) = (page / PAGES_IN_A_BANK % 2, page % PAGES_IN_A_BANK);
        let mode = ERASE_PAGE | bank << 11 | page << 3;
        Self::uncached(mode, || {
            FLASH.write(Self::CONTROLLER.control, mode | START);
            Self::CONTROLLER.wait();
        })
    }

    fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
        Self::uncached(PROGRAM, || {
            for (index, &word) in chunk.as_chunks().0.iter().enumerate() {
                MEMORY.write(address as usize + 4 * index, u32::from_le_bytes(word));
                // The second word of each pair starts the work.
                if index % 2 == 1 {
                    Self::CONTROLLER.wait();
                }
            }
        })
    }
}

impl Chip for Stm32g4 {
    fn start_watchdog(&mut self) {
        start_watchdog();
    }

    /// A power cut can leave a word whose ECC is wrong. The swap reads such a word only as a mark
    /// that may or may not count, or where no program lies.
    fn on_nmi() {
        const ECC: usize = 0x18;
        const DOUBLE_ERROR: u32 = 1 << 31;
        if !is_being_read() {
            Self::restart();
        }
        FLASH.write(ECC, DOUBLE_ERROR);
    }
}
