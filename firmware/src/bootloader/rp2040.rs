//! The RP2040's flash, through its boot ROM (data sheet, 2.8.3), and its watchdog (4.7).
#![allow(unsafe_code)]

use core::mem::transmute;

use super::Chip;
use crate::flash::Programmer;
use crate::registers::Registers;

const FLASH_START: u32 = 0x1000_0000;
/// The least that the boot ROM programs at once, and the size of the boot's second stage.
const LINE: usize = 256;

// SAFETY: the RP2040 has these here, and the caller of `new` or `restart` has named that chip.
const WATCHDOG: Registers = unsafe { Registers::at(0x4005_8000) };
// SAFETY: as above.
const POWER_ON_STATES: Registers = unsafe { Registers::at(0x4001_0000) };
// SAFETY: only the boot ROM and the start of the flash are read.
const MEMORY: Registers = unsafe { Registers::at(0) };

const CONTROL: usize = 0x00;

/// An RP2040, whose flash starts with a second stage of the boot that returns to its caller.
pub struct Rp2040(());

type Step = unsafe extern "C" fn();
type Work = unsafe extern "C" fn(u32, usize, usize, u32);

/// No code can run from the flash between `exit_xip` and `enter_xip`.
struct Steps {
    connect: Step,
    exit_xip: Step,
    work: Work,
    flush_cache: Step,
    enter_xip: Step,
}

#[inline(never)]
#[cfg_attr(target_os = "none", unsafe(link_section = ".data.flash_steps"))]
unsafe fn run_from_ram(steps: &Steps, offset: u32, second: usize, third: usize) {
    // SAFETY: the caller gives functions that lie in the ROM or in RAM, and their arguments.
    unsafe {
        (steps.connect)();
        (steps.exit_xip)();
        (steps.work)(offset, second, third, 0);
        (steps.flush_cache)();
        (steps.enter_xip)();
    }
}

fn rom_function(code: [u8; 2]) -> usize {
    type LookUp = unsafe extern "C" fn(usize, u32) -> usize;
    let [table, look_up] = [0x14, 0x18].map(|at| MEMORY.read(at) as u16 as usize);
    // SAFETY: the ROM has the addresses of its table and of this function in those two places.
    unsafe { transmute::<usize, LookUp>(look_up)(table, u16::from_le_bytes(code).into()) }
}

impl Rp2040 {
    /// # Safety
    ///
    /// The chip must be an RP2040 whose second core sleeps, and whatever is erased or programmed
    /// must be unused flash.
    pub const unsafe fn new() -> Self {
        Self(())
    }

    /// Calls the ROM's function that erases or programs, with its further two arguments.
    fn change_flash(&mut self, code: [u8; 2], address: u32, second: usize, third: usize) {
        let second_stage: [u32; LINE / 4] =
            core::array::from_fn(|word| MEMORY.read(FLASH_START as usize + 4 * word));
        const THUMB: usize = 1;
        let enter_xip = second_stage.as_ptr().expose_provenance() | THUMB;
        // SAFETY: these are the ROM's functions with their signatures, and a copy of the second
        // stage that outlives the call. No interrupt can run code from the flash meanwhile.
        cortex_m::interrupt::free(|_| unsafe {
            let steps = Steps {
                connect: transmute::<usize, Step>(rom_function(*b"IF")),
                exit_xip: transmute::<usize, Step>(rom_function(*b"EX")),
                work: transmute::<usize, Work>(rom_function(code)),
                flush_cache: transmute::<usize, Step>(rom_function(*b"FC")),
                enter_xip: transmute::<usize, Step>(enter_xip),
            };
            run_from_ram(&steps, address - FLASH_START, second, third);
        });
    }

    /// The counter takes two for each tick (erratum RP2040-E1), so this is 4 s or more.
    fn feed_watchdog(&mut self) {
        const LOAD: usize = 0x04;
        WATCHDOG.write(LOAD, 8_000_000);
    }

    /// Has the watchdog reset all but the two oscillators.
    fn widen_reset() {
        const WATCHDOG_SELECT: usize = 0x08;
        POWER_ON_STATES.write(WATCHDOG_SELECT, 0x1_FFFC);
    }
}

impl Programmer for Rp2040 {
    const PAGE_SIZE: u32 = 4096;

    fn erase_page(&mut self, address: u32) -> bool {
        // A block size that no range reaches, so that the ROM erases by sectors.
        const NO_BLOCKS: usize = 1 << 31;
        self.feed_watchdog();
        self.change_flash(*b"RE", address, Self::PAGE_SIZE as usize, NO_BLOCKS);
        true
    }

    fn program(&mut self, address: u32, chunk: &[u8; 32]) -> bool {
        self.program_all(address, core::slice::from_ref(chunk))
    }

    /// Each call into the ROM is slow, as it leaves the cache empty, so it gets a whole line.
    fn program_all(&mut self, mut address: u32, chunks: &[[u8; 32]]) -> bool {
        let mut rest = chunks.as_flattened();
        while !rest.is_empty() {
            // Programming FFh leaves a byte as it is.
            let (mut line, offset) = ([0xFF; LINE], address as usize % LINE);
            let part;
            (part, rest) = rest.split_at(rest.len().min(LINE - offset));
            line[offset..][..part.len()].copy_from_slice(part);
            let data = line.as_ptr().expose_provenance();
            self.change_flash(*b"RP", address - offset as u32, data, LINE);
            address += part.len() as u32;
        }
        true
    }
}

impl Chip for Rp2040 {
    fn start_watchdog(&mut self) {
        const TICK: usize = 0x2C;
        // The ring oscillator has at most 12 MHz, as has the crystal later.
        const TICK_EACH_12_CYCLES: u32 = 1 << 9 | 12;
        const ON_UNLESS_DEBUGGED: u32 = 1 << 30 | 7 << 24;
        WATCHDOG.write(TICK, TICK_EACH_12_CYCLES);
        Self::widen_reset();
        self.feed_watchdog();
        WATCHDOG.write(CONTROL, ON_UNLESS_DEBUGGED);
    }

    /// The processor's own request would leave the pins as they are.
    fn restart() -> ! {
        const TRIGGER: u32 = 1 << 31;
        Self::widen_reset();
        WATCHDOG.write(CONTROL, TRIGGER);
        loop {
            core::hint::spin_loop();
        }
    }
}
