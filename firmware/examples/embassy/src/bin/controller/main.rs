//! A controller for the NUCLEO-G474RE, which lights its LED while the thermometer is above its limit.
//!
//! The thermometer is this crate's other program. The transceiver is on PA12 and PA11.
#![no_std]
#![no_main]

mod link;

use edsmith_runtime::BitRate;
use edsmith_runtime::client::{AsyncClient, AsyncLink, Supervisor};
use embassy_stm32::gpio::{Level, Output, Speed};
use embassy_stm32::rcc::{self, mux};
use embassy_stm32::time::Hertz;
use panic_halt as _;

use crate::link::CanLink;

#[edsmith_macros::canopen_device("../../../macros/examples/thermometer.eds")]
struct Thermometer;

#[edsmith_macros::canopen_network("network.toml")]
struct Room;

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
    let mut link = CanLink::new(chip.PA11, chip.PA12, BitRate::Kbit250);
    let (mut supervisor, mut limit) = (Supervisor::new(Room::new()), None);
    loop {
        let deadline = link.now().plus_micros(100_000);
        while let Ok(Some(_event)) = supervisor.run_until_async(&mut link, deadline).await {
            limit = None;
        }
        if limit.is_none() && supervisor.is_running() {
            let mut client = AsyncClient::new(supervisor.lend(&mut link), room::sensor::NODE_ID);
            limit = client.read(thermometer::ALARM_LIMIT).await.ok();
        }
        let both = supervisor.inputs().sensor.temperature().zip(limit);
        led.set_level(both.is_some_and(|(now, limit)| now > limit).into());
    }
}
