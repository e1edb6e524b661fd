//! The NUCLEO-F446RE: clocks, pins, time base and watchdog.

use edsmith_firmware::can::{BxCan, Inbox};
use edsmith_runtime::{Config, Instant, Leds};
use logic::{Device, sensor::Sensor};
use stm32f4xx_hal::gpio::{self, Output};
use stm32f4xx_hal::pac::{self, interrupt};
use stm32f4xx_hal::prelude::*;
use stm32f4xx_hal::rcc::{self, Enable};
use stm32f4xx_hal::watchdog::IndependentWatchdog;

use crate::flash::{self, Flash, Storage};
use crate::io::Io;

const CPU_MHZ: u32 = 144;
/// A quarter of that. At the chip's top speed of 180 MHz, 800 kbit/s would be out of reach.
const CAN_CLOCK_HZ: u32 = 36_000_000;

static INBOX: Inbox = Inbox::new();
// SAFETY: the controller is at this address, and nothing else drives it.
static CAN: BxCan = unsafe { BxCan::new(0x4000_6400, CAN_CLOCK_HZ, &INBOX) };

#[interrupt]
fn CAN1_RX0() {
    CAN.on_interrupt();
}

pub type Firmware = edsmith_firmware::Firmware<Device, Storage, Sensor<Io>, &'static BxCan, Board>;

pub struct Board {
    timer: pac::TIM2,
    systick: pac::SYST,
    watchdog: IndependentWatchdog,
    run: gpio::PA5<Output>,
    error: gpio::PA6<Output>,
}

#[inline(always)]
pub fn init() -> (Firmware, Config) {
    // SAFETY: this runs once, and nothing else takes the peripherals.
    let (chip, core) = unsafe { (pac::Peripherals::steal(), pac::CorePeripherals::steal()) };
    let mut watchdog = IndependentWatchdog::new(chip.IWDG);
    watchdog.stop_on_debug(&chip.DBGMCU, true);
    watchdog.start(4000.millis());

    // The ST-LINK supplies 8 MHz.
    let clocks = rcc::Config::hse(8.MHz())
        .bypass_hse_oscillator()
        .sysclk(CPU_MHZ.MHz())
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
    // SAFETY: the handler shares only the inbox.
    unsafe { pac::NVIC::unmask(pac::Interrupt::CAN1_RX0) };

    let hardware = Io::new(chip.ADC1, a.pa0.into_analog(), &mut rcc);

    let config = Config::new();
    // SAFETY: the reference manual puts the unique ID here, and it never changes.
    let unique_id = unsafe { &*(0x1FFF_7A10 as *const [u8; 12]) };
    let config = config.serial_number(edsmith_firmware::serial_number(unique_id));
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
    let config = edsmith_firmware::with_switches(config, switches.map(|pin| pin.is_low()));

    let board = Board {
        timer,
        systick: core.SYST,
        watchdog,
        run: a.pa5.into_push_pull_output(),
        error: a.pa6.into_push_pull_output(),
    };
    let storage = flash::storage(Flash::new(chip.FLASH));
    // The node loads the dictionary's values when it starts.
    let (dictionary, logic) = (const { Device::zeroed() }, Sensor { hardware });
    let firmware = Firmware::new(dictionary, storage, logic, &CAN, board);
    (firmware, config)
}

impl edsmith_firmware::Board for Board {
    fn now(&mut self) -> Instant {
        Instant::from_micros(self.timer.cnt().read().bits())
    }

    fn show(&mut self, leds: Leds) {
        self.run.set_state(leds.run.into());
        self.error.set_state(leds.error.into());
    }

    fn feed_watchdog(&mut self) {
        self.watchdog.feed();
    }

    fn sleep(&mut self, micros: u32) {
        edsmith_firmware::sleep_on_systick(&mut self.systick, micros * CPU_MHZ, &INBOX);
    }
}
