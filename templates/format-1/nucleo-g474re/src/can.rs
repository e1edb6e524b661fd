//! The FDCAN controller, for classic frames.
//!
//! Embassy's driver sets it up, sends, and recovers from bus-off. It can neither change the rate
//! nor tell of lost frames, so those two parts use the registers.

use core::num::NonZero;

use edsmith_runtime::{BitRate, Frame};
use embassy_futures::{poll_once, select::select};
use embassy_stm32::can::config::{NominalBitTiming, TxBufferMode};
use embassy_stm32::can::{self, CanConfigurator, IT0InterruptHandler, IT1InterruptHandler};
use embassy_stm32::interrupt::typelevel::{FDCAN1_IT0, Handler};
use embassy_stm32::pac::{FDCAN1 as REGISTERS, FDCANRAM1 as MESSAGES};
use embassy_stm32::peripherals::{FDCAN1, PA11, PA12};
use embassy_stm32::{Peri, bind_interrupts};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::signal::Signal;

use crate::board::CAN_CLOCK_HZ;
use crate::firmware::Health;
use crate::inbox::{self, Received};
use crate::timing::{Timing, Timings};

static TIMINGS: Timings = Timings::new(CAN_CLOCK_HZ, 512);
static ARRIVED: Signal<CriticalSectionRawMutex, ()> = Signal::new();

/// The words of one frame in the message RAM.
const ELEMENT: usize = 18;

bind_interrupts!(struct Interrupts {
    // Embassy's handler clears the flag first, so that no later frame goes unnoticed.
    FDCAN1_IT0 => IT0InterruptHandler<FDCAN1>, Receiver;
    FDCAN1_IT1 => IT1InterruptHandler<FDCAN1>;
});

pub struct Can {
    /// The controller stays off the bus until it has a rate.
    waiting: Option<CanConfigurator<'static>>,
    running: Option<can::Can<'static>>,
}

impl Can {
    pub fn new(
        controller: Peri<'static, FDCAN1>,
        rx: Peri<'static, PA11>,
        tx: Peri<'static, PA12>,
    ) -> Self {
        Self {
            waiting: Some(CanConfigurator::new(controller, rx, tx, Interrupts)),
            running: None,
        }
    }

    pub fn reaches(rate: BitRate) -> bool {
        TIMINGS.of(rate).is_some()
    }

    /// Drops the frames that wait, and joins the bus at this rate.
    pub fn set_bit_rate(&mut self, rate: BitRate) {
        let Some(timing) = TIMINGS.of(rate) else {
            return;
        };
        let Some(mut waiting) = self.waiting.take() else {
            // The recovery from bus-off would end the initialisation early.
            return critical_section::with(|_| change_timing(timing));
        };
        let mut config = waiting.config().set_tx_buffer_mode(TxBufferMode::Fifo);
        config.nbtr = NominalBitTiming {
            prescaler: NonZero::new(timing.prescaler).unwrap_or(NonZero::<u16>::MIN),
            seg1: quanta(timing.before),
            seg2: quanta(timing.after),
            sync_jump_width: quanta(timing.jump_width()),
        };
        waiting.set_config(config);
        self.running = Some(waiting.into_normal_mode());
    }

    /// Waits for a frame, for at most this long.
    pub async fn wait(&mut self, micros: u32) {
        let timeout = embassy_time::Timer::after_micros(micros.into());
        select(ARRIVED.wait(), timeout).await;
    }

    pub fn receive(&mut self) -> Option<Frame> {
        inbox::take()
    }

    /// Takes the frame if there is room.
    pub fn send(&mut self, frame: &Frame) -> bool {
        let (Some(can), Some(frame)) = (&mut self.running, frame.to_can()) else {
            return false;
        };
        poll_once(can.write(&frame)).is_ready()
    }

    /// Whether every frame has left.
    pub fn is_idle(&mut self) -> bool {
        REGISTERS.txbrp().read().0 == 0
    }

    pub fn health(&mut self) -> Health {
        let status = REGISTERS.psr().read();
        Health {
            lost_frames: inbox::take_loss(),
            error_passive: status.ep(),
            bus_off: status.bo(),
        }
    }
}

fn quanta(count: u8) -> NonZero<u8> {
    NonZero::new(count).unwrap_or(NonZero::<u8>::MIN)
}

fn change_timing(timing: Timing) {
    REGISTERS.cccr().modify(|w| w.set_init(true));
    while !REGISTERS.cccr().read().init() {}
    // This also empties the FIFOs.
    REGISTERS.cccr().modify(|w| w.set_cce(true));
    REGISTERS.nbtp().write(|w| {
        w.set_nbrp(timing.prescaler - 1);
        w.set_ntseg1(timing.before - 1);
        w.set_ntseg2(timing.after - 1);
        w.set_nsjw(timing.jump_width() - 1);
    });
    REGISTERS.cccr().modify(|w| w.set_init(false));
}

struct Receiver;

impl Handler<FDCAN1_IT0> for Receiver {
    unsafe fn on_interrupt() {
        if REGISTERS.ir().read().rfl(0) {
            REGISTERS.ir().write(|w| w.set_rfl(0, true));
            inbox::note_loss();
        }
        while REGISTERS.rxfs(0).read().ffl() != 0 {
            let index = REGISTERS.rxfs(0).read().fgi();
            let word = |at| MESSAGES.rxfifo0(usize::from(index) * ELEMENT + at).read();
            let (id, length) = (word(0), word(1));
            let data = (u64::from(word(3)) << 32) | u64::from(word(2));
            REGISTERS.rxfa(0).write(|w| w.set_fai(index));
            inbox::deliver(&Received {
                id: id & 0x1FFF_FFFF,
                is_extended: id & (1 << 30) != 0,
                is_remote: id & (1 << 29) != 0,
                dlc: (length >> 16) as u8 & 0xF,
                data: data.to_le_bytes(),
            });
            ARRIVED.signal(());
        }
    }
}
