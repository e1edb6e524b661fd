//! Microchip's MCP2515, by its data sheet DS20001801J.
//!
//! It has room for two frames, and the shortest takes 47 µs at 1 Mbit/s. So each is fetched with
//! one transfer, of at most 14 bytes, and no other transfer is longer.

use core::cell::RefCell;

use critical_section::Mutex;
use edsmith_runtime::{BitRate, Frame};
use embedded_hal::digital::{InputPin, OutputPin};
use embedded_hal::spi::SpiBus;

use super::mailbox::{Mailbox, flag};
use super::{Can, Health, Inbox, Timings};

// Instructions.
const WRITE: u8 = 0x02;
const READ: u8 = 0x03;
const MODIFY: u8 = 0x05;
const LOAD_TX0: u8 = 0x40;
const SEND_TX0: u8 = 0x81;
const READ_RX: [u8; 2] = [0x90, 0x94];
const READ_STATUS: u8 = 0xA0;
const STATUS_TX0_PENDING: u8 = 0x04;

// Each register, and then its bits.
/// The second byte of filters 0 and 1, for buffer 0, and of 2 and 3, for buffer 1.
const FILTER_KINDS: [(u8, u8); 4] = [(0x01, 0), (0x05, EXTENDED), (0x09, 0), (0x11, EXTENDED)];
const MASKS: u8 = 0x20;

const CANSTAT: u8 = 0x0E;
const CANCTRL: u8 = 0x0F;
const MODE: u8 = 0xE0;
const CONFIGURATION: u8 = 0x80;
const NORMAL: u8 = 0x00;
const ABORT_ALL: u8 = 0x10;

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

// Bits in the second and the fifth byte of a frame's header.
const EXTENDED: u8 = 0x08;
const STANDARD_REMOTE: u8 = 0x10;
const REMOTE: u8 = 0x40;
/// The part of an identifier that only an extended one has. It follows the bits above.
const EXTENSION: u32 = 0x3_FFFF;

/// An MCP2515 or MCP25625, on an SPI bus of its own at up to 10 MHz.
///
/// It takes the pins for chip select and for its interrupt. A transfer that fails counts as a lost
/// frame.
pub struct Mcp2515<Spi, Select, Alert> {
    chip: Mutex<RefCell<Option<Chip<Spi, Select, Alert>>>>,
    timings: Timings,
    inbox: &'static Inbox,
}

struct Chip<Spi, Select, Alert> {
    spi: Spi,
    select: Select,
    alert: Alert,
}

/// Each method gives `None` if the bus or a pin fails.
impl<Spi: SpiBus, Select: OutputPin, Alert: InputPin> Chip<Spi, Select, Alert> {
    fn transaction(
        &mut self,
        transfers: impl FnOnce(&mut Spi) -> Result<(), Spi::Error>,
    ) -> Option<()> {
        self.select.set_low().ok()?;
        let result = transfers(&mut self.spi).and_then(|()| self.spi.flush());
        self.select.set_high().ok().and(result.ok())
    }

    /// Sends the bytes, and gives the last one that comes back.
    fn exchange<const N: usize>(&mut self, mut bytes: [u8; N]) -> Option<u8> {
        self.transaction(|spi| spi.transfer_in_place(&mut bytes))?;
        bytes.last().copied()
    }

    /// Reads a receive buffer, which also frees it.
    fn fetch(&mut self, instruction: u8) -> Option<Mailbox> {
        let (mut header, mut data) = ([instruction, 0, 0, 0, 0, 0], [0; 8]);
        self.transaction(|spi| {
            spi.transfer_in_place(&mut header)?;
            spi.transfer_in_place(&mut data[..usize::from(header[5] & 0xF).min(8)])
        })?;
        let [_, high, low, extension @ .., length] = header;
        let bits = u32::from_be_bytes([high, low, extension[0], extension[1]]);
        let is_extended = low & EXTENDED != 0;
        Some(Mailbox {
            id: ((bits >> 3) & !EXTENSION) | (bits & EXTENSION),
            is_extended,
            is_remote: match is_extended {
                true => length & REMOTE != 0,
                false => low & STANDARD_REMOTE != 0,
            },
            length_code: length & 0xF,
            data: u64::from_le_bytes(data),
        })
    }

    /// Open masks pass every frame. The mode without filters would also pass broken ones.
    fn open_filters(&mut self) -> Option<u8> {
        self.exchange([WRITE, MASKS, 0, 0, 0, 0, 0, 0, 0, 0])?;
        for (filter, kind) in FILTER_KINDS {
            self.exchange([WRITE, filter, kind])?;
        }
        self.exchange([WRITE, RXB0CTRL, ROLLOVER])
    }
}

