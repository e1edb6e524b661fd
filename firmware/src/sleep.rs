use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{SCB, SYST};

use crate::can::Inbox;

/// [`Board::sleep`](crate::Board::sleep) for a Cortex-M, with SysTick as the alarm clock.
///
/// Sleeps for `cycles` of the processor, from 1 to 2²⁴ − 1, unless a frame waits or an interrupt
/// comes. SysTick needs no handler.
pub fn sleep_on_systick(systick: &mut SYST, cycles: u32, inbox: &Inbox) {
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload(cycles);
    systick.clear_current();
    systick.enable_interrupt();
    // An interrupt ends the sleep also while it is masked, so none slips in after the check.
    cortex_m::interrupt::free(|_| {
        if inbox.is_empty() {
            systick.enable_counter();
            cortex_m::asm::wfi();
            systick.disable_counter();
            SCB::clear_pendst();
        }
    });
}
