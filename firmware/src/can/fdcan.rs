//! ST's FDCAN, by chapter 44 of RM0440. Embassy's driver neither changes the rate nor tells of losses.

use edsmith_runtime::{BitRate, Frame};

use super::mailbox::{Mailbox, flag};
use super::{Can, Health, Inbox, Timings};
use crate::registers::Registers;

// Each register, and then its bits.
const CCCR: usize = 0x18;
const INITIALISE: u32 = 1 << 0;
const CONFIGURE: u32 = 1 << 1;

const NBTP: usize = 0x1C;

const PSR: usize = 0x44;
const ERROR_PASSIVE: u32 = 1 << 5;
const BUS_OFF: u32 = 1 << 7;

// The flags of the interrupts, and their enable bits.
const IR: usize = 0x50;
const IE: usize = 0x54;
const RECEIVED: u32 = 1 << 0;
const LOST: u32 = 1 << 2;

const ILE: usize = 0x5C;
const LINE_0: u32 = 1 << 0;

const RXF0S: usize = 0x90;
const FILL_LEVEL: u32 = 0xF;
const GET_INDEX_SHIFT: u32 = 8;
const RXF0A: usize = 0x94;

const TXFQS: usize = 0xC4;
const PUT_INDEX_SHIFT: u32 = 16;
const FULL: u32 = 1 << 21;
const TXBRP: usize = 0xC8;
const TXBAR: usize = 0xCC;

// The message RAM.
const RX_ELEMENTS: usize = 0x0B0;
const TX_ELEMENTS: usize = 0x278;
const ELEMENT_SIZE: usize = 72;
// The words of an element. The first has the identifier, and these bits above it.
const IDENTIFIER: usize = 0;
const REMOTE: u32 = 1 << 29;
const EXTENDED: u32 = 1 << 30;
const LENGTH: usize = 4;
const LENGTH_SHIFT: u32 = 16;
const DATA_LOW: usize = 8;
const DATA_HIGH: usize = 12;

/// The FDCAN of an STM32G4, for classic frames.
///
/// It must be as a reset leaves it: then it has no filters, and sends in order.
pub struct FdCan {
    registers: Registers,
    messages: Registers,
    timings: Timings,
    inbox: &'static Inbox,
}

impl FdCan {
    /// A controller whose kernel clock has `clock_hz`.
    ///
    /// # Safety
    ///
    /// The addresses must be those of an FDCAN which nothing else drives, and of its message RAM.
    #[allow(unsafe_code)]
    pub const unsafe fn new(
        address: usize,
        message_ram: usize,
        clock_hz: u32,
        inbox: &'static Inbox,
    ) -> Self {
        // SAFETY: the caller vouches for both blocks, and all offsets are those of their manual.
        let (registers, messages) = unsafe { (Registers::at(address), Registers::at(message_ram)) };
        Self {
            registers,
            messages,
            timings: Timings::new(clock_hz, 512),
            inbox,
        }
    }

    /// Moves frames to the inbox. Call it from the interrupt of line 0.
    pub fn on_interrupt(&self) {
        let can = self.registers;
        // The flags are cleared first, so that no later frame goes unnoticed.
        let flags = can.read(IR) & (RECEIVED | LOST);
        can.write(IR, flags);
        if flags & LOST != 0 {
            self.inbox.note_loss();
        }
        while can.has(RXF0S, FILL_LEVEL) {
            let index = (can.read(RXF0S) >> GET_INDEX_SHIFT) & 0b11;
            let element = RX_ELEMENTS + ELEMENT_SIZE * index as usize;
            let word = |at| self.messages.read(element + at);
            let id = word(IDENTIFIER);
            let mailbox = Mailbox {
                id: id & (REMOTE - 1),
                is_extended: id & EXTENDED != 0,
                is_remote: id & REMOTE != 0,
                length_code: (word(LENGTH) >> LENGTH_SHIFT) as u8 & 0xF,
                data: (u64::from(word(DATA_HIGH)) << 32) | u64::from(word(DATA_LOW)),
            };
            can.write(RXF0A, index);
            mailbox.deliver_to(self.inbox);
        }
    }
}

impl Can for &FdCan {
    fn reaches(&self, rate: BitRate) -> bool {
        self.timings.of(rate).is_some()
    }

    fn set_bit_rate(&mut self, rate: BitRate) {
        let (can, Some(timing)) = (self.registers, self.timings.of(rate)) else {
            return;
        };
        can.write(CCCR, INITIALISE);
        while !can.has(CCCR, INITIALISE) {}
        // This also empties the FIFOs.
        can.write(CCCR, INITIALISE | CONFIGURE);
        let field = |count: u8, shift: u32| (u32::from(count) - 1) << shift;
        let quanta = field(timing.after, 0) | field(timing.before, 8);
        let prescaler = (u32::from(timing.prescaler) - 1) << 16;
        can.write(NBTP, quanta | prescaler | field(timing.jump_width(), 25));
        can.write(IE, RECEIVED | LOST);
        can.write(ILE, LINE_0);
        can.write(CCCR, 0);
    }

    fn receive(&mut self) -> Option<Frame> {
        self.inbox.take()
    }

    fn send(&mut self, frame: &Frame) -> bool {
        let (status, frame) = (self.registers.read(TXFQS), Mailbox::of(frame));
        if status & FULL != 0 {
            return false;
        }
        let index = (status >> PUT_INDEX_SHIFT) & 0b11;
        let element = TX_ELEMENTS + ELEMENT_SIZE * index as usize;
        let write = |at, word| self.messages.write(element + at, word);
        let kind = flag(frame.is_extended, EXTENDED) | flag(frame.is_remote, REMOTE);
        write(IDENTIFIER, frame.id | kind);
        write(LENGTH, u32::from(frame.length_code) << LENGTH_SHIFT);
        write(DATA_LOW, frame.data as u32);
        write(DATA_HIGH, (frame.data >> 32) as u32);
        self.registers.write(TXBAR, 1 << index);
        true
    }

    fn is_idle(&mut self) -> bool {
        self.registers.read(TXBRP) == 0
    }

    fn health(&mut self) -> Health {
        let status = self.registers.read(PSR);
        let bus_off = status & BUS_OFF != 0;
        // Bus-off starts an initialisation, and ending that starts the recovery.
        if bus_off && self.registers.has(CCCR, INITIALISE) {
            self.registers.write(CCCR, 0);
        }
        Health {
            lost_frames: self.inbox.take_loss(),
            error_passive: status & ERROR_PASSIVE != 0,
            bus_off,
        }
    }
}
