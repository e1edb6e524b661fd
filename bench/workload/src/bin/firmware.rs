//! The device on a Cortex-M4 with an imaginary peripheral, which `bench/emulator.py` models.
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
    StoredNodeId,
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

    fn with_image(read: impl FnOnce(&[u8])) {
        // SAFETY: as for `read_byte`, and nothing saves while the image is being read.
        read(unsafe { core::slice::from_raw_parts(EEPROM, Self::stored_len() as usize) });
    }

    fn stored_node_id() -> u8 {
        Register::StoredNodeId.read() as u8
    }

    fn set_stored_node_id(node_id: u8) {
        Register::StoredNodeId.write(node_id.into());
    }
}

fn run(device: &mut impl Stack) -> ! {
    loop {
        let (now, events) = (Register::Time.read(), Register::Events.read());
        if events & MEASURED != 0 {
            device.store(
                Register::Position.read() as i32,
                Register::Speed.read() as i16,
                now,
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
    static mut MEMORY: <Device<Registers> as Stack>::Memory = Device::<Registers>::BLANK;
    if cfg!(feature = "empty") {
        halt();
    }
    run(Device::<Registers>::start(MEMORY, Register::Time.read()))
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
