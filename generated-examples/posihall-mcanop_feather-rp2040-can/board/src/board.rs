//! The Feather RP2040 CAN: clocks, pins, time base and watchdog.

use edsmith_firmware::can::{Inbox, Mcp2515};
use edsmith_runtime::{Config, Instant, Leds};
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{OutputPin, PinState};
use logic::{Device, sensor::Sensor};
use rp2040_hal::fugit::{ExtU32, RateExtU32};
use rp2040_hal::gpio::{self, FunctionSpi, Pin, PullDown, PullUp, bank0};
use rp2040_hal::pac::{self, interrupt};
use rp2040_hal::{Clock, Sio, Timer, Watchdog, clocks, spi};

use crate::flash::{self, Flash, Storage};
use crate::io::Io;

const CPU_MHZ: u32 = 125;
/// The MCP25625 has a crystal of its own.
const CAN_CLOCK_HZ: u32 = 16_000_000;

type Output<Id> = Pin<Id, gpio::FunctionSioOutput, PullDown>;
type SpiPins = (
    Pin<bank0::Gpio15, FunctionSpi, PullDown>,
    Pin<bank0::Gpio8, FunctionSpi, PullDown>,
    Pin<bank0::Gpio14, FunctionSpi, PullDown>,
);
type Alert = Pin<bank0::Gpio22, gpio::FunctionSioInput, PullUp>;
type Can = Mcp2515<spi::Spi<spi::Enabled, pac::SPI1, SpiPins>, Output<bank0::Gpio19>, Alert>;

static INBOX: Inbox = Inbox::new();
static CAN: Can = Mcp2515::new(CAN_CLOCK_HZ, &INBOX);

#[interrupt]
fn IO_IRQ_BANK0() {
    CAN.on_interrupt();
}

pub type Firmware = edsmith_firmware::Firmware<Device, Storage, Sensor<Io>, &'static Can, Board>;

pub struct Board {
    timer: Timer,
    systick: pac::SYST,
    watchdog: Watchdog,
    run: Output<bank0::Gpio12>,
    error: Output<bank0::Gpio13>,
    termination: Output<bank0::Gpio11>,
}

pub fn init() -> (Firmware, Config) {
    // SAFETY: no lock is in use yet. One may be held still if a reset came in a critical section.
    let (mut chip, core) = unsafe {
        rp2040_hal::sio::spinlock_reset();
        (pac::Peripherals::steal(), pac::CorePeripherals::steal())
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
    alert.set_interrupt_enabled(gpio::Interrupt::LevelLow, true);
    CAN.attach(spi, select, alert);
    // SAFETY: all that the handler shares is behind a critical section.
    unsafe { pac::NVIC::unmask(pac::Interrupt::IO_IRQ_BANK0) };

    let adc = rp2040_hal::Adc::new(chip.ADC, resets);
    let hardware = Io::new(adc, pins.gpio26);

    let config = Config::new();
    let config = config.serial_number(edsmith_firmware::serial_number(&Flash.unique_id()));

    let board = Board {
        timer,
        systick: core.SYST,
        watchdog,
        run: pins.gpio12.into_push_pull_output(),
        error: pins.gpio13.into_push_pull_output(),
        termination: pins.gpio11.into_push_pull_output(),
    };
    let storage = flash::storage(Flash);
    // The node loads the dictionary's values when it starts.
    let (dictionary, logic) = (const { Device::zeroed() }, Sensor { hardware });
    let firmware = Firmware::new(dictionary, storage, logic, &CAN, board);
    (firmware, config)
}

impl edsmith_firmware::Board for Board {
    fn now(&mut self) -> Instant {
        Instant::from_micros(self.timer.get_counter_low())
    }

    fn show(&mut self, leds: Leds) {
        let Ok(()) = self.run.set_state(leds.run.into());
        let Ok(()) = self.error.set_state(leds.error.into());
    }

    fn terminate(&mut self, on: bool) {
        let Ok(()) = self.termination.set_state(on.into());
    }

    fn feed_watchdog(&mut self) {
        self.watchdog.feed();
    }

    fn sleep(&mut self, micros: u32) {
        edsmith_firmware::sleep_on_systick(&mut self.systick, micros * CPU_MHZ, &INBOX);
    }
}
