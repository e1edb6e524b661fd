//! Repeats one operation, for callgrind: `speed OPERATION ROUNDS`.
//!
//! Only the functions named `measured_…` are counted. Every reply is checked outside them.

use std::cell::Cell;
use std::hint::black_box;

use workload::{Device, Hardware, Mailbox, Stack};

thread_local! {
    static SENT: Cell<Mailbox> = const { Cell::new(Mailbox { id: 0, len: 0, data: [0; 8] }) };
    static HAS_ROOM: Cell<bool> = const { Cell::new(false) };
    static COUNT: Cell<u32> = const { Cell::new(0) };
}

struct Memory;

impl Hardware for Memory {
    #[inline(never)]
    fn transmit(frame: Mailbox) -> bool {
        SENT.set(frame);
        COUNT.set(COUNT.get() + 1);
        HAS_ROOM.get()
    }

    fn set_bit_rate(_: u8) {}

    fn stored_len() -> u32 {
        black_box(0)
    }

    fn set_stored_len(len: u32) {
        black_box(len);
    }

    fn read_byte(_: u32) -> u8 {
        black_box(0)
    }

    fn append_byte(byte: u8) {
        black_box(byte);
    }
}

#[inline(never)]
fn measured_receive(device: &mut Device<Memory>, frame: &Mailbox, now: u32) {
    device.receive(*frame, now);
}

#[inline(never)]
fn measured_tick(device: &mut Device<Memory>, now: u32) {
    device.tick(now);
}

#[inline(never)]
fn measured_store(device: &mut Device<Memory>, position: i32, speed: i16) {
    device.store(position, speed);
}

fn frame(id: u16, bytes: &[u8]) -> Mailbox {
    let mut data = [0; 8];
    data[..bytes.len()].copy_from_slice(bytes);
    let len = bytes.len() as u8;
    Mailbox { id, len, data }
}

#[track_caller]
fn check(expected: Option<Mailbox>) {
    let sent = (COUNT.take(), SENT.take());
    if !cfg!(feature = "checked") {
        return;
    }
    let (count, mut frame) = sent;
    frame.data[frame.len.into()..].fill(0);
    assert_eq!(
        (count, frame),
        (expected.is_some().into(), expected.unwrap_or_default())
    );
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [operation, rounds] = &arguments[..] else {
        panic!("usage: speed OPERATION ROUNDS");
    };
    let device = Box::leak(Box::new(Device::<Memory>::INITIAL));
    HAS_ROOM.set(black_box(true));
    device.start(0);
    device.tick(0);
    device.receive(frame(0, &[1, 1]), 0);
    device.store(0x0102_0304, -2);
    device.tick(0);
    COUNT.take();
    SENT.take();

    let tpdo = frame(0x181, &[4, 3, 2, 1, 0xFE, 0xFF]);
    for round in 0..rounds.parse::<u32>().expect("a number of rounds") {
        let (device, now) = (black_box(&mut *device), black_box((round + 1) * 1000));
        let mut exchange = |request, reply| {
            measured_receive(device, black_box(&request), now);
            check(reply);
        };
        match operation.as_str() {
            "upload" => exchange(
                frame(0x601, &[0x40, 0x20, 0x60, 1, 0, 0, 0, 0]),
                Some(frame(0x581, &[0x43, 0x20, 0x60, 1, 4, 3, 2, 1])),
            ),
            "download" => exchange(
                frame(0x601, &[0x2B, 0x00, 0x62, 0, round as u8, 0x10, 0, 0]),
                Some(frame(0x581, &[0x60, 0x00, 0x62, 0, 0, 0, 0, 0])),
            ),
            "sync" => exchange(frame(0x080, &[]), Some(tpdo)),
            "foreign" => exchange(frame(0x602, &[0x40, 0, 0x10, 0, 0, 0, 0, 0]), None),
            "idle" => {
                measured_tick(device, now);
                check(None);
            }
            "store" => measured_store(device, black_box(0x0102_0304), black_box(-2)),
            other => panic!("no operation is called {other}"),
        }
    }
    device.receive(frame(0x080, &[]), black_box(u32::MAX / 4));
    check(Some(tpdo));
}
