//! The bootloader of a Cortex-M. It swaps the slots if it is asked to, and starts the program.
//!
//! It knows nothing of the bus, and touches no pin. The running program receives and checks an
//! image: see [`update`](crate::update).

mod rp2040;
mod stm32;

use cortex_m::peripheral::SCB;

pub use self::rp2040::Rp2040;
pub use self::stm32::{Stm32f1, Stm32g4};
use crate::flash::{MappedFlash, Programmer};
use crate::update::Layout;

/// A chip as it comes out of a reset. Erasing a page must feed the watchdog.
pub trait Chip: Programmer {
    /// Starts the watchdog, which must leave the program a few seconds to take it over.
    fn start_watchdog(&mut self);

    /// Resets the processor and all peripherals.
    fn restart() -> ! {
        SCB::sys_reset()
    }

    /// Takes the non-maskable interrupt. To return lets the bootloader go on.
    fn on_nmi() {
        Self::restart()
    }
}

/// Does the bootloader's work, and starts the program.
///
/// # Safety
///
/// The layout must be mapped flash behind the bootloader, with a program in its slot.
#[allow(unsafe_code)]
pub unsafe fn run<C: Chip>(mut chip: C, layout: Layout) -> ! {
    // It also ends a program that hangs before it has started the watchdog itself.
    chip.start_watchdog();
    // SAFETY: the caller vouches for the region.
    let mut flash = unsafe { MappedFlash::new(chip, layout.whole()) };
    if !layout.prepare_boot(&mut flash) {
        // The slot may hold parts of two programs. The next start takes the swap up again.
        C::restart();
    }
    // SAFETY: a program starts with its vector table, and no interrupt is enabled.
    unsafe {
        (*SCB::PTR).vtor.write(layout.program_start);
        cortex_m::asm::dsb();
        cortex_m::asm::bootload(layout.program_start as *const u32)
    }
}
