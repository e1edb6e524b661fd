//! The Feather RP2040 CAN: clocks, pins, time base and watchdog.

use edsmith_runtime::{Config, Instant, Leds};
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{OutputPin, PinState};
use rp2040_hal::fugit::{ExtU32, RateExtU32};
use rp2040_hal::gpio::{self, FunctionSpi, Pin, PullDown, PullUp, bank0};
use rp2040_hal::{Clock, Sio, Timer, Watchdog, clocks, pac, spi};

use crate::can::{Can, Chip};
use crate::firmware::Parts;
use crate::flash::Flash;
pub use crate::storage::Storage;

/// The MCP25625 has a crystal of its own.
pub const CAN_CLOCK_HZ: u32 = 16_000_000;

type Output<Id> = Pin<Id, gpio::FunctionSioOutput, PullDown>;
type SpiPins = (
    Pin<bank0::Gpio15, FunctionSpi, PullDown>,
    Pin<bank0::Gpio8, FunctionSpi, PullDown>,
    Pin<bank0::Gpio14, FunctionSpi, PullDown>,
);
pub type Spi = spi::Spi<spi::Enabled, pac::SPI1, SpiPins>;
pub type Select = Output<bank0::Gpio19>;
pub type Alert = Pin<bank0::Gpio22, gpio::FunctionSioInput, PullUp>;

pub struct Board {
    timer: Timer,
    watchdog: Watchdog,
    run: Output<bank0::Gpio12>,
    error: Output<bank0::Gpio13>,
    termination: Output<bank0::Gpio11>,
}

pub fn init() -> Parts {
    // SAFETY: no lock is in use yet. One may be held still if a reset came in a critical section.
    let mut chip = unsafe {
        rp2040_hal::sio::spinlock_reset();
        pac::Peripherals::steal()
    };
    let resets = &mut chip.RESETS;
    let mut watchdog = Watchdog::new(chip.WATCHDOG);
    let clocks = clocks::init_clocks_and_plls(
        12_000_000,
        chip.XOSC,
        chip.CLOCKS,
        chip.PLL_SYS,
        chip.PLL_USB,
        resets,
        &mut watchdog,
    );
    let Ok(clocks) = clocks else {
        panic!("the clocks do not start");
    };
    watchdog.pause_on_debug(true);
    watchdog.start(4000.millis());
    let mut timer = Timer::new(chip.TIMER, resets, &clocks);
    let bank = Sio::new(chip.SIO).gpio_bank0;
    let pins = gpio::Pins::new(chip.IO_BANK0, chip.PADS_BANK0, bank, resets);

    // The transceiver is awake while GPIO16 is low. GPIO18 resets the controller.
    pins.gpio16.into_push_pull_output_in_state(PinState::Low);
    let select = pins.gpio19.into_push_pull_output_in_state(PinState::High);
    let mut reset = pins.gpio18.into_push_pull_output_in_state(PinState::Low);
    timer.delay_ms(1);
    let Ok(()) = reset.set_high();
    timer.delay_ms(10);
    let spi_pins = (
        pins.gpio15.into_function(),
        pins.gpio8.into_function(),
        pins.gpio14.into_function(),
    );
    // The controller allows 10 MHz, and the HAL's divider may round up.
    let (source, mode) = (clocks.peripheral_clock.freq(), embedded_hal::spi::MODE_0);
    let spi = spi::Spi::new(chip.SPI1, spi_pins).init(resets, source, 9.MHz(), mode);
    let alert = pins.gpio22.into_pull_up_input();

    let adc = rp2040_hal::Adc::new(chip.ADC, resets);
    let input = crate::analog::AnalogInput::new(adc, pins.gpio26);

    let config = Config::new();
    let config = config.serial_number(crate::firmware::serial_number(&Flash.unique_id()));

    let board = Board {
        timer,
        watchdog,
        run: pins.gpio12.into_push_pull_output(),
        error: pins.gpio13.into_push_pull_output(),
        termination: pins.gpio11.into_push_pull_output(),
    };
    Parts {
        board,
        can: Can::new(Chip { spi, select, alert }),
        storage: crate::storage::storage(Flash),
        config,
        sensor: crate::sensor::Sensor { input },
    }
}

impl Board {
    pub fn now(&mut self) -> Instant {
        Instant::from_micros(self.timer.get_counter_low())
    }

    pub fn show(&mut self, leds: Leds) {
        let Ok(()) = self.run.set_state(leds.run.into());
        let Ok(()) = self.error.set_state(leds.error.into());
    }

    pub fn terminate(&mut self, on: bool) {
        let Ok(()) = self.termination.set_state(on.into());
    }

    pub fn feed_watchdog(&mut self) {
        self.watchdog.feed();
    }
}
