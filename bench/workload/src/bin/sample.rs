//! Feeds an encoder a steady motion, for callgrind: `sample linear|rotary INDEX SUBINDEX ROUNDS`.
//!
//! It prints the number of channels, and what an SDO upload of that entry then gives.

use std::hint::black_box;

use edsmith_macros::canopen_device;
use edsmith_runtime::encoder::Sample;
use edsmith_runtime::{Config, Frame, Instant, Node};

#[canopen_device("device.toml")]
struct Sensor;

#[inline(never)]
fn measured_sample(node: &mut Node<Sensor>, samples: &[Sample], now: Instant) {
    node.measure(samples, now);
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [geometry, numbers @ ..] = &arguments[..] else {
        panic!("no arguments");
    };
    let numbers: Vec<u32> = numbers.iter().map(|it| it.parse().unwrap()).collect();
    let [index, subindex, rounds] = numbers[..] else {
        panic!("usage: sample linear|rotary INDEX SUBINDEX ROUNDS");
    };

    let mut node = Node::new(Sensor::new(), (), ());
    let mut now = Instant::from_micros(0);
    node.start(Config::new().node_id(1), now);
    for round in 1..=rounds {
        // 10 mm/s from 50 mm, or 10 degrees a second from 50.
        let millionths = 50_000_000 + 10_000 * i64::from(round);
        let sample = match geometry.as_str() {
            "linear" => Sample::nanometres(millionths),
            _ => Sample::microdegrees(millionths),
        };
        let samples = vec![sample; node.channels()];
        now = Instant::from_micros(round * 1000);
        measured_sample(black_box(&mut node), black_box(&samples), now);
        node.poll(now, |_| true);
    }

    let request = u64::from(subindex << 24 | index << 8 | 0x40);
    node.receive(&Frame::standard(0x601, request.to_le_bytes()), now);
    print!("{}", node.channels());
    node.poll(now, |frame| {
        let reply = u64::from_le_bytes(frame.mailbox());
        assert_eq!((frame.raw_id(), reply as u8 >> 5), (0x581, 2), "{frame}");
        println!(" {}", reply >> 32);
        true
    });
}
