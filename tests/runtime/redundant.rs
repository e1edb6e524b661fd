//! Jerk, operating time, compared channels and own conditions, on one generated dictionary.

use edsmith_macros::canopen_device;
use edsmith_runtime::Fault;
use edsmith_runtime::encoder::Sample;
use edsmith_runtime::storage::FlashStorage;

use crate::flash::Flash;
use crate::harness::Rig;

#[canopen_device("tests/devices/redundant.toml")]
struct Cylinder;

type Stored = Rig<Cylinder, FlashStorage<Flash>>;

fn start(flash: &Flash) -> Stored {
    Rig::booted(Cylinder::new(), flash.storage(), ())
}

fn measure(rig: &mut Stored, micros: u32, places: [i64; 2]) {
    rig.now = rig.now.plus_micros(micros);
    rig.node.measure(&places.map(Sample::nanometres), rig.now);
}

fn run_minutes(rig: &mut Stored, minutes: u32) -> u32 {
    measure(rig, 0, [0; 2]);
    (0..minutes).for_each(|_| measure(rig, 60_000_000, [0; 2]));
    rig.node.dictionary().operating_time()
}

#[test]
fn the_jerk_of_a_cubic_is_six_times_its_factor() {
    // 1 nm/ms³ is 1000 mm/s³.
    for (operating, sign) in [(0, 1), (1, -1)] {
        let mut rig = start(&Flash::holding(&[]));
        rig.node
            .write(cylinder::OPERATING_PARAMETERS, operating)
            .unwrap();
        for ms in 0..200i64 {
            measure(&mut rig, 1000, [2 * ms.pow(3), 500 * ms.pow(2)]);
            let od = rig.node.dictionary();
            let jerk = if ms < 48 { 0 } else { 12_000 * sign };
            assert_eq!((od.jerk_value_1(), od.jerk_value_2()), (jerk, 0), "{ms}");
        }
        assert_eq!(rig.node.dictionary().acceleration_value_2(), 1000 * sign);
        rig.node.measure(&[], rig.now);
        assert_eq!(rig.node.dictionary().jerk_value_1(), 0);
    }
}

#[test]
fn the_operating_time_outlasts_resets_and_is_saved_each_hour() {
    let flash = Flash::holding(&[]);
    let mut rig = start(&flash);
    assert_eq!(run_minutes(&mut rig, 5), 0);
    assert_eq!(run_minutes(&mut rig, 54), 9);
    assert!(flash.bytes().iter().all(|&it| it == 0xFF));
    rig.send("000#8101");
    // This passes the wrap of the clock at 71 minutes.
    assert_eq!(run_minutes(&mut rig, 91), 25);

    let mut rig = start(&flash);
    assert_eq!(run_minutes(&mut rig, 18), 23);
    assert_eq!(rig.send("601#231110016C6F6164"), ["581#6011100100000000"]);
    assert_eq!(run_minutes(&mut start(&flash), 0), 23);
}

#[test]
fn what_the_application_sets_is_left_to_it() {
    let mut rig = start(&Flash::holding(&[]));
    rig.node.dictionary_mut().set_operating_time(700);
    rig.node.dictionary_mut().set_jerk_value_1(-3);
    assert_eq!(run_minutes(&mut rig, 90), 700);
    assert_eq!(rig.node.dictionary().jerk_value_1(), -3);
}

#[test]
fn channels_disagree_beyond_the_limit_or_by_report() {
    let mut rig = start(&Flash::holding(&[]));
    for (second, is_reported, alarms) in [
        (7_000_000, false, 0),
        (7_000_001, false, 1),
        (3_000_000, false, 0),
        (2_999_999, false, 1),
        (5_000_000, true, 1),
        (5_000_000, false, 0),
    ] {
        measure(&mut rig, 1000, [5_000_000, second]);
        rig.node.report(Fault::ChannelMismatch, is_reported);
        assert_eq!(rig.node.dictionary().alarms(), alarms, "{second}");
    }
}

#[test]
fn own_conditions_are_reported_by_their_generated_names() {
    let mut rig = start(&Flash::holding(&[]));
    measure(&mut rig, 1000, [5000; 2]);
    rig.node.report(cylinder::faults::SUPPLY_LOW, true);
    assert_eq!(rig.poll(), ["081#2031050000000000"]);
    assert_eq!(rig.node.dictionary().position_value_1(), 5);
    rig.node.report(cylinder::faults::WIRE_BROKEN, true);
    rig.node.report(cylinder::faults::SUPPLY_LOW, false);
    assert_eq!(rig.poll(), ["081#0000000000000000"]);
    let od = rig.node.dictionary();
    assert_eq!((od.status(), od.position_value_1()), (1 << 3, -1));
}
