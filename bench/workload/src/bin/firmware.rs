//! The device on a Cortex-M4 with an imaginary peripheral, which `emulator.py` models.
#![no_std]
#![no_main]

use workload::{Device, Hardware, Mailbox, Stack};

#[derive(Clone, Copy)]
enum Register {
    Time,
    Events,
    ReceivedHeader,
    ReceivedLow,
    ReceivedHigh,
    TransmitterBusy,
    SendLow,
    SendHigh,
    SendHeader,
    BitRate,
    Position,
    Speed,
    StoredLen,
    Append,
}

const RECEIVED: u32 = 1 << 0;
const MEASURED: u32 = 1 << 1;
const ERROR_CHANGED: u32 = 1 << 2;
const ERROR_PRESENT: u32 = 1 << 3;

const REGISTERS: *mut u32 = 0x4000_0000 as _;
const EEPROM: *const u8 = 0x4000_1000 as _;

impl Register {
    #[inline(always)]
    fn read(self) -> u32 {
        // SAFETY: the address is that of a register.
        unsafe { REGISTERS.add(self as usize).read_volatile() }
    }

    #[inline(always)]
    fn write(self, value: u32) {
        // SAFETY: the address is that of a register.
        unsafe { REGISTERS.add(self as usize).write_volatile(value) }
    }
}

struct Registers;

impl Hardware for Registers {
    fn transmit(frame: Mailbox) -> bool {
        if Register::TransmitterBusy.read() != 0 {
            return false;
        }
        let data = u64::from_le_bytes(frame.data);
        Register::SendLow.write(data as u32);
        Register::SendHigh.write((data >> 32) as u32);
        Register::SendHeader.write(u32::from(frame.len) << 16 | u32::from(frame.id));
        true
    }

    fn set_bit_rate(index: u8) {
        Register::BitRate.write(index.into());
    }

    fn stored_len() -> u32 {
        Register::StoredLen.read()
    }

    fn set_stored_len(len: u32) {
        Register::StoredLen.write(len);
    }

    fn read_byte(offset: u32) -> u8 {
        // SAFETY: the EEPROM is mapped there, and longer than any image.
        unsafe { EEPROM.add(offset as usize).read_volatile() }
    }

    fn append_byte(byte: u8) {
        Register::Append.write(byte.into());
    }
}

fn run(device: &mut impl Stack) -> ! {
    device.start(Register::Time.read());
    loop {
        let (now, events) = (Register::Time.read(), Register::Events.read());
        if events & MEASURED != 0 {
            device.store(
                Register::Position.read() as i32,
                Register::Speed.read() as i16,
            );
        }
        if events & ERROR_CHANGED != 0 {
            device.set_error(events & ERROR_PRESENT != 0);
        }
        if events & RECEIVED != 0 {
            let header = Register::ReceivedHeader.read();
            let data = u64::from(Register::ReceivedHigh.read()) << 32
                | u64::from(Register::ReceivedLow.read());
            let (id, len, data) = (header as u16, (header >> 16) as u8, data.to_le_bytes());
            device.receive(Mailbox { id, len, data }, now);
        } else {
            device.tick(now);
        }
        device.follow_bit_rate();
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut DEVICE: Device<Registers> = Stack::INITIAL;
    if cfg!(feature = "empty") {
        halt();
    }
    run(DEVICE)
}

fn halt() -> ! {
    loop {
        core::hint::spin_loop();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    halt()
}
