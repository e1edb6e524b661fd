//! The NUCLEO-G474RE: clocks, pins, time base and watchdog.

use edsmith_firmware::can::{FdCan, Inbox};
use edsmith_runtime::{Config, Instant, Leds};
use embassy_stm32::gpio::{self, AfType, Level, Output, Speed};
use embassy_stm32::interrupt;
use embassy_stm32::interrupt::InterruptExt;
use embassy_stm32::peripherals::{FDCAN1, IWDG};
use embassy_stm32::rcc::{self, mux};
use embassy_stm32::time::Hertz;
use embassy_stm32::wdg::IndependentWatchdog;
use embassy_sync::{blocking_mutex::raw::CriticalSectionRawMutex, signal::Signal};
use logic::{Device, sensor::Sensor};

use crate::flash::{self, Flash, Storage};
use crate::io::Io;

/// The board's crystal drives the CAN controller directly.
const CAN_CLOCK_HZ: u32 = 24_000_000;

static INBOX: Inbox = Inbox::new();
// SAFETY: FDCAN1 and its message RAM are at these addresses, and nothing else drives it.
static CAN: FdCan = unsafe { FdCan::new(0x4000_6400, 0x4000_A400, CAN_CLOCK_HZ, &INBOX) };
/// Wakes the main loop.
pub static FRAME_ARRIVED: Signal<CriticalSectionRawMutex, ()> = Signal::new();

#[interrupt]
fn FDCAN1_IT0() {
    CAN.on_interrupt();
    FRAME_ARRIVED.signal(());
}

pub type Firmware = edsmith_firmware::Firmware<Device, Storage, Sensor<Io>, &'static FdCan, Board>;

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

/// Gives a pin to the CAN controller, for good.
fn can_pin(pin: embassy_stm32::Peri<'static, impl gpio::Pin>, kind: AfType) {
    let mut pin = gpio::Flex::new(pin);
    pin.set_as_af_unchecked(9, kind);
    core::mem::forget(pin);
}

pub fn init() -> (Firmware, Config) {
    let chip = embassy_stm32::init(clocks());
    let mut watchdog = IndependentWatchdog::new(chip.IWDG, 4_000_000);
    (embassy_stm32::pac::DBGMCU.apb1lfzr()).modify(|w| w.set_iwdg(true));
    watchdog.unleash();

    let driven = AfType::output(gpio::OutputType::PushPull, Speed::VeryHigh);
    can_pin(chip.PA11, AfType::input(gpio::Pull::Up));
    can_pin(chip.PA12, driven);
    rcc::enable_and_reset::<FDCAN1>();
    // SAFETY: all that the handler shares is behind a critical section.
    unsafe { interrupt::FDCAN1_IT0.enable() };

    let hardware = Io::new(chip.ADC1, chip.PA0);

    let config = Config::new();
    let unique_id = embassy_stm32::uid::uid();
    let config = config.serial_number(edsmith_firmware::serial_number(&unique_id));

    let board = Board {
        watchdog,
        run: output(chip.PA5),
        error: output(chip.PA6),
    };
    let flash = embassy_stm32::flash::Flash::new_blocking(chip.FLASH);
    let storage = flash::storage(Flash(flash));
    // The node loads the dictionary's values when it starts.
    let (dictionary, logic) = (const { Device::zeroed() }, Sensor { hardware });
    let firmware = Firmware::new(dictionary, storage, logic, &CAN, board);
    (firmware, config)
}

impl edsmith_firmware::Board for Board {
    fn now(&mut self) -> Instant {
        Instant::from_micros(embassy_time::Instant::now().as_micros() as u32)
    }

    fn show(&mut self, leds: Leds) {
        self.run.set_level(leds.run.into());
        self.error.set_level(leds.error.into());
    }

    fn feed_watchdog(&mut self) {
        self.watchdog.pet();
    }
}
