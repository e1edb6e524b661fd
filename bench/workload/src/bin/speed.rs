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

    fn with_image(read: impl FnOnce(&[u8])) {
        read(black_box(&[]));
    }

    fn stored_node_id() -> u8 {
        black_box(0)
    }

    fn set_stored_node_id(node_id: u8) {
        black_box(node_id);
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
fn measured_store(device: &mut Device<Memory>, position: i32, speed: i16, now: u32) {
    device.store(position, speed, now);
}

#[track_caller]
fn check(expected: Option<Mailbox>) {
    let (count, mut frame) = (COUNT.take(), SENT.take());
    frame.data[frame.len.into()..].fill(0);
    assert_eq!(
        (count, frame),
        (expected.is_some().into(), expected.unwrap_or_default())
    );
}

/// Without a stack, the request must come back instead.
#[track_caller]
fn check_reply(request: Mailbox, reply: Option<Mailbox>) {
    check(if cfg!(feature = "stack") {
        reply
    } else {
        Some(request)
    });
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [operation, rounds] = &arguments[..] else {
        panic!("usage: speed OPERATION ROUNDS");
    };
    let rounds: u32 = rounds.parse().expect("a number of rounds");
    let frame = Mailbox::new;
    HAS_ROOM.set(black_box(true));
    let device = Device::<Memory>::start(Box::leak(Box::new(Device::<Memory>::BLANK)), 0);
    device.tick(0);
    device.receive(frame(0, &[1, 1]), 0);
    device.store(0x0102_0304, -2, 0);
    device.tick(0);
    COUNT.take();
    SENT.take();

    let tpdo = |low| frame(0x181, &[low, 3, 2, 1, 0xFE, 0xFF]);
    let (mut position, mut timer) = (4, [0, 0]);
    for round in 0..rounds {
        let (device, now) = (black_box(&mut *device), black_box((round + 1) * 1000));
        let mut exchange = |request, reply| {
            measured_receive(device, black_box(&request), now);
            check_reply(request, reply);
        };
        match operation.as_str() {
            "upload" => exchange(
                frame(0x601, &[0x40, 0x20, 0x60, 1, 0, 0, 0, 0]),
                Some(frame(0x581, &[0x43, 0x20, 0x60, 1, 4, 3, 2, 1])),
            ),
            "download" => {
                timer = [round as u8, 0x10];
                exchange(
                    frame(0x601, &[0x2B, 0x00, 0x62, 0, timer[0], timer[1], 0, 0]),
                    Some(frame(0x581, &[0x60, 0x00, 0x62, 0, 0, 0, 0, 0])),
                )
            }
            "sync" => exchange(frame(0x080, &[]), Some(tpdo(position))),
            "foreign" => exchange(frame(0x602, &[0x40, 0, 0x10, 0, 0, 0, 0, 0]), None),
            "idle" => {
                measured_tick(device, now);
                check(None);
            }
            "store" | "store-and-tick" => {
                position = round as u8;
                measured_store(
                    device,
                    0x0102_0300 | i32::from(position),
                    black_box(-2),
                    now,
                );
                if operation != "store" {
                    measured_tick(device, now);
                }
                check(None);
            }
            other => panic!("no operation is called {other}"),
        }
    }

    // What was stored and downloaded must have arrived.
    let timer = frame(0x581, &[0x4B, 0x00, 0x62, 0, timer[0], timer[1], 0, 0]);
    for (request, reply) in [
        (frame(0x080, &[]), tpdo(position)),
        (frame(0x601, &[0x40, 0x00, 0x62, 0, 0, 0, 0, 0]), timer),
    ] {
        device.receive(request, (rounds + 1) * 1000);
        check_reply(request, Some(reply));
    }
}
