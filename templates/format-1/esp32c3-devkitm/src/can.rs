//! The TWAI controller.
//!
//! The HAL sets it up and sends. It can neither change the rate nor go on after an overrun, so
//! those two parts use the registers.

use edsmith_runtime::{BitRate, Frame};
use esp_hal::Blocking;
use esp_hal::peripherals::{GPIO4, GPIO5, TWAI0};
use esp_hal::twai::{BaudRate, Twai, TwaiConfiguration, TwaiMode};

use crate::board::CAN_CLOCK_HZ;
use crate::firmware::Health;
use crate::inbox::{self, Received};
use crate::timing::Timings;

/// A quantum is two cycles of the clock, times the prescaler.
static TIMINGS: Timings = Timings::new(CAN_CLOCK_HZ / 2, 8192);

const PASSIVE_FROM: u8 = 128;

pub struct Can {
    /// The controller stays off the bus until it has a rate.
    waiting: Option<TwaiConfiguration<'static, Blocking>>,
    running: Option<Twai<'static, Blocking>>,
}

impl Can {
    pub fn new(twai: TWAI0<'static>, rx: GPIO4<'static>, tx: GPIO5<'static>) -> Self {
        let mut waiting = TwaiConfiguration::new(twai, rx, tx, BaudRate::B125K, TwaiMode::Normal);
        waiting.set_interrupt_handler(on_receive);
        (TWAI0::regs().int_ena()).write(|w| w.rx_int_ena().set_bit());
        Self {
            waiting: Some(waiting),
            running: None,
        }
    }

    pub fn reaches(rate: BitRate) -> bool {
        TIMINGS.of(rate).is_some()
    }

    /// Drops the frame that waits, and joins the bus at this rate.
    pub fn set_bit_rate(&mut self, rate: BitRate) {
        let Some(timing) = TIMINGS.of(rate) else {
            return;
        };
        let waiting = self.running.take().map(Twai::stop).or(self.waiting.take());
        // SAFETY: `Timings` keeps each value within its field.
        unsafe {
            TWAI0::regs().bus_timing_0().write(|w| {
                w.baud_presc().bits(timing.prescaler - 1);
                w.sync_jump_width().bits(timing.jump_width() - 1)
            });
            TWAI0::regs().bus_timing_1().write(|w| {
                w.time_seg1().bits(timing.before - 1);
                w.time_seg2().bits(timing.after - 1)
            });
        }
        self.running = waiting.map(TwaiConfiguration::start);
    }

    pub fn receive(&mut self) -> Option<Frame> {
        inbox::take()
    }

    /// Takes the frame if there is room.
    pub fn send(&mut self, frame: &Frame) -> bool {
        // Asked first, as the HAL would abort the last frame while the controller is error-passive.
        match (self.is_idle(), &mut self.running, frame.to_can()) {
            (true, Some(twai), Some(frame)) => twai.transmit(&frame).is_ok(),
            _ => false,
        }
    }

    /// Whether every frame has left.
    pub fn is_idle(&mut self) -> bool {
        TWAI0::regs().status().read().tx_buf_st().bit()
    }

    pub fn health(&mut self) -> Health {
        let twai = TWAI0::regs();
        let bus_off = twai.status().read().bus_off_st().bit();
        // Bus-off puts the controller in reset mode, and leaving that starts the recovery.
        if bus_off && twai.mode().read().reset_mode().bit() {
            twai.cmd().write(|w| w.abort_tx().set_bit());
            twai.mode().modify(|_, w| w.reset_mode().clear_bit());
        }
        let tx_errors = twai.tx_err_cnt().read().tx_err_cnt().bits();
        let rx_errors = twai.rx_err_cnt().read().rx_err_cnt().bits();
        Health {
            lost_frames: inbox::take_loss(),
            error_passive: tx_errors.max(rx_errors) >= PASSIVE_FROM,
            bus_off,
        }
    }
}

#[esp_hal::handler]
fn on_receive() {
    let twai = TWAI0::regs();
    // Reading clears the other causes. That of reception lasts until the FIFO is empty.
    twai.int_raw().read();
    while twai.rx_message_cnt().read().rx_message_counter().bits() != 0 {
        if twai.status().read().miss_st().bit() {
            twai.cmd().write(|w| w.clr_overrun().set_bit());
            inbox::note_loss();
        } else {
            let byte = |index| twai.data(index).read().bits() as u8;
            let is_extended = byte(0) & 0x80 != 0;
            let data_start = if is_extended { 5 } else { 3 };
            inbox::deliver(&Received {
                id: u32::from_be_bytes([1, 2, 3, 4].map(byte)) >> 3,
                is_extended,
                is_remote: byte(0) & 0x40 != 0,
                dlc: byte(0) & 0xF,
                data: core::array::from_fn(|index| byte(data_start + index)),
            });
        }
        twai.cmd().write(|w| w.release_buf().set_bit());
    }
}
