//! A controller for the NUCLEO-G474RE, which lights its LED while the thermometer shows over 30 °C.
//!
//! The thermometer is this crate's other program. The transceiver is on PA12 and PA11.
#![no_std]
#![no_main]

mod link;

use edsmith_runtime::BitRate;
use edsmith_runtime::client::AsyncClient;
use embassy_stm32::gpio::{Level, Output, Speed};
use embassy_stm32::rcc::{self, mux};
use embassy_stm32::time::Hertz;
use embassy_time::Timer;
use panic_halt as _;

use crate::link::CanLink;

#[edsmith_macros::canopen_device("../../../macros/examples/thermometer.eds")]
struct Thermometer;

const CRYSTAL_HZ: u32 = 24_000_000;

#[embassy_executor::main]
async fn main(_spawner: embassy_executor::Spawner) {
    let mut config = embassy_stm32::Config::default();
    config.rcc.hse = Some(rcc::Hse {
        freq: Hertz(CRYSTAL_HZ),
        mode: rcc::HseMode::Oscillator,
    });
    config.rcc.sys = rcc::Sysclk::HSE;
    config.rcc.mux.fdcansel = mux::Fdcansel::HSE;
    let chip = embassy_stm32::init(config);

    let mut led = Output::new(chip.PA5, Level::Low, Speed::Low);
    let mut client = AsyncClient::new(CanLink::new(chip.PA11, chip.PA12, BitRate::Kbit250), 5);
    loop {
        let tenths = client.read(thermometer::TEMPERATURE).await;
        led.set_level(tenths.is_ok_and(|tenths| tenths > 300).into());
        Timer::after_millis(250).await;
    }
}
