//! The bit timing that all boards share.

use edsmith_firmware::can::Timings;
use edsmith_runtime::BitRate;

/// The clock of the quanta and the largest prescaler, from the controllers' manuals.
const CONTROLLERS: [(&str, u32, u32); 4] = [
    ("bxCAN", 36_000_000, 1024),
    ("FDCAN", 24_000_000, 512),
    ("MCP2515", 8_000_000, 64),
    ("TWAI", 40_000_000, 8192),
];

#[test]
fn each_controller_reaches_each_rate_exactly_with_a_sample_point_that_cia_allows() {
    for (name, clock, max_prescaler) in CONTROLLERS {
        let timings = Timings::new(clock, max_prescaler);
        for &rate in BitRate::ALL {
            let timing = timings.of(rate).expect(name);
            let quanta = u32::from(1 + timing.before + timing.after);
            let (prescaler, kbit) = (u32::from(timing.prescaler), u32::from(rate.kbit()));
            assert_eq!(prescaler * quanta * kbit * 1000, clock, "{name} {rate}");
            assert!(prescaler <= max_prescaler && (2..=16).contains(&timing.before));
            assert!((2..=8).contains(&timing.after) && (1..=4).contains(&timing.jump_width()));
            assert!(timing.jump_width() < timing.after);
            let point = f64::from(1 + timing.before) / f64::from(quanta);
            let earliest = if kbit >= 800 { 0.75 } else { 0.85 };
            assert!((earliest..=0.9).contains(&point), "{name} {rate}: {point}");
        }
    }
}

#[test]
fn a_clock_that_allows_it_gives_the_recommended_sample_point() {
    // 16 quanta, sampled after 14.
    let timing = Timings::new(16_000_000, 64).of(BitRate::Kbit125).unwrap();
    assert_eq!((timing.prescaler, timing.before, timing.after), (8, 13, 2));
}

#[test]
fn a_rate_that_is_out_of_reach_has_no_timing() {
    // 42 MHz are 52.5 cycles a bit, and 10 kbit/s would need a prescaler of 200 or more.
    let timings = Timings::new(42_000_000, 64);
    assert!(timings.of(BitRate::Kbit800).is_none());
    assert!(timings.of(BitRate::Kbit10).is_none());
    assert!(timings.of(BitRate::Kbit500).is_some());
}
