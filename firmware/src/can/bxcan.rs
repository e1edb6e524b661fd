//! ST's bxCAN, by chapter 24 of RM0008. The `bxcan` crate would send by priority, not in order.

use edsmith_runtime::{BitRate, Frame};

use super::mailbox::{Mailbox, flag};
use super::{Can, Health, Inbox, Timings};
use crate::registers::Registers;

// Each register, and then its bits.
const MCR: usize = 0x00;
const INITIALISE: u32 = 1 << 0;
const SEND_IN_ORDER: u32 = 1 << 2;
const LEAVE_BUS_OFF: u32 = 1 << 6;
const FREEZE_ON_DEBUG: u32 = 1 << 16;

const MSR: usize = 0x04;
const IS_INITIALISING: u32 = 1 << 0;

const TSR: usize = 0x08;
const ABORT_ALL: u32 = 0x0080_8080;
const NEXT_MAILBOX_SHIFT: u32 = 24;
const EMPTY_MAILBOXES: u32 = 0b111 << 26;

const RF0R: usize = 0x0C;
const PENDING_FRAMES: u32 = 0b11;
const OVERRUN: u32 = 1 << 4;
const RELEASE: u32 = 1 << 5;

const IER: usize = 0x14;
const ON_FRAME_IN_FIFO_0: u32 = 1 << 1;

const ESR: usize = 0x18;
const ERROR_PASSIVE: u32 = 1 << 1;
const BUS_OFF: u32 = 1 << 2;

const BTR: usize = 0x1C;

const TX_MAILBOXES: usize = 0x180;
const RX_MAILBOX: usize = 0x1B0;
const MAILBOX_SIZE: usize = 16;
// The words of a mailbox. The first has these bits, and the identifier above them.
const IDENTIFIER: usize = 0;
const REQUEST: u32 = 1 << 0;
const REMOTE: u32 = 1 << 1;
const EXTENDED: u32 = 1 << 2;
const LENGTH: usize = 4;
const DATA_LOW: usize = 8;
const DATA_HIGH: usize = 12;

const FMR: usize = 0x200;
const SET_UP_FILTERS: u32 = 1 << 0;
// These two have a bit for each filter: it is 32 bits wide, and it is active.
const FS1R: usize = 0x20C;
const FA1R: usize = 0x21C;
const FILTER_0: u32 = 1 << 0;
const FILTER_0_MASK: usize = 0x244;

/// The bxCAN of an STM32F1 or F4. Where a chip has two, it is the first, which owns the filters.
pub struct BxCan {
    registers: Registers,
    timings: Timings,
    inbox: &'static Inbox,
}

impl BxCan {
    /// A controller whose clock has `clock_hz`.
    ///
    /// # Safety
    ///
    /// `address` must be that of a bxCAN which nothing else drives.
    #[allow(unsafe_code)]
    pub const unsafe fn new(address: usize, clock_hz: u32, inbox: &'static Inbox) -> Self {
        Self {
            // SAFETY: the caller vouches for the block, and all offsets are those of its manual.
            registers: unsafe { Registers::at(address) },
            timings: Timings::new(clock_hz, 1024),
            inbox,
        }
    }

    /// Moves frames to the inbox. Call it from the interrupt of receive FIFO 0.
    pub fn on_interrupt(&self) {
        let can = self.registers;
        loop {
            let status = can.read(RF0R);
            if status & OVERRUN != 0 {
                can.write(RF0R, OVERRUN);
                self.inbox.note_loss();
            }
            // The count is out of date until the last release has been carried out.
            if status & RELEASE != 0 {
                continue;
            }
            if status & PENDING_FRAMES == 0 {
                return;
            }
            let word = |at| can.read(RX_MAILBOX + at);
            let id = word(IDENTIFIER);
            let mailbox = Mailbox {
                id: id >> 3,
                is_extended: id & EXTENDED != 0,
                is_remote: id & REMOTE != 0,
                length_code: word(LENGTH) as u8 & 0xF,
                data: (u64::from(word(DATA_HIGH)) << 32) | u64::from(word(DATA_LOW)),
            };
            can.write(RF0R, RELEASE);
            mailbox.deliver_to(self.inbox);
        }
    }

    /// Passes everything to FIFO 0, as a node's identifiers can change at any time.
    fn open_filter(&self) {
        let can = self.registers;
        let others = can.read(FMR) & !SET_UP_FILTERS;
        can.write(FMR, others | SET_UP_FILTERS);
        can.write(FS1R, can.read(FS1R) | FILTER_0);
        can.write(FILTER_0_MASK, 0);
        can.write(FA1R, can.read(FA1R) | FILTER_0);
        can.write(FMR, others);
    }
}

impl Can for &BxCan {
    fn reaches(&self, rate: BitRate) -> bool {
        self.timings.of(rate).is_some()
    }

    fn set_bit_rate(&mut self, rate: BitRate) {
        const MODE: u32 = SEND_IN_ORDER | LEAVE_BUS_OFF | FREEZE_ON_DEBUG;
        let (can, Some(timing)) = (self.registers, self.timings.of(rate)) else {
            return;
        };
        can.write(TSR, ABORT_ALL);
        can.write(MCR, MODE | INITIALISE);
        while !can.has(MSR, IS_INITIALISING) {}
        let field = |count: u8, shift: u32| (u32::from(count) - 1) << shift;
        let quanta = field(timing.before, 16) | field(timing.after, 20);
        let prescaler = u32::from(timing.prescaler) - 1;
        can.write(BTR, prescaler | quanta | field(timing.jump_width(), 24));
        self.open_filter();
        can.write(IER, ON_FRAME_IN_FIFO_0);
        // The controller joins once the bus is quiet. To wait for that would hang on a dead bus.
        can.write(MCR, MODE);
    }

    fn receive(&mut self) -> Option<Frame> {
        self.inbox.take()
    }

    fn send(&mut self, frame: &Frame) -> bool {
        let (can, frame) = (self.registers, Mailbox::of(frame));
        let status = can.read(TSR);
        if status & EMPTY_MAILBOXES == 0 {
            return false;
        }
        let at = TX_MAILBOXES + MAILBOX_SIZE * ((status >> NEXT_MAILBOX_SHIFT) as usize & 0b11);
        let kind = flag(frame.is_extended, EXTENDED) | flag(frame.is_remote, REMOTE);
        can.write(at + LENGTH, frame.length_code.into());
        can.write(at + DATA_LOW, frame.data as u32);
        can.write(at + DATA_HIGH, (frame.data >> 32) as u32);
        can.write(at + IDENTIFIER, (frame.id << 3) | kind | REQUEST);
        true
    }

    fn is_idle(&mut self) -> bool {
        self.registers.read(TSR) & EMPTY_MAILBOXES == EMPTY_MAILBOXES
    }

    fn health(&mut self) -> Health {
        let errors = self.registers.read(ESR);
        Health {
            lost_frames: self.inbox.take_loss(),
            error_passive: errors & ERROR_PASSIVE != 0,
            bus_off: errors & BUS_OFF != 0,
        }
    }
}