impl<Spi: SpiBus, Select: OutputPin, Alert: InputPin> Mcp2515<Spi, Select, Alert> {
    /// A controller whose crystal has `clock_hz`. It does nothing until it is attached.
    pub const fn new(clock_hz: u32, inbox: &'static Inbox) -> Self {
        Self {
            chip: Mutex::new(RefCell::new(None)),
            // A quantum is two cycles of the crystal, times the prescaler.
            timings: Timings::new(clock_hz / 2, 64),
            inbox,
        }
    }

    /// Takes the wires to a chip that has just been reset.
    pub fn attach(&self, spi: Spi, select: Select, alert: Alert) {
        critical_section::with(|cs| self.chip.replace(cs, Some(Chip { spi, select, alert })));
    }

    /// Moves frames to the inbox. Call it from an interrupt that comes while the alert pin is low.
    pub fn on_interrupt(&self) {
        self.with_chip(|chip| {
            while chip.alert.is_low().ok()? {
                // Buffer 1 fills only while buffer 0 is full, so its frame is the later one.
                let full = chip.exchange([READ_STATUS, 0])?;
                for (buffer, instruction) in READ_RX.into_iter().enumerate() {
                    if full & (1 << buffer) != 0 {
                        chip.fetch(instruction)?.deliver_to(self.inbox);
                    }
                }
            }
            Some(())
        });
    }

    fn with_chip<T>(
        &self,
        work: impl FnOnce(&mut Chip<Spi, Select, Alert>) -> Option<T>,
    ) -> Option<T> {
        let result = critical_section::with(|cs| work(self.chip.borrow_ref_mut(cs).as_mut()?));
        if result.is_none() {
            self.inbox.note_loss();
        }
        result
    }

    /// One transfer, so that the interrupt waits for no more than that.
    fn exchange<const N: usize>(&self, bytes: [u8; N]) -> Option<u8> {
        self.with_chip(|chip| chip.exchange(bytes))
    }
}

impl<Spi: SpiBus, Select: OutputPin, Alert: InputPin> Can for &Mcp2515<Spi, Select, Alert> {
    fn reaches(&self, rate: BitRate) -> bool {
        self.timings.of(rate).is_some()
    }

    fn set_bit_rate(&mut self, rate: BitRate) {
        let Some(timing) = self.timings.of(rate) else {
            return;
        };
        let (propagation, phase_1) = (timing.before / 2, timing.before.div_ceil(2));
        let cnf1 = ((timing.jump_width() - 1) << 6) | (timing.prescaler - 1) as u8;
        let cnf2 = OWN_PHASE_2 | ((phase_1 - 1) << 3) | (propagation - 1);
        self.with_chip(|chip| {
            chip.exchange([WRITE, CANCTRL, CONFIGURATION | ABORT_ALL])?;
            while chip.exchange([READ, CANSTAT, 0])? & MODE != CONFIGURATION {}
            chip.exchange([WRITE, CNF3, timing.after - 1, cnf2, cnf1, RX_INTERRUPTS])?;
            chip.open_filters()?;
            chip.exchange([WRITE, CANCTRL, NORMAL])
        });
    }

    fn receive(&mut self) -> Option<Frame> {
        self.inbox.take()
    }

    /// One buffer of the three is used, which keeps the order.
    fn send(&mut self, frame: &Frame) -> bool {
        if !self.is_idle() {
            return false;
        }
        let frame = Mailbox::of(frame);
        let kind = u32::from(flag(frame.is_extended, EXTENDED)) << 16;
        let bits = ((frame.id & !EXTENSION) << 3) | kind | (frame.id & EXTENSION);
        let mut load = [LOAD_TX0; 14];
        load[1..5].copy_from_slice(&bits.to_be_bytes());
        load[5] = frame.length_code | flag(frame.is_remote, REMOTE);
        load[6..].copy_from_slice(&frame.data.to_le_bytes());
        self.exchange(load).is_some() && self.exchange([SEND_TX0]).is_some()
    }

    fn is_idle(&mut self) -> bool {
        (self.exchange([READ_STATUS, 0])).is_some_and(|status| status & STATUS_TX0_PENDING == 0)
    }

    fn health(&mut self) -> Health {
        let flags = self.exchange([READ, EFLG, 0]).unwrap_or(0);
        if flags & OVERFLOW != 0 {
            self.exchange([MODIFY, EFLG, flags & OVERFLOW, 0]);
            self.inbox.note_loss();
        }
        Health {
            lost_frames: self.inbox.take_loss(),
            error_passive: flags & PASSIVE != 0,
            bus_off: flags & BUS_OFF != 0,
        }
    }
}
