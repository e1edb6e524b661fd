//! Espressif's TWAI. The driver of esp-hal neither changes the rate nor goes on after an overrun.

use edsmith_runtime::{BitRate, Frame};

use super::mailbox::{Mailbox, flag};
use super::{Can, Health, Inbox, Timings};
use crate::registers::Registers;

// Each register, and then its bits.
const MODE: usize = 0x00;
const RESET: u32 = 1 << 0;
const SINGLE_FILTER: u32 = 1 << 3;

const CMD: usize = 0x04;
const SEND: u32 = 1 << 0;
const ABORT: u32 = 1 << 1;
const RELEASE: u32 = 1 << 2;
const CLEAR_OVERRUN: u32 = 1 << 3;

const STATUS: usize = 0x08;
const TX_BUFFER_FREE: u32 = 1 << 2;
const BUS_OFF: u32 = 1 << 7;
const FRAME_MISSED: u32 = 1 << 8;

const INT_RAW: usize = 0x0C;
const INT_ENA: usize = 0x10;
const ON_RECEPTION: u32 = 1 << 0;

const BUS_TIMING_0: usize = 0x18;
const BUS_TIMING_1: usize = 0x1C;

const RX_ERR_CNT: usize = 0x38;
const TX_ERR_CNT: usize = 0x3C;
const PASSIVE_FROM: u8 = 128;

/// 13 registers of one byte each: a frame, or in reset mode the filter's code and mask.
const DATA: usize = 0x40;
// The first byte of a frame has these bits, and the length code.
const REMOTE: u8 = 1 << 6;
const EXTENDED: u8 = 1 << 7;

const RX_MESSAGE_CNT: usize = 0x74;
const FRAME_COUNT: u32 = 0x7F;

/// The TWAI of an ESP32-C3.
pub struct Twai {
    registers: Registers,
    timings: Timings,
    inbox: &'static Inbox,
}

impl Twai {
    /// A controller whose clock has `clock_hz`.
    ///
    /// # Safety
    ///
    /// `address` must be that of a TWAI which nothing else drives.
    #[allow(unsafe_code)]
    pub const unsafe fn new(address: usize, clock_hz: u32, inbox: &'static Inbox) -> Self {
        Self {
            // SAFETY: the caller vouches for the block, and all offsets are those of its manual.
            registers: unsafe { Registers::at(address) },
            // A quantum is two cycles of the clock, times the prescaler.
            timings: Timings::new(clock_hz / 2, 8192),
            inbox,
        }
    }

    /// Moves frames to the inbox. Call it from the controller's interrupt.
    pub fn on_interrupt(&self) {
        let twai = self.registers;
        // Reading clears the other causes. That of reception lasts until the FIFO is empty.
        twai.read(INT_RAW);
        while twai.has(RX_MESSAGE_CNT, FRAME_COUNT) {
            if twai.has(STATUS, FRAME_MISSED) {
                twai.write(CMD, CLEAR_OVERRUN);
                self.inbox.note_loss();
            } else {
                self.fetch().deliver_to(self.inbox);
            }
            twai.write(CMD, RELEASE);
        }
    }

    fn fetch(&self) -> Mailbox {
        let byte = |index: usize| self.registers.read(DATA + 4 * index) as u8;
        let is_extended = byte(0) & EXTENDED != 0;
        let data = core::array::from_fn(|index| byte(data_start(is_extended) + index));
        Mailbox {
            id: u32::from_be_bytes([1, 2, 3, 4].map(byte)) >> 3,
            is_extended,
            is_remote: byte(0) & REMOTE != 0,
            length_code: byte(0) & 0xF,
            data: u64::from_le_bytes(data),
        }
    }

    fn write_data(&self, start: usize, bytes: &[u8]) {
        for (index, &byte) in (start..).zip(bytes) {
            self.registers.write(DATA + 4 * index, byte.into());
        }
    }
}

/// The data follows the first byte, and an identifier of two or four.
fn data_start(is_extended: bool) -> usize {
    if is_extended { 5 } else { 3 }
}

impl Can for &Twai {
    fn reaches(&self, rate: BitRate) -> bool {
        self.timings.of(rate).is_some()
    }

