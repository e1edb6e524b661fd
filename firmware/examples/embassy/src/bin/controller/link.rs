//! FDCAN1 and Embassy's clock as a client's link.

use core::time::Duration;

use edsmith_firmware::Can;
use edsmith_firmware::can::{FdCan, Inbox};
use edsmith_runtime::client::AsyncLink;
use edsmith_runtime::{BitRate, Frame, Instant};
use embassy_stm32::gpio::{AfType, Flex, OutputType, Pull, Speed};
use embassy_stm32::interrupt::InterruptExt;
use embassy_stm32::peripherals::{FDCAN1, PA11, PA12};
use embassy_stm32::{Peri, interrupt, rcc};
use embassy_sync::{blocking_mutex::raw::CriticalSectionRawMutex, signal::Signal};
use embassy_time::{Timer, with_deadline};

const SEND_LIMIT: embassy_time::Duration = embassy_time::Duration::from_secs(1);

static FRAME_ARRIVED: Signal<CriticalSectionRawMutex, ()> = Signal::new();
static INBOX: Inbox = Inbox::new();
// SAFETY: FDCAN1 and its message RAM are at these addresses, and only this module drives it.
static CAN: FdCan = unsafe { FdCan::new(0x4000_6400, 0x4000_A400, crate::CRYSTAL_HZ, &INBOX) };

#[interrupt]
fn FDCAN1_IT0() {
    CAN.on_interrupt();
    FRAME_ARRIVED.signal(());
}

pub struct CanLink {
    can: &'static FdCan,
    _pins: [Flex<'static>; 2],
}

/// The controller has taken no frame for a second, as when no other node acknowledges.
pub struct Blocked;

impl CanLink {
    pub fn new(rx: Peri<'static, PA11>, tx: Peri<'static, PA12>, rate: BitRate) -> Self {
        let (mut rx, mut tx) = (Flex::new(rx), Flex::new(tx));
        rx.set_as_af_unchecked(9, AfType::input(Pull::Up));
        tx.set_as_af_unchecked(9, AfType::output(OutputType::PushPull, Speed::VeryHigh));
        rcc::enable_and_reset::<FDCAN1>();
        // SAFETY: all that the handler shares is behind a critical section.
        unsafe { interrupt::FDCAN1_IT0.enable() };
        let (mut can, _pins) = (&CAN, [rx, tx]);
        can.set_bit_rate(rate);
        Self { can, _pins }
    }
}

impl AsyncLink for CanLink {
    type Error = Blocked;

    fn now(&mut self) -> Instant {
        Instant::from_micros(embassy_time::Instant::now().as_micros() as u32)
    }

    async fn send(&mut self, frame: &Frame) -> Result<(), Blocked> {
        let start = embassy_time::Instant::now();
        while !self.can.send(frame) {
            // Asking is also what brings the controller back from bus-off.
            self.can.health();
            if start.elapsed() >= SEND_LIMIT {
                return Err(Blocked);
            }
            Timer::after_micros(250).await;
        }
        Ok(())
    }

    async fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, Blocked> {
        let timeout = embassy_time::Duration::from_micros(timeout.as_micros() as u64);
        let deadline = embassy_time::Instant::now().saturating_add(timeout);
        loop {
            let frame = self.can.receive();
            if frame.is_some() || embassy_time::Instant::now() >= deadline {
                return Ok(frame);
            }
            let _ = with_deadline(deadline, FRAME_ARRIVED.wait()).await;
        }
    }
}
