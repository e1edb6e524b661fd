//! The Blue Pill: clocks, pins, time base and watchdog.

use cortex_m::peripheral::SYST;
use edsmith_runtime::{Config, Instant, Leds};
use stm32f1xx_hal::gpio::{self, Output};
use stm32f1xx_hal::pac;
use stm32f1xx_hal::prelude::*;
use stm32f1xx_hal::rcc::{self, Enable};
use stm32f1xx_hal::watchdog::IndependentWatchdog;

use crate::can::Can;
use crate::firmware::Parts;
use crate::flash::Flash;
pub use crate::storage::Storage;

pub const CAN_CLOCK_HZ: u32 = 36_000_000;

/// SysTick counts down through 24 bits at an eighth of 72 MHz. A lap of 1.8 s outlasts any save.
const COUNTS_PER_MICRO: u32 = 9;
const COUNTER_MASK: u32 = 0xFF_FFFF;

pub struct Board {
    count: u32,
    now: Instant,
    watchdog: IndependentWatchdog,
    run: gpio::PC13<Output>,
    error: gpio::PB12<Output>,
}

#[inline(always)]
pub fn init() -> Parts {
    // SAFETY: this runs once, and nothing else takes the peripherals.
    let (chip, core) = unsafe { (pac::Peripherals::steal(), pac::CorePeripherals::steal()) };
    // 4096 counts at a 32nd of 40 kHz are 3.3 s. The HAL would work that out at run time.
    chip.IWDG.kr().write(|w| w.key().start());
    chip.IWDG.kr().write(|w| w.key().unlock());
    chip.IWDG.pr().write(|w| w.pr().divide_by32());
    let watchdog = IndependentWatchdog::new(chip.IWDG);
    watchdog.stop_on_debug(&chip.DBGMCU, true);

    // The 8 MHz crystal times 9. APB1, with the CAN controller, gets half, and the ADC 12 MHz.
    let clocks = rcc::RawConfig {
        hse: Some(8_000_000),
        pllmul: Some(9 - 2),
        ppre1: rcc::PPre::Div2,
        adcpre: rcc::AdcPre::Div6,
        ..Default::default()
    };
    let mut flash = chip.FLASH.constrain();
    let mut rcc = chip.RCC.freeze(clocks, &mut flash.acr);

    let mut systick = core.SYST;
    systick.set_reload(COUNTER_MASK);
    systick.clear_current();
    systick.enable_counter();

    let mut a = chip.GPIOA.split(&mut rcc);
    let mut b = chip.GPIOB.split(&mut rcc);
    let mut c = chip.GPIOC.split(&mut rcc);

    // The controller's usual pins are wired to the USB socket.
    let mut afio = chip.AFIO.constrain(&mut rcc);
    // SAFETY: 2 is the value for PB8 and PB9.
    (afio.mapr).modify_mapr(|_, w| unsafe { w.can_remap().bits(2) });
    b.pb8.into_pull_up_input(&mut b.crh);
    b.pb9.into_alternate_push_pull(&mut b.crh);
    pac::CAN::enable(&mut rcc);

    let pin = a.pa0.into_analog(&mut a.crl);
    let input = crate::analog::AnalogInput::new(chip.ADC1, pin, &mut rcc);

    let config = Config::new();
    // SAFETY: the reference manual puts the unique ID here, and it never changes.
    let unique_id = unsafe { &*(0x1FFF_F7E8 as *const [u8; 12]) };
    let config = config.serial_number(crate::firmware::serial_number(unique_id));

    let board = Board {
        count: SYST::get_current(),
        now: Instant::default(),
        watchdog,
        run: c.pc13.into_push_pull_output(&mut c.crh),
        error: b.pb12.into_push_pull_output(&mut b.crh),
    };
    Parts {
        board,
        can: Can::new(chip.CAN),
        storage: crate::storage::storage(Flash(flash)),
        config,
        sensor: crate::sensor::Sensor { input },
    }
}

impl Board {
    pub fn now(&mut self) -> Instant {
        let counts = self.count.wrapping_sub(SYST::get_current()) & COUNTER_MASK;
        let micros = counts / COUNTS_PER_MICRO;
        // The rest of the counts is left for the next call, so that the clock does not drift.
        self.count = self.count.wrapping_sub(micros * COUNTS_PER_MICRO);
        self.now = self.now.plus_micros(micros);
        self.now
    }

    pub fn show(&mut self, leds: Leds) {
        // The board's own LED is lit while its pin is low.
        self.run.set_state((!leds.run).into());
        self.error.set_state(leds.error.into());
    }

    pub fn feed_watchdog(&mut self) {
        self.watchdog.feed();
    }
}
