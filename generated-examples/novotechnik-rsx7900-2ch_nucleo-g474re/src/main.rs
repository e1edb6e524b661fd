//! CANopen firmware for the board `nucleo-g474re`. Your part is `sensor.rs`.
#![no_std]
#![no_main]

/// Logs through defmt if that feature is on, and costs nothing otherwise.
macro_rules! log {
    ($($message:tt)*) => {
        #[cfg(feature = "defmt")]
        defmt::info!($($message)*);
    };
}

mod analog;
mod board;
mod can;
mod firmware;
mod flash;
mod inbox;
mod sensor;
mod storage;
mod timing;

use edsmith_macros::canopen_device;

use crate::firmware::Firmware;

/// The object dictionary. The module `device` names its entries.
#[canopen_device("description/device.toml")]
pub struct Device;

#[cfg(feature = "defmt")]
use defmt_rtt as _;

/// Your own tasks can run beside this one, if each yields within a millisecond.
#[embassy_executor::main]
async fn main(_spawner: embassy_executor::Spawner) {
    let (mut firmware, config) = Firmware::new(board::init());
    firmware.start(config);
    loop {
        match firmware.step() {
            0 => embassy_futures::yield_now().await,
            micros => firmware.can.wait(micros).await,
        }
    }
}

/// Waits for the watchdog, which restarts the device.
#[panic_handler]
fn panic(_info: &core::panic::PanicInfo) -> ! {
    log!("{}", defmt::Display2Format(_info));
    loop {
        core::hint::spin_loop();
    }
}
