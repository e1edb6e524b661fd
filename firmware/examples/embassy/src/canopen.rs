//! All that the program gains to be a CANopen device.

use edsmith_firmware::Link;
use edsmith_firmware::can::{FdCan, Inbox};
use edsmith_runtime::{BitRate, Config, Instant, Node};
use embassy_futures::select::{Either3, select3};
use embassy_stm32::gpio::{AfType, Flex, OutputType, Pull, Speed};
use embassy_stm32::interrupt::InterruptExt;
use embassy_stm32::peripherals::{FDCAN1, PA11, PA12};
use embassy_stm32::{Peri, interrupt, rcc};
use embassy_sync::{blocking_mutex::raw::CriticalSectionRawMutex, signal::Signal};
use embassy_time::Timer;

#[edsmith_macros::canopen_device("../../../macros/examples/thermometer.eds")]
struct Thermometer;

/// The other tasks hand in their readings here.
pub static TEMPERATURE: Signal<CriticalSectionRawMutex, i16> = Signal::new();

static FRAME_ARRIVED: Signal<CriticalSectionRawMutex, ()> = Signal::new();
static INBOX: Inbox = Inbox::new();
// SAFETY: FDCAN1 and its message RAM are at these addresses, and only this module drives it.
static CAN: FdCan = unsafe { FdCan::new(0x4000_6400, 0x4000_A400, crate::CRYSTAL_HZ, &INBOX) };

#[interrupt]
fn FDCAN1_IT0() {
    CAN.on_interrupt();
    FRAME_ARRIVED.signal(());
}

fn now() -> Instant {
    Instant::from_micros(embassy_time::Instant::now().as_micros() as u32)
}

#[embassy_executor::task]
pub async fn run(rx: Peri<'static, PA11>, tx: Peri<'static, PA12>) {
    let (mut rx, mut tx) = (Flex::new(rx), Flex::new(tx));
    rx.set_as_af_unchecked(9, AfType::input(Pull::Up));
    tx.set_as_af_unchecked(9, AfType::output(OutputType::PushPull, Speed::VeryHigh));
    rcc::enable_and_reset::<FDCAN1>();
    // SAFETY: all that the handler shares is behind a critical section.
    unsafe { interrupt::FDCAN1_IT0.enable() };

    let (mut node, mut link) = (Node::new(Thermometer::new(), (), ()), Link::new(&CAN));
    let config = Config::new().node_id(5).bit_rate(BitRate::Kbit250);
    link.start(&mut node, config, now());
    loop {
        let next_step = link.step(&mut node, now());
        let timer = Timer::after_micros(now().micros_until(next_step).into());
        let woken = select3(TEMPERATURE.wait(), FRAME_ARRIVED.wait(), timer).await;
        if let Either3::First(temperature) = woken {
            node.dictionary_mut().set_temperature(temperature);
        }
    }
}
