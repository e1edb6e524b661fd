//! The endless axis against a shaft whose angle is a 128-bit integer that never wraps.

use edsmith_macros::canopen_device;
use edsmith_runtime::encoder::Sample;
use edsmith_runtime::storage::FlashStorage;
use edsmith_runtime::{Dictionary, Instant};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::encoder::{TURN, wide};
use crate::flash::{Flash, tears};
use crate::harness::Rig;

#[canopen_device("tests/devices/endless.toml")]
struct Short;

#[canopen_device("tests/devices/endless-long.toml")]
struct Long;

const SAVE: u32 = u32::from_le_bytes(*b"save");
const SCALING: u32 = 1 << 2;
const DAMAGE_EMCY: &str = "081#0063010000000000";

/// An encoder on a shaft, and what a master has told it.
struct Table<D: Dictionary> {
    rig: Rig<D, FlashStorage<Flash>>,
    flash: Flash,
    /// In millionths of a degree.
    span: i128,
    angle: i128,
    /// The steps of a turn, which are negative if reversed.
    steps: i128,
    range: i128,
    offset: i128,
}

impl<D: Dictionary + Default> Table<D> {
    fn new(turns: i128) -> Self {
        let flash = Flash::holding(&[]);
        let mut table = Self {
            rig: Rig::booted(D::default(), flash.storage(), ()),
            flash,
            span: turns * TURN,
            angle: 0,
            steps: 4096,
            range: 4096 * turns,
            offset: 0,
        };
        table.turn(0);
        table
    }

    fn measure(&mut self, sample: Sample) {
        self.rig.now = self.rig.now.plus_micros(1000);
        self.rig.node.measure(&[sample], self.rig.now);
    }

    fn turn(&mut self, by: i128) {
        self.angle += by;
        self.measure(Sample::microdegrees(self.angle.rem_euclid(self.span) as i64));
    }

    /// Gives the frames of the start.
    fn power_cycle(&mut self, travel: i128) -> Vec<String> {
        self.flash = Flash::holding(&self.flash.bytes());
        self.rig = Rig::starting_at(Instant::default(), D::default(), self.flash.storage(), ());
        self.turn(travel);
        [self.rig.poll(), self.rig.poll()].concat()
    }

    #[track_caller]
    fn write(&mut self, index: u16, subindex: u8, value: u32) {
        let address = format!("{:04X}{subindex:02X}", index.swap_bytes());
        let reply = self
            .rig
            .send(&format!("601#22{address}{:08X}", value.swap_bytes()));
        assert!(
            reply.contains(&format!("581#60{address}00000000")),
            "{reply:?}"
        );
    }

    fn set_scale(&mut self, steps: u32, range: u32, reversed: bool) {
        self.write(0x6000, 0, SCALING | u32::from(reversed));
        self.write(0x6001, 0, steps);
        self.write(0x6002, 0, range);
        self.steps = i128::from(steps) * if reversed { -1 } else { 1 };
        self.range = range.into();
    }

    fn preset_and_save(&mut self, preset: u32) {
        let preset = i128::from(preset) % self.range;
        self.write(0x6003, 0, preset as u32);
        self.write(0x1010, 1, SAVE);
        self.offset = preset - (self.angle * self.steps).div_euclid(TURN);
    }

    fn position(&mut self) -> i128 {
        let frames = self.rig.send("601#4004600000000000");
        let digits = frames.iter().find_map(|it| it.strip_prefix("581#43046000"));
        u32::from_str_radix(digits.unwrap(), 16)
            .unwrap()
            .swap_bytes()
            .into()
    }

    fn position_at(&self, angle: i128) -> i128 {
        ((angle * self.steps).div_euclid(TURN) + self.offset).rem_euclid(self.range)
    }

    #[track_caller]
    fn check(&mut self) {
        assert_eq!(self.position(), self.position_at(self.angle));
    }

    /// `part` thousandths of the longest way that is below `1 / divisor` of the span.
    fn below(&self, divisor: i128, part: i32) -> i128 {
        (self.span / divisor - 1) * i128::from(part) / 1000
    }

    /// Returns whether that has written the flash.
    fn turn_writes(&mut self, by: i128) -> bool {
        let before = self.flash.bytes();
        self.turn(by);
        self.flash.bytes() != before
    }
}

#[derive(Clone, Debug)]
enum Event {
    Turn(i32, u8),
    TurnUnseen(i32),
    PowerCycle(i32),
    Reset,
    Preset(u32),
    Scale(u32, u32, bool, u32),
    /// For a while, a scale under which laps do not matter. It is not saved.
    Unscaled(i32),
}

fn event() -> impl Strategy<Value = Event> {
    let part = || prop_oneof![4 => -1000..=1000, 1 => Just(1000), 1 => Just(-1000)];
    prop_oneof![
        5 => (part(), 1..12u8).prop_map(|(part, times)| Event::Turn(part, times)),
        1 => part().prop_map(Event::TurnUnseen),
        4 => part().prop_map(Event::PowerCycle),
        1 => Just(Event::Reset),
        1 => any::<u32>().prop_map(Event::Preset),
        1 => scale(),
        1 => part().prop_map(Event::Unscaled),
    ]
}

fn scale() -> impl Strategy<Value = Event> {
    (wide(32), wide(32), any::<bool>(), any::<u32>()).prop_map(
        |(steps, range, reversed, preset)| {
            Event::Scale(steps as u32, range as u32, reversed, preset)
        },
    )
}

