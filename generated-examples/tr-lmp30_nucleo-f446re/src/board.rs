//! The NUCLEO-F446RE: clocks, pins, time base and watchdog.

use edsmith_runtime::{Config, Instant, Leds};
use stm32f4xx_hal::gpio::{self, Output};
use stm32f4xx_hal::prelude::*;
use stm32f4xx_hal::rcc::{self, Enable};
use stm32f4xx_hal::{pac, watchdog::IndependentWatchdog};

use crate::can::Can;
use crate::firmware::Parts;
use crate::flash::Flash;
pub use crate::storage::Storage;

/// A quarter of 144 MHz. At the chip's top speed of 180 MHz, 800 kbit/s would be out of reach.
pub const CAN_CLOCK_HZ: u32 = 36_000_000;

pub struct Board {
    timer: pac::TIM2,
    watchdog: IndependentWatchdog,
    run: gpio::PA5<Output>,
    error: gpio::PA6<Output>,
}

#[inline(always)]
pub fn init() -> Parts {
    // SAFETY: this runs once, and nothing else takes the peripherals.
    let chip = unsafe { pac::Peripherals::steal() };
    let mut watchdog = IndependentWatchdog::new(chip.IWDG);
    watchdog.stop_on_debug(&chip.DBGMCU, true);
    watchdog.start(4000.millis());

    // The ST-LINK supplies 8 MHz.
    let clocks = rcc::Config::hse(8.MHz())
        .bypass_hse_oscillator()
        .sysclk(144.MHz())
        .pclk1(CAN_CLOCK_HZ.Hz());
    let mut rcc = chip.RCC.freeze(clocks);

    // TIM2 counts microseconds through all of its 32 bits.
    let timer = chip.TIM2;
    pac::TIM2::enable(&mut rcc);
    let divider = rcc.clocks.timclk1().to_MHz() as u16;
    timer.psc().write(|w| w.psc().set(divider - 1));
    timer.egr().write(|w| w.ug().set_bit());
    timer.cr1().write(|w| w.cen().set_bit());

    let a = chip.GPIOA.split(&mut rcc);
    let b = chip.GPIOB.split(&mut rcc);
    b.pb8.into_alternate::<9>().internal_pull_up(true);
    b.pb9.into_alternate::<9>();
    pac::CAN1::enable(&mut rcc);

    let input = crate::analog::AnalogInput::new(chip.ADC1, a.pa0.into_analog(), &mut rcc);

    let config = Config::new();
    // SAFETY: the reference manual puts the unique ID here, and it never changes.
    let unique_id = unsafe { &*(0x1FFF_7A10 as *const [u8; 12]) };
    let config = config.serial_number(crate::firmware::serial_number(unique_id));
    let c = chip.GPIOC.split(&mut rcc);
    let switches = [
        c.pc0.into_pull_up_input().erase(),
        c.pc1.into_pull_up_input().erase(),
        c.pc2.into_pull_up_input().erase(),
        c.pc3.into_pull_up_input().erase(),
        c.pc4.into_pull_up_input().erase(),
        c.pc5.into_pull_up_input().erase(),
        c.pc6.into_pull_up_input().erase(),
        c.pc7.into_pull_up_input().erase(),
        c.pc8.into_pull_up_input().erase(),
        c.pc9.into_pull_up_input().erase(),
    ];
    // The weak pull-ups need a moment.
    cortex_m::asm::delay(20_000);
    let config = crate::firmware::with_switches(config, switches.map(|pin| pin.is_low()));

    let board = Board {
        timer,
        watchdog,
        run: a.pa5.into_push_pull_output(),
        error: a.pa6.into_push_pull_output(),
    };
    Parts {
        board,
        can: Can::new(chip.CAN1),
        storage: crate::storage::storage(Flash::new(chip.FLASH)),
        config,
        sensor: crate::sensor::Sensor { input },
    }
}

impl Board {
    pub fn now(&mut self) -> Instant {
        Instant::from_micros(self.timer.cnt().read().bits())
    }

    pub fn show(&mut self, leds: Leds) {
        self.run.set_state(leds.run.into());
        self.error.set_state(leds.error.into());
    }

    pub fn feed_watchdog(&mut self) {
        self.watchdog.feed();
    }
}
