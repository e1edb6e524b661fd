//! The pipeline against a plain model in 128-bit integers.

use edsmith_macros::canopen_device;
use edsmith_runtime::Dictionary;
use edsmith_runtime::encoder::Sample;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::harness::Rig;

#[canopen_device("tests/devices/rotary.eds")]
struct Rotary;

#[canopen_device("tests/devices/linear.eds")]
struct Linear;

#[canopen_device("tests/devices/filtered.toml")]
struct Filtered;

/// In millionths of a degree.
pub const TURN: i128 = 360_000_000;

fn measure<D: Dictionary>(rig: &mut Rig<D>, sample: Sample) {
    rig.now = rig.now.plus_micros(1000);
    rig.node.measure(&[sample; 2], rig.now);
}

fn rounded_speed(numerator: i128, denominator: i128) -> i16 {
    let magnitude = (numerator.abs() + denominator / 2) / denominator;
    (magnitude * numerator.signum()).clamp(i16::MIN.into(), i16::MAX.into()) as i16
}

/// Numbers of every magnitude up to `bits`, and the extremes.
pub fn wide(bits: u32) -> impl Strategy<Value = u64> {
    let largest = u64::MAX >> (64 - bits);
    prop_oneof![8 => (1..=largest, 0..bits).prop_map(|(n, shift)| (n >> shift).max(1)), 1 => Just(largest)]
}

fn signed(bits: u32) -> impl Strategy<Value = i64> {
    (wide(bits), any::<bool>())
        .prop_map(|(n, negative)| if negative { -(n as i64) } else { n as i64 })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(406),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn rotary_position_and_speed(
        steps in wide(32), range in wide(32), reversed: bool, preset: u32,
        start in signed(46), per_ms in signed(27),
    ) {
        let mut rig = Rig::booted(Rotary::new(), (), ());
        rig.node.write(rotary::OPERATING_PARAMETERS, 4 | u16::from(reversed)).unwrap();
        rig.node.write(rotary::STEPS_PER_TURN, steps as u32).unwrap();
        rig.node.write(rotary::RANGE, range as u32).unwrap();
        let (steps, range, sign) = (i128::from(steps), i128::from(range), if reversed { -1 } else { 1 });
        let scaled = |angle: i64| (sign * i128::from(angle)).rem_euclid(65_535 * TURN) * steps / TURN;

        let mut offset = 0;
        for ms in 0..60 {
            let angle = start + ms * per_ms;
            measure(&mut rig, Sample::microdegrees(angle));
            if ms == 30 {
                let preset = i128::from(preset) % range;
                rig.node.write(rotary::PRESET, preset as u32).unwrap();
                offset = preset - scaled(angle);
            }
            let od = rig.node.dictionary();
            prop_assert_eq!(i128::from(od.position()), (scaled(angle) + offset).rem_euclid(range));
            prop_assert_eq!(od.wide_position(), u64::from(od.position()));
            if ms > 0 {
                prop_assert_eq!(od.speed_1(), rounded_speed(sign * i128::from(per_ms) * 1000 * steps, TURN));
                prop_assert_eq!(od.acceleration_1(), 0);
            }
        }
    }

    #[test]
    fn linear_position_and_speed(
        step in wide(32), speed_step in wide(32), reversed: bool, preset: i32,
        start in signed(60), per_ms in signed(40),
    ) {
        let mut rig = Rig::booted(Linear::new(), (), ());
        rig.node.write(linear::OPERATING_PARAMETERS, u16::from(reversed) << 3).unwrap();
        rig.node.write(linear::STEPS_1, step as u32).unwrap();
        rig.node.write(linear::STEPS_2, speed_step as u32).unwrap();
        let (origin, sign) = if reversed { (1_000_000_000, -1) } else { (0, 1) };
        let scaled = |place: i64| (origin + sign * i128::from(place)).div_euclid(step.into());

        measure(&mut rig, Sample::nanometres(start));
        rig.node.write(linear::PRESET_1, preset).unwrap();
        for ms in 1..40 {
            let place = start + ms * per_ms;
            measure(&mut rig, Sample::nanometres(place));
            let (od, position) = (rig.node.dictionary(), scaled(place) - scaled(start) + i128::from(preset));
            let narrow = |value: i128| value.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
            prop_assert_eq!(i128::from(od.wide_position()), position);
            prop_assert_eq!(od.position(), [narrow(position), narrow(scaled(place))]);
            prop_assert_eq!(od.speed_2(), rounded_speed(sign * i128::from(per_ms) * 1000, i128::from(speed_step) * 10_000));
        }
    }

    #[test]
    fn the_moving_average_crosses_the_wrap(
        exponent in 0..8u16, start in 0..TURN as i64,
        moves in prop::collection::vec(-179_000_000..179_000_000i64, 1..200),
    ) {
        let mut rig = Rig::booted(Filtered::new(), (), ());
        rig.node.write(filtered::OPERATING_PARAMETERS, exponent << 12).unwrap();
        let count = 1 << exponent;
        let mut angles = vec![start; count];
        for step in [0].into_iter().chain(moves) {
            let angle = angles.last().unwrap() + step;
            angles.push(angle);
            measure(&mut rig, Sample::microdegrees(angle.rem_euclid(TURN as i64)));
            let sum: i128 = angles.iter().rev().take(count).map(|&angle| i128::from(angle)).sum();
            let expected = (sum * 65_536).div_euclid(TURN * count as i128).rem_euclid(65_536);
            prop_assert_eq!(i128::from(rig.node.dictionary().position()), expected);
        }
    }

    #[test]
    fn counts_come_out_as_they_went_in(per_turn in wide(32), count: u32) {
        let mut rig = Rig::booted(Rotary::new(), (), ());
        rig.node.write(rotary::OPERATING_PARAMETERS, 4).unwrap();
        rig.node.write(rotary::STEPS_PER_TURN, per_turn as u32).unwrap();
        rig.node.write(rotary::RANGE, u32::MAX).unwrap();
        let count = u64::from(count) % (per_turn * 65_535).min(u32::MAX.into());
        measure(&mut rig, Sample::counts(count, per_turn as u32));
        prop_assert_eq!(rig.node.dictionary().wide_position(), count);
    }
}

