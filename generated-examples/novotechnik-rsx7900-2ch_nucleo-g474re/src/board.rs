//! The NUCLEO-G474RE: clocks, pins, time base and watchdog.

use edsmith_runtime::{Config, Instant, Leds};
use embassy_stm32::gpio::{self, Level, Output, Speed};
use embassy_stm32::peripherals::IWDG;
use embassy_stm32::rcc::{self, mux};
use embassy_stm32::time::Hertz;
use embassy_stm32::wdg::IndependentWatchdog;

use crate::can::Can;
use crate::firmware::Parts;
use crate::flash::Flash;
pub use crate::storage::Storage;

/// The board's crystal drives the CAN controller directly.
pub const CAN_CLOCK_HZ: u32 = 24_000_000;

pub struct Board {
    watchdog: IndependentWatchdog<'static, IWDG>,
    run: Output<'static>,
    error: Output<'static>,
}

fn clocks() -> embassy_stm32::Config {
    let mut config = embassy_stm32::Config::default();
    config.rcc.hse = Some(rcc::Hse {
        freq: Hertz(CAN_CLOCK_HZ),
        mode: rcc::HseMode::Oscillator,
    });
    // 24 MHz / 6 × 72 / 2 is 144 MHz, which needs no boost mode.
    config.rcc.pll = Some(rcc::Pll {
        source: rcc::PllSource::HSE,
        prediv: rcc::PllPreDiv::DIV6,
        mul: rcc::PllMul::MUL72,
        divp: None,
        divq: None,
        divr: Some(rcc::PllRDiv::DIV2),
    });
    config.rcc.sys = rcc::Sysclk::PLL1_R;
    config.rcc.mux.fdcansel = mux::Fdcansel::HSE;
    config.rcc.mux.adc12sel = mux::Adcsel::SYS;
    config
}

fn output(pin: embassy_stm32::Peri<'static, impl gpio::Pin>) -> Output<'static> {
    Output::new(pin, Level::Low, Speed::Low)
}

pub fn init() -> Parts {
    let chip = embassy_stm32::init(clocks());
    let mut watchdog = IndependentWatchdog::new(chip.IWDG, 4_000_000);
    (embassy_stm32::pac::DBGMCU.apb1lfzr()).modify(|w| w.set_iwdg(true));
    watchdog.unleash();

    let input = crate::analog::AnalogInput::new(chip.ADC1, chip.PA0);

    let config = Config::new();
    let unique_id = embassy_stm32::uid::uid();
    let config = config.serial_number(crate::firmware::serial_number(&unique_id));

    let board = Board {
        watchdog,
        run: output(chip.PA5),
        error: output(chip.PA6),
    };
    let flash = embassy_stm32::flash::Flash::new_blocking(chip.FLASH);
    Parts {
        board,
        can: Can::new(chip.FDCAN1, chip.PA11, chip.PA12),
        storage: crate::storage::storage(Flash(flash)),
        config,
        sensor: crate::sensor::Sensor { input },
    }
}

impl Board {
    pub fn now(&mut self) -> Instant {
        Instant::from_micros(embassy_time::Instant::now().as_micros() as u32)
    }

    pub fn show(&mut self, leds: Leds) {
        self.run.set_level(leds.run.into());
        self.error.set_level(leds.error.into());
    }

    pub fn feed_watchdog(&mut self) {
        self.watchdog.pet();
    }
}
