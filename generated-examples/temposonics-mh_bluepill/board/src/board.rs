//! The Blue Pill: clocks, pins, time base and watchdog.

use edsmith_firmware::can::{BxCan, Inbox};
use edsmith_runtime::{Config, Instant, Leds};
use logic::{Device, sensor::Sensor};
use stm32f1xx_hal::adc::Adc;
use stm32f1xx_hal::gpio::{self, Output};
use stm32f1xx_hal::pac::{self, interrupt};
use stm32f1xx_hal::{prelude::*, rcc, watchdog::IndependentWatchdog};

use crate::flash::{self, Flash, Storage};
use crate::io::Io;

static INBOX: Inbox = Inbox::new();
// SAFETY: the controller is at this address, and nothing else drives it. Its clock is APB1.
static CAN: BxCan = unsafe { BxCan::new(0x4000_6400, 36_000_000, &INBOX) };

#[interrupt]
fn USB_LP_CAN_RX0() {
    CAN.on_interrupt();
}

pub type Firmware = edsmith_firmware::Firmware<Device, Storage, Sensor<Io>, &'static BxCan, Board>;

pub struct Board {
    timers: (pac::TIM2, pac::TIM3),
    systick: pac::SYST,
    watchdog: IndependentWatchdog,
    run: gpio::PC13<Output>,
    error: gpio::PB12<Output>,
}

#[inline(always)]
pub fn init() -> (Firmware, Config) {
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

    // TIM2 counts microseconds, and TIM3 counts its laps.
    let (low, high) = (chip.TIM2, chip.TIM3);
    let clocked = rcc.apb1enr();
    clocked.modify(|_, w| w.tim2en().set_bit().tim3en().set_bit().canen().set_bit());
    cortex_m::asm::dsb();
    low.psc().write(|w| w.psc().set(72 - 1));
    low.egr().write(|w| w.ug().set_bit());
    low.cr2().write(|w| w.mms().update());
    high.smcr().write(|w| w.ts().itr1());
    high.smcr().modify(|_, w| w.sms().ext_clock_mode());
    high.cr1().write(|w| w.cen().set_bit());
    low.cr1().write(|w| w.cen().set_bit());

    let mut a = chip.GPIOA.split(&mut rcc);
    let mut b = chip.GPIOB.split(&mut rcc);
    let mut c = chip.GPIOC.split(&mut rcc);

    // The controller's usual pins are wired to the USB socket.
    let mut afio = chip.AFIO.constrain(&mut rcc);
    // SAFETY: 2 is the value for PB8 and PB9.
    (afio.mapr).modify_mapr(|_, w| unsafe { w.can_remap().bits(2) });
    b.pb8.into_pull_up_input(&mut b.crh);
    b.pb9.into_alternate_push_pull(&mut b.crh);
    // SAFETY: the handler shares only the inbox.
    unsafe { pac::NVIC::unmask(pac::Interrupt::USB_LP_CAN_RX0) };

    let hardware = Io(Adc::new(chip.ADC1, &mut rcc), a.pa0.into_analog(&mut a.crl));

    let config = Config::new();
    // SAFETY: the reference manual puts the unique ID here, and it never changes.
    let unique_id = unsafe { &*(0x1FFF_F7E8 as *const [u8; 12]) };
    let config = config.serial_number(edsmith_firmware::serial_number(unique_id));

    let board = Board {
        timers: (low, high),
        systick: core.SYST,
        watchdog,
        run: c.pc13.into_push_pull_output(&mut c.crh),
        error: b.pb12.into_push_pull_output(&mut b.crh),
    };
    let storage = flash::storage(Flash(flash));
    // The node loads the dictionary's values when it starts.
    let (dictionary, logic) = (const { Device::zeroed() }, Sensor { hardware });
    let firmware = Firmware::new(dictionary, storage, logic, &CAN, board);
    (firmware, config)
}

impl edsmith_firmware::Board for Board {
    fn now(&mut self) -> Instant {
        let (low, high) = (self.timers.0.cnt(), self.timers.1.cnt());
        loop {
            let (laps, micros) = (high.read().bits(), low.read().bits());
            // A lap reaches TIM3 a few cycles after TIM2 has come to 0.
            if micros != 0 && laps == high.read().bits() {
                return Instant::from_micros((laps << 16) | micros);
            }
        }
    }

    fn show(&mut self, leds: Leds) {
        // The board's own LED is lit while its pin is low.
        self.run.set_state((!leds.run).into());
        self.error.set_state(leds.error.into());
    }

    fn feed_watchdog(&mut self) {
        self.watchdog.feed();
    }

    fn sleep(&mut self, micros: u32) {
        edsmith_firmware::sleep_on_systick(&mut self.systick, micros * 72, &INBOX);
    }
}
