//! The MCP25625, whose controller is an MCP2515, on SPI.
//!
//! It has room for two frames, and the shortest takes 47 µs at 1 Mbit/s. So each is fetched with
//! one transfer, of at most 14 bytes, and no other transfer is longer.

use core::cell::RefCell;

use critical_section::Mutex;
use edsmith_runtime::{BitRate, Frame};
use embedded_hal::digital::{InputPin, OutputPin};
use embedded_hal::spi::SpiBus;
use rp2040_hal::gpio::Interrupt::LevelLow;
use rp2040_hal::pac::{self, interrupt};

use crate::board::{Alert, CAN_CLOCK_HZ, Select, Spi};
use crate::firmware::Health;
use crate::inbox::{self, Received};
use crate::timing::Timings;

/// A quantum is two cycles of the crystal, times the prescaler.
static TIMINGS: Timings = Timings::new(CAN_CLOCK_HZ / 2, 64);
static CHIP: Mutex<RefCell<Option<Chip>>> = Mutex::new(RefCell::new(None));

// Instructions.
const WRITE: u8 = 0x02;
const READ: u8 = 0x03;
const MODIFY: u8 = 0x05;
const LOAD_TX0: u8 = 0x40;
const SEND_TX0: u8 = 0x81;
const READ_RX: [u8; 2] = [0x90, 0x94];
const READ_STATUS: u8 = 0xA0;

// Registers, and their bits.
/// The second byte of filters 0 and 1, for buffer 0, and of 2 and 3, for buffer 1.
const FILTER_KINDS: [(u8, u8); 4] = [(0x01, 0), (0x05, EXTENDED), (0x09, 0), (0x11, EXTENDED)];
const CANSTAT: u8 = 0x0E;
const CANCTRL: u8 = 0x0F;
const MODE: u8 = 0xE0;
const CONFIGURATION: u8 = 0x80;
const ABORT_ALL: u8 = 0x10;
const MASKS: u8 = 0x20;
/// CNF2, CNF1 and CANINTE follow it.
const CNF3: u8 = 0x28;
const OWN_PHASE_2: u8 = 0x80;
const RX_INTERRUPTS: u8 = 0x03;
const EFLG: u8 = 0x2D;
const PASSIVE: u8 = 0x18;
const BUS_OFF: u8 = 0x20;
const OVERFLOW: u8 = 0xC0;
const RXB0CTRL: u8 = 0x60;
const ROLLOVER: u8 = 0x04;
const STATUS_TX0_PENDING: u8 = 0x04;

// Bits in the second and the fifth byte of a frame's header.
const EXTENDED: u8 = 0x08;
const STANDARD_REMOTE: u8 = 0x10;
const EXTENDED_REMOTE: u8 = 0x40;

pub struct Chip {
    pub spi: Spi,
    pub select: Select,
    pub alert: Alert,
}

impl Chip {
    fn transaction<T>(&mut self, transfers: impl FnOnce(&mut Spi) -> T) -> T {
        let Ok(()) = self.select.set_low();
        let result = transfers(&mut self.spi);
        let Ok(()) = self.select.set_high();
        result
    }

    /// Sends the bytes, and gives the last one that comes back.
    fn exchange<const N: usize>(&mut self, mut bytes: [u8; N]) -> u8 {
        let Ok(()) = self.transaction(|spi| spi.transfer_in_place(&mut bytes));
        bytes[N - 1]
    }

    fn is_idle(&mut self) -> bool {
        self.exchange([READ_STATUS, 0]) & STATUS_TX0_PENDING == 0
    }

    /// Reads a receive buffer, which also frees it.
    fn fetch(&mut self, instruction: u8) -> Received {
        let (mut header, mut data) = ([instruction, 0, 0, 0, 0, 0], [0; 8]);
        let Ok(()) = self.transaction(|spi| {
            spi.transfer_in_place(&mut header)?;
            spi.transfer_in_place(&mut data[..usize::from(header[5] & 0xF).min(8)])
        });
        let [_, high, low, extension @ .., length] = header;
        let bits = u32::from_be_bytes([high, low, extension[0], extension[1]]);
        let is_extended = low & EXTENDED != 0;
        Received {
            id: ((bits >> 21) << 18) | (bits & 0x3_FFFF),
            is_extended,
            is_remote: match is_extended {
                true => length & EXTENDED_REMOTE != 0,
                false => low & STANDARD_REMOTE != 0,
            },
            dlc: length & 0xF,
            data,
        }
    }
}

