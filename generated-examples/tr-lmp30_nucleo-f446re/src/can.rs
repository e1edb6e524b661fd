//! The bxCAN controller. The `bxcan` crate would send by priority, where CANopen needs order.

use edsmith_runtime::{BitRate, Frame};
use stm32f4xx_hal::pac::{self, interrupt};

use crate::board::CAN_CLOCK_HZ;
use crate::firmware::Health;
use crate::inbox::{self, Received};
use crate::timing::Timings;

type Registers = pac::CAN1;

static TIMINGS: Timings = Timings::new(CAN_CLOCK_HZ, 1024);

// Bits of a mailbox's identifier register, which has the 29 bits of the identifier above them.
const REQUEST: u32 = 1 << 0;
const REMOTE: u32 = 1 << 1;
const EXTENDED: u32 = 1 << 2;

/// The bits of TSR that say which of the three mailboxes are empty.
const EMPTY: u32 = 0b111 << 26;

pub struct Can(Registers);

impl Can {
    /// Takes a controller that has its clock and pins. It stays off the bus until it has a rate.
    pub fn new(can: Registers) -> Self {
        // Filter 0 passes everything to FIFO 0: a node's identifiers can change at any time.
        // SAFETY: the filter registers take any value, and the handler shares only the inbox.
        unsafe {
            can.fs1r().write(|w| w.bits(1));
            can.fb(0).fr1().write(|w| w.bits(0));
            can.fb(0).fr2().write(|w| w.bits(0));
            can.fa1r().write(|w| w.bits(1));
            pac::NVIC::unmask(pac::Interrupt::CAN1_RX0);
        }
        can.fmr().modify(|_, w| w.finit().clear_bit());
        can.ier().write(|w| w.fmpie0().set_bit());
        Self(can)
    }

    pub fn reaches(rate: BitRate) -> bool {
        TIMINGS.of(rate).is_some()
    }

    /// Drops the frames that wait, and joins the bus at this rate.
    pub fn set_bit_rate(&mut self, rate: BitRate) {
        let Some(timing) = TIMINGS.of(rate) else {
            return;
        };
        let can = &self.0;
        can.tsr().write(|w| {
            w.abrq0().set_bit();
            w.abrq1().set_bit();
            w.abrq2().set_bit()
        });
        can.mcr().write(|w| {
            // Send in the order of request, and come back from bus-off unasked.
            w.txfp().set_bit().abom().set_bit();
            w.sleep().clear_bit().inrq().set_bit()
        });
        while can.msr().read().inak().bit_is_clear() {}
        // SAFETY: `Timings` keeps each value within its field.
        can.btr().write(|w| unsafe {
            w.brp().bits(timing.prescaler - 1);
            w.ts1().bits(timing.before - 1);
            w.ts2().bits(timing.after - 1);
            w.sjw().bits(timing.jump_width() - 1)
        });
        // The controller joins once the bus is quiet. To wait for that would hang on a dead bus.
        can.mcr().modify(|_, w| w.inrq().clear_bit());
    }

    pub fn receive(&mut self) -> Option<Frame> {
        inbox::take()
    }

    /// Takes the frame if there is room.
    pub fn send(&mut self, frame: &Frame) -> bool {
        let status = self.0.tsr().read();
        if status.bits() & EMPTY == 0 {
            return false;
        }
        let mailbox = self.0.tx(usize::from(status.code().bits().min(2)));
        let id = match frame.is_extended() {
            true => (frame.raw_id() << 3) | EXTENDED,
            false => frame.raw_id() << 21,
        };
        let shift_in = |data: u64, &byte| (data << 8) | u64::from(byte);
        let data = frame.data().iter().rev().fold(0, shift_in);
        // SAFETY: these registers take any value, and the length is at most 8.
        unsafe {
            mailbox.tdtr().write(|w| w.bits(frame.data().len() as u32));
            mailbox.tdlr().write(|w| w.bits(data as u32));
            mailbox.tdhr().write(|w| w.bits((data >> 32) as u32));
            mailbox.tir().write(|w| w.bits(id | REQUEST));
        }
        true
    }

    /// Whether every frame has left.
    pub fn is_idle(&mut self) -> bool {
        self.0.tsr().read().bits() & EMPTY == EMPTY
    }

    pub fn health(&mut self) -> Health {
        let errors = self.0.esr().read();
        Health {
            lost_frames: inbox::take_loss(),
            error_passive: errors.epvf().bit(),
            bus_off: errors.boff().bit(),
        }
    }
}

#[interrupt]
fn CAN1_RX0() {
    // SAFETY: only this handler uses the registers of FIFO 0.
    let can = unsafe { Registers::steal() };
    loop {
        let status = can.rf0r().read();
        if status.fovr().bit() {
            can.rf0r().write(|w| w.fovr().clear());
            inbox::note_loss();
        }
        // The count is out of date until the last release has been carried out.
        if status.rfom().bit() {
            continue;
        }
        if status.fmp().bits() == 0 {
            return;
        }
        let mailbox = can.rx(0);
        let id = mailbox.rir().read().bits();
        let low = u64::from(mailbox.rdlr().read().bits());
        let high = u64::from(mailbox.rdhr().read().bits());
        let dlc = mailbox.rdtr().read().dlc().bits();
        can.rf0r().write(|w| w.rfom().release());
        inbox::deliver(&Received {
            id: id >> 3,
            is_extended: id & EXTENDED != 0,
            is_remote: id & REMOTE != 0,
            dlc,
            data: ((high << 32) | low).to_le_bytes(),
        });
    }
}