fn follow<D: Dictionary + Default>(mut table: Table<D>, events: &[Event]) {
    for event in events {
        match *event {
            Event::Turn(part, times) => {
                for _ in 0..times {
                    table.turn(table.below(2, part));
                    table.check();
                }
            }
            Event::TurnUnseen(part) => {
                table.measure(Sample::LOST);
                table.turn(table.below(2, part));
            }
            Event::PowerCycle(part) => {
                assert_eq!(table.power_cycle(table.below(4, part)), ["701#00"]);
            }
            Event::Reset => drop(table.rig.send("000#8101")),
            Event::Preset(preset) => table.preset_and_save(preset),
            Event::Scale(steps, range, reversed, preset) => {
                table.set_scale(steps, range, reversed);
                table.preset_and_save(preset);
            }
            Event::Unscaled(part) => {
                table.write(0x6000, 0, 0);
                (0..5).for_each(|_| table.turn(table.below(2, part)));
                table.power_cycle(0);
            }
        }
        table.check();
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(406),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_position_follows_the_shaft(first in scale(), mut events in prop::collection::vec(event(), 1..30)) {
        events.insert(0, first);
        follow(Table::<Short>::new(31), &events);
        follow(Table::<Long>::new(65_535), &events);
    }
}

/// 3600 steps a turn in a range of 25,000, which does not divide the 111,600 of all 31 turns.
fn geared() -> Table<Short> {
    let mut table = Table::new(31);
    table.set_scale(3600, 25_000, false);
    table.preset_and_save(0);
    table.turn(0);
    table
}

#[test]
fn a_power_cut_in_any_step_of_its_save_loses_no_lap() {
    // Enough marks to fill a bank, so that some saves erase.
    for (marks, direction) in (0..24).flat_map(|marks| [(marks, 1), (marks, -1)]) {
        let mut before = geared();
        let quarter = direction * before.span / 4;
        before.turn(direction);
        (0..marks).for_each(|_| before.turn(quarter));
        for tear in tears().step_by(4) {
            for steps in 0.. {
                let mut table = geared();
                (table.flash, table.angle) = (before.flash.clone(), before.angle);
                table.power_cycle(0);
                table.flash.0.borrow_mut().cut = Some((steps, tear));
                table.turn(quarter);
                let was_cut = table.flash.0.borrow().is_off;
                assert!(was_cut || steps > 0);
                assert_eq!(table.power_cycle(quarter - 2 * direction), ["701#00"]);
                table.check();
                if !was_cut {
                    break;
                }
            }
        }
    }
}

#[test]
fn only_a_quarter_of_the_turns_in_one_direction_wears_the_flash() {
    let mut table = geared();
    let step = table.span / 100;
    assert_eq!((0..1000).filter(|_| table.turn_writes(step)).count(), 40);
    // It stands on a mark now, and swings by nearly a quarter to either side.
    table.turn(24 * step);
    for swing in [-48, 48].repeat(50) {
        assert!(!table.turn_writes(swing * step));
    }

    let mut dividing = Table::<Short>::new(31);
    assert!((0..1000).all(|_| !dividing.turn_writes(step)));
    dividing.set_scale(3600, 360, false);
    dividing.preset_and_save(0);
    dividing.turn(0);
    assert!((0..1000).all(|_| !dividing.turn_writes(step)));
}

#[test]
fn its_saves_store_no_parameter_and_hide_no_damage() {
    let mut table = geared();
    table.write(0x6001, 0, 77);
    assert!(table.turn_writes(table.span / 3));
    table.power_cycle(0);
    table.check();

    let mut bytes = table.flash.bytes();
    let last = bytes[..bytes.len() / 2].iter().rposition(|&it| it != 0xFF);
    bytes[last.unwrap()] ^= 1;
    table.flash = Flash::holding(&bytes);
    assert_eq!(table.power_cycle(0), ["701#00", DAMAGE_EMCY]);
    table.set_scale(3600, 25_000, false);
    assert!(!table.turn_writes(table.span / 3));
    assert_eq!(table.power_cycle(0), ["701#00", DAMAGE_EMCY]);
}

#[test]
fn a_save_that_fails_is_reported() {
    let mut table = geared();
    table.flash.0.borrow_mut().is_off = true;
    table.turn(table.span / 3);
    assert_eq!(table.rig.poll(), [DAMAGE_EMCY]);
    table.check();
}

#[test]
fn an_average_may_trail_by_more_than_a_lap() {
    let mut table = geared();
    table.write(0x6000, 0, SCALING | 4 << 12);
    let step = table.span / 4;
    for sample in 1..60 {
        table.turn(step);
        // The mean of 16 samples of a steady motion is 7.5 steps behind.
        if sample >= 16 {
            assert_eq!(
                table.position(),
                table.position_at(table.angle - step * 15 / 2)
            );
        }
    }
}

#[test]
fn a_preset_for_a_waiting_scale_keeps_its_lap() {
    let mut table = Table::<Long>::new(65_535);
    let third = table.span / 3;
    (0..4).for_each(|_| table.turn(third));
    table.set_scale(1000, 777_777, false);
    table.write(0x6003, 0, 5);
    let anchor = table.angle;
    (0..7).for_each(|_| table.turn(third));
    table.set_scale(999, 777_773, false);
    table.write(0x1010, 1, SAVE);
    table.offset = 5 - (anchor * 999).div_euclid(TURN);
    table.check();
}