#[test]
fn the_low_pass_filter_settles_the_short_way_round() {
    let mut rig = Rig::booted(Filtered::new(), (), ());
    rig.node.write(filtered::SETTLING_TIME, 500).unwrap();
    measure(&mut rig, Sample::microdegrees(350_000_000));
    for ms in 1..=10_000 {
        measure(&mut rig, Sample::microdegrees(90_000_000));
        let degrees = 450.0 - 100.0 * 0.1f64.powf(f64::from(ms) / 500.0);
        let error =
            f64::from(rig.node.dictionary().position()) - degrees % 360.0 / 360.0 * 65_536.0;
        assert!(error.abs() < 1.5, "{error} steps after {ms} ms");
    }
    assert_eq!(rig.node.dictionary().position(), 16_384);
}

#[test]
fn a_steady_acceleration_is_measured() {
    let mut rig = Rig::booted(Linear::new(), (), ());
    // Half of 2,000 mm/s² times the square of the time.
    (0..100).for_each(|ms| measure(&mut rig, Sample::nanometres(1000 * ms * ms)));
    assert_eq!(rig.node.dictionary().acceleration(), [2000, 2000]);
}

#[test]
fn a_fraction_covers_the_whole_span() {
    let mut rig = Rig::booted(Linear::new(), (), ());
    measure(&mut rig, Sample::fraction(1024, 4096));
    assert_eq!(rig.node.dictionary().position_1(), 250_000);
    assert_eq!(linear::UNITS.position(250_000), 250.0);
    assert_eq!(rotary::UNITS.steps(90.0), 16_384);
}
