//! The imaginary peripherals of a Cortex-M4, which `bench/emulator.py` models.

#[derive(Clone, Copy)]
pub enum Register {
    Time,
    Events,
    ReceivedId,
    ReceivedLen,
    ReceivedLow,
    ReceivedHigh,
    TransmitterBusy,
    SendLow,
    SendHigh,
    SendLen,
    /// A write sends the frame.
    SendId,
    BitRate,
    Leds,
    Position,
    Faults,
    /// The time of day, in milliseconds.
    Clock,
    /// Takes the domain, a byte at a time.
    MotionTable,
    /// Takes the next byte of a save.
    Append,
    /// The length of what is stored. A write puts the appended bytes in its place.
    StoredLen,
    /// For a stack that keeps its node-ID apart. 0 stands for none.
    StoredNodeId,
}

// The bits of `Register::Events`.
pub const RECEIVED: u32 = 1 << 0;
pub const MEASURED: u32 = 1 << 1;
pub const FAULTS_CHANGED: u32 = 1 << 2;

// The bits of `Register::Faults`.
pub const VALVE_STUCK: u32 = 1 << 0;
pub const ERROR_PASSIVE: u32 = 1 << 1;
pub const BUS_OFF: u32 = 1 << 2;
pub const OVERRUN: u32 = 1 << 3;

// The flags of `Mailbox::id`.
pub const EXTENDED: u32 = 1 << 31;
pub const REMOTE: u32 = 1 << 30;

const REGISTERS: *mut u32 = 0x4000_0000 as _;
const EEPROM: *const u8 = 0x4000_1000 as _;

impl Register {
    #[inline(always)]
    pub fn read(self) -> u32 {
        // SAFETY: the address is that of a register.
        unsafe { REGISTERS.add(self as usize).read_volatile() }
    }

    #[inline(always)]
    pub fn write(self, value: u32) {
        // SAFETY: the address is that of a register.
        unsafe { REGISTERS.add(self as usize).write_volatile(value) }
    }

    pub fn write_each(self, bytes: &[u8]) {
        for &byte in bytes {
            self.write(byte.into());
        }
    }
}

/// A frame as the CAN controller holds it.
#[derive(Clone, Copy)]
pub struct Mailbox {
    pub id: u32,
    pub len: u8,
    pub data: [u8; 8],
}

impl Mailbox {
    #[inline(always)]
    pub fn received() -> Self {
        let (low, high) = (Register::ReceivedLow.read(), Register::ReceivedHigh.read());
        Self {
            id: Register::ReceivedId.read(),
            len: Register::ReceivedLen.read() as u8,
            data: (u64::from(high) << 32 | u64::from(low)).to_le_bytes(),
        }
    }

    /// Returns whether the transmitter had room.
    #[inline(always)]
    pub fn transmit(self) -> bool {
        if Register::TransmitterBusy.read() != 0 {
            return false;
        }
        let data = u64::from_le_bytes(self.data);
        Register::SendLow.write(data as u32);
        Register::SendHigh.write((data >> 32) as u32);
        Register::SendLen.write(self.len.into());
        Register::SendId.write(self.id);
        true
    }
}

/// Waits for an event or a tick. The emulator stops here, so this is where a pass ends.
#[inline(always)]
pub fn sleep() {
    // SAFETY: the instruction changes no state.
    unsafe { core::arch::asm!("wfi", options(nostack, preserves_flags)) }
}

pub fn stored_byte(offset: u32) -> u8 {
    // SAFETY: the EEPROM is mapped there, and longer than any save.
    unsafe { EEPROM.add(offset as usize).read_volatile() }
}

/// All that is stored, for a stack that wants a slice.
pub fn with_stored(read: impl FnOnce(&[u8])) {
    // SAFETY: as for `stored_byte`, and nothing saves while `read` runs.
    read(unsafe { core::slice::from_raw_parts(EEPROM, Register::StoredLen.read() as usize) });
}
