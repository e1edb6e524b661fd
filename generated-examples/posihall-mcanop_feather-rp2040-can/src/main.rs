//! CANopen firmware for the board `feather-rp2040-can`. Your part is `sensor.rs`.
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

#[cortex_m_rt::entry]
fn main() -> ! {
    // In static RAM, so that the linker fails if it does not fit.
    static mut FIRMWARE: core::mem::MaybeUninit<Firmware> = core::mem::MaybeUninit::uninit();

    let (firmware, config) = Firmware::new(board::init());
    let firmware = FIRMWARE.write(firmware);
    firmware.start(config);
    loop {
        firmware.step();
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