    fn set_bit_rate(&mut self, rate: BitRate) {
        const ANY_FRAME: [u8; 8] = [0, 0, 0, 0, 0xFF, 0xFF, 0xFF, 0xFF];
        let (twai, Some(timing)) = (self.registers, self.timings.of(rate)) else {
            return;
        };
        // The other bits of the mode can be written only once the reset is in force.
        twai.write(MODE, RESET);
        twai.write(MODE, RESET | SINGLE_FILTER);
        let field = |count: u8, shift: u32| (u32::from(count) - 1) << shift;
        let prescaler = u32::from(timing.prescaler) - 1;
        twai.write(BUS_TIMING_0, prescaler | field(timing.jump_width(), 14));
        twai.write(
            BUS_TIMING_1,
            field(timing.before, 0) | field(timing.after, 4),
        );
        self.write_data(0, &ANY_FRAME);
        twai.write(TX_ERR_CNT, 0);
        twai.write(RX_ERR_CNT, 0);
        twai.read(INT_RAW);
        twai.write(INT_ENA, ON_RECEPTION);
        twai.write(MODE, SINGLE_FILTER);
    }

    fn receive(&mut self) -> Option<Frame> {
        self.inbox.take()
    }

    fn send(&mut self, frame: &Frame) -> bool {
        if !self.is_idle() || self.registers.has(STATUS, BUS_OFF) {
            return false;
        }
        let frame = Mailbox::of(frame);
        let kind = flag(frame.is_extended, EXTENDED) | flag(frame.is_remote, REMOTE);
        self.write_data(0, &[kind | frame.length_code]);
        self.write_data(1, &(frame.id << 3).to_be_bytes());
        self.write_data(data_start(frame.is_extended), &frame.data.to_le_bytes());
        self.registers.write(CMD, SEND);
        true
    }

    fn is_idle(&mut self) -> bool {
        self.registers.has(STATUS, TX_BUFFER_FREE)
    }

    fn health(&mut self) -> Health {
        let twai = self.registers;
        let bus_off = twai.has(STATUS, BUS_OFF);
        // Bus-off puts the controller in reset mode, and leaving that starts the recovery.
        if bus_off && twai.has(MODE, RESET) {
            twai.write(CMD, ABORT);
            twai.write(MODE, SINGLE_FILTER);
        }
        let errors = (twai.read(TX_ERR_CNT) as u8).max(twai.read(RX_ERR_CNT) as u8);
        Health {
            lost_frames: self.inbox.take_loss(),
            error_passive: errors >= PASSIVE_FROM,
            bus_off,
        }
    }
}

/// No emulator has this controller, so its layouts are checked on plain memory.
#[cfg(test)]
#[allow(unsafe_code)]
mod tests {
    use core::cell::Cell;

    use super::*;

    fn on_memory(test: impl FnOnce(&Twai, &[Cell<u32>])) {
        static INBOX: Inbox = Inbox::new();
        let memory = [const { Cell::new(0) }; 32];
        // SAFETY: the cells are as large as the block, and outlive the driver.
        let twai = unsafe { Twai::new(memory.as_ptr().expose_provenance(), 80_000_000, &INBOX) };
        memory[2].set(0b100);
        test(&twai, &memory);
    }

    #[test]
    fn frames_are_laid_out_as_in_an_sja1000() {
        for (text, bytes) in [
            ("5FF#0102", &[0x02_u8, 0xBF, 0xE0, 1, 2][..]),
            ("12345678#09", &[0x81, 0x91, 0xA2, 0xB3, 0xC0, 9]),
            ("701#R1", &[0x41, 0xE0, 0x20]),
        ] {
            on_memory(|mut twai, memory| {
                let frame = text.parse().unwrap();
                assert!(twai.send(&frame));
                let written = memory[16..][..bytes.len()].iter().map(Cell::get);
                assert!(written.eq(bytes.iter().map(|&it| u32::from(it))), "{text}");
                assert_eq!(twai.fetch().frame(), Some(frame));
            });
        }
    }

    #[test]
    fn the_timing_registers_give_the_rate() {
        on_memory(|mut twai, memory| {
            twai.set_bit_rate(BitRate::Kbit250);
            // 16 quanta of 20 cycles: 13 before the sample point, and 2 after it.
            assert_eq!((memory[6].get(), memory[7].get()), (10 - 1, 0x1C));
            assert_eq!(memory[0].get() & 0b111, 0, "the normal mode");
        });
    }
}