fn with_chip<T: Default>(work: impl FnOnce(&mut Chip) -> T) -> T {
    critical_section::with(|cs| CHIP.borrow_ref_mut(cs).as_mut().map(work)).unwrap_or_default()
}

pub struct Can(());

impl Can {
    /// Takes a chip that has just been reset. It stays off the bus until it has a rate.
    pub fn new(mut chip: Chip) -> Self {
        // Open masks pass every frame. The mode without filters would also pass broken ones.
        chip.exchange([WRITE, MASKS, 0, 0, 0, 0, 0, 0, 0, 0]);
        for (filter, kind) in FILTER_KINDS {
            chip.exchange([WRITE, filter, kind]);
        }
        chip.exchange([WRITE, RXB0CTRL, ROLLOVER]);
        chip.alert.set_interrupt_enabled(LevelLow, true);
        critical_section::with(|cs| CHIP.replace(cs, Some(chip)));
        // SAFETY: all that the handler shares is behind a critical section.
        unsafe { pac::NVIC::unmask(pac::Interrupt::IO_IRQ_BANK0) };
        Self(())
    }

    pub fn reaches(rate: BitRate) -> bool {
        TIMINGS.of(rate).is_some()
    }

    /// Drops the frame that waits, and joins the bus at this rate.
    pub fn set_bit_rate(&mut self, rate: BitRate) {
        let Some(timing) = TIMINGS.of(rate) else {
            return;
        };
        let (propagation, phase_1) = (timing.before / 2, timing.before.div_ceil(2));
        let cnf1 = ((timing.jump_width() - 1) << 6) | (timing.prescaler - 1) as u8;
        let cnf2 = OWN_PHASE_2 | ((phase_1 - 1) << 3) | (propagation - 1);
        with_chip(|chip| {
            chip.exchange([WRITE, CANCTRL, CONFIGURATION | ABORT_ALL]);
            while chip.exchange([READ, CANSTAT, 0]) & MODE != CONFIGURATION {}
            chip.exchange([WRITE, CNF3, timing.after - 1, cnf2, cnf1, RX_INTERRUPTS]);
            // The normal mode, in which the chip comes back from bus-off unasked.
            chip.exchange([WRITE, CANCTRL, 0]);
        });
    }

    pub fn receive(&mut self) -> Option<Frame> {
        inbox::take()
    }

    /// Takes the frame if there is room. One buffer of the three is used, which keeps the order.
    pub fn send(&mut self, frame: &Frame) -> bool {
        if !self.is_idle() {
            return false;
        }
        let (id, data) = (frame.raw_id(), frame.data());
        let bits = match frame.is_extended() {
            true => ((id >> 18) << 21) | (u32::from(EXTENDED) << 16) | (id & 0x3_FFFF),
            false => id << 21,
        };
        let mut load = [LOAD_TX0; 14];
        load[1..5].copy_from_slice(&bits.to_be_bytes());
        load[5] = data.len() as u8;
        load[6..][..data.len()].copy_from_slice(data);
        with_chip(|chip| chip.exchange(load));
        with_chip(|chip| chip.exchange([SEND_TX0]));
        true
    }

    /// Whether every frame has left.
    pub fn is_idle(&mut self) -> bool {
        with_chip(Chip::is_idle)
    }

    pub fn health(&mut self) -> Health {
        let flags = with_chip(|chip| chip.exchange([READ, EFLG, 0]));
        if flags & OVERFLOW != 0 {
            with_chip(|chip| chip.exchange([MODIFY, EFLG, flags & OVERFLOW, 0]));
            inbox::note_loss();
        }
        Health {
            lost_frames: inbox::take_loss(),
            error_passive: flags & PASSIVE != 0,
            bus_off: flags & BUS_OFF != 0,
        }
    }
}

#[interrupt]
fn IO_IRQ_BANK0() {
    with_chip(|chip| {
        while chip.alert.is_low() == Ok(true) {
            // Buffer 1 fills only while buffer 0 is full, so its frame is the later one.
            let full = chip.exchange([READ_STATUS, 0]);
            for (buffer, instruction) in READ_RX.into_iter().enumerate() {
                if full & (1 << buffer) != 0 {
                    inbox::deliver(&chip.fetch(instruction));
                }
            }
        }
    });
}
