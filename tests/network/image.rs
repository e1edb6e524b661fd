//! The process image of a running network.

use edsmith_runtime::client::{Link, Supervisor};
use edsmith_runtime::entry::{Entry, ReadOnly};
use edsmith_runtime::{Frame, Instant};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::boot::{FAMILIES, Families};
use crate::rig::{MACHINE, Machine, Rig};

fn gaps(times: &[u64]) -> Vec<u64> {
    let mut gaps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.dedup();
    gaps
}

#[test]
fn values_come_in_the_units_of_the_configured_scale() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.wire
        .script("position 5:1 123.45mm\nposition 6:1 500mm\nspeed 7:1 -40mm/s");
    rig.run(500);
    let inputs = rig.supervisor.inputs();
    assert_eq!(inputs.boom.position_value_1(), Some(12_345));
    assert_eq!(inputs.boom.position_value_1_in_mm(), Some(123.45));
    assert_eq!(inputs.stick.position_value_1_in_mm(), Some(500.0));
    assert_eq!(inputs.bucket.speed_value_1_in_mm_per_s(), Some(-40.0));
}

#[test]
fn sync_and_the_heartbeat_keep_their_periods() {
    let mut rig = Rig::<Machine>::new(&MACHINE);
    rig.run(3000);
    assert_eq!(gaps(&rig.wire.times("080#")), [20_000]);
    assert_eq!(gaps(&rig.wire.times("764#")), [100_000]);
    assert_eq!(rig.wire.frames(&["764"])[..2], ["764#00", "764#05"]);
}

#[test]
fn a_value_is_absent_while_its_pdo_is_stale_or_short() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.wire.lost = vec!["186"];
    // Three periods of 20 ms after the last one.
    assert_eq!(rig.lines(35), [""; 0]);
    assert!(rig.supervisor.inputs().stick.position_value_1().is_some());
    assert_eq!(
        rig.lines(500),
        ["stick (node 6) has not sent TPDO1 in time"]
    );
    assert_eq!(rig.supervisor.inputs().stick.position_value_1(), None);
    assert!(rig.supervisor.inputs().bucket.position_value_1().is_some());

    rig.wire.inject("186#FEFFFFFF0000");
    rig.run(1);
    assert_eq!(rig.supervisor.inputs().stick.position_value_1(), Some(-2));
    rig.wire.inject("186#FEFFFFFF");
    assert_eq!(
        rig.lines(1),
        ["stick (node 6) sends less in TPDO1 than it maps"]
    );
    assert_eq!(rig.supervisor.inputs().stick.position_value_1(), None);
}

#[test]
fn a_position_is_absent_while_its_sensor_has_lost_the_magnet() {
    let mut rig = Rig::<Machine>::new(&MACHINE);
    // Only its error register tells of this one.
    rig.wire.lost = vec!["087"];
    rig.wire.script("lose 7:1\nwait 10ms");
    rig.wire.lost.push("000#8207");
    rig.run(1500);
    rig.wire.script("lose 5:1\nlose 6:1");
    rig.run(100);
    let positions = |rig: &Rig<Machine>| {
        let inputs = rig.supervisor.inputs();
        [
            inputs.boom.position_value_1(),
            inputs.stick.position_value_1(),
            inputs.bucket.position_value_1(),
        ]
    };
    assert!(rig.supervisor.is_running() && rig.supervisor.has_fault(6));
    assert_eq!(positions(&rig), [None; 3]);

    rig.wire.script("position 5:1 1mm\nposition 6:1 1mm");
    rig.run(300);
    rig.wire.inject("086#1081110000000000");
    rig.run(10);
    assert_eq!(positions(&rig), [Some(100), Some(10), None]);
}

#[test]
fn a_write_that_would_falsify_the_image_has_the_node_booted_again() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.wire
        .script("send 605#2305600188130000\nsend 605#2310100173617665");
    let lines = rig.lines(500);
    assert!(
        lines[0].contains("somebody else has written 6005:01"),
        "{lines:#?}"
    );
    assert_eq!(
        rig.supervisor.inputs().boom.position_value_1_in_mm(),
        Some(100.0)
    );
}

#[test]
fn no_output_is_sent_before_it_is_set_nor_again_after_a_restart() {
    let mut rig = Rig::<Machine>::new(&MACHINE);
    rig.supervisor.outputs().valves.set_digital_output_1(0xFF);
    rig.run(1000);
    assert_eq!(rig.wire.frames(&["20A"]), [""; 0]);

    rig.supervisor.outputs().valves.set_digital_output_2(0x0F);
    rig.run(100);
    rig.wire
        .script("expect-output 10:6200:02 0x0F\npower-cycle 10");
    rig.run(1000);
    rig.wire.script("expect-output 10:6200:02 0");
    rig.supervisor.outputs().valves.set_digital_output_1(1);
    rig.run(100);
    assert_eq!(rig.wire.frames(&["20A"]), ["20A#000F", "20A#0100"]);
}

#[test]
fn outputs_fall_when_the_controller_hangs() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.supervisor.outputs().valves.set_digital_output_1(3);
    rig.run(10);
    rig.wire
        .script("expect-output 10:6200:01 3\nwait 310ms\nexpect-output 10:6200:01 0");
    rig.run(1000);
    assert!(rig.supervisor.is_running());
    rig.wire.script("expect-output 10:6200:01 0");
}

#[test]
fn an_rpdo_keeps_its_inhibit_time_its_deadline_or_the_sync() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    for value in 1..=50 {
        rig.supervisor.outputs().valves.set_digital_output_1(value);
        rig.run(1);
    }
    rig.run(100);
    assert_eq!(gaps(&rig.wire.times("20A")), [10_000]);
    assert_eq!(rig.wire.frames(&["20A"]).last(), Some(&"20A#3200"));

    let mut rig = Rig::<Families>::booted(&FAMILIES);
    rig.supervisor.outputs().lamps.set_digital_output_2(0x81);
    rig.supervisor.outputs().lamps.set_analogue_output_2(-2);
    assert_eq!(rig.lines(1000), [""; 0]);
    assert_eq!(gaps(&rig.wire.times("218#0081")), [30_000]);
    assert_eq!(rig.wire.times("318#0000FEFF"), rig.wire.times("080#"));
    rig.wire
        .script("expect-output 24:6200:02 0x81\nexpect-output 24:6411:02 -2");
}

#[test]
fn frames_that_waited_while_the_program_stalled_are_no_failure() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.wire.script("wait 2s");
    let lines = rig.lines(1);
    assert!(
        !lines.iter().any(|line| line.starts_with("boom")),
        "{lines:#?}"
    );
}

#[test]
fn the_network_keeps_running_under_a_client() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.run(5);
    rig.wire.log.clear();
    let vendor_id = Entry::<u32, ReadOnly>::new(0x1018, 1);
    let mut client = edsmith_runtime::client::Client::new(rig.supervisor.lend(&mut rig.wire), 5);
    assert_eq!(client.read(vendor_id), Ok(0x25C));
    client.set_node_id(99);
    assert!(client.read(vendor_id).is_err());
    assert_eq!(rig.wire.times("080#").len(), 50);
    assert_eq!(rig.lines(100), [""; 0]);
}

#[test]
fn a_full_driver_loses_no_frame_and_keeps_no_old_value() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.run(5);
    rig.supervisor.outputs().valves.set_digital_output_1(1);
    let (now, mut offered) = (rig.wire.now(), Vec::new());
    for later in [0, 1000, 400_000] {
        rig.supervisor.poll(now.plus_micros(later), |frame| {
            offered.push(frame.to_string());
            false
        });
    }
    assert_eq!(offered, ["20A#0100", "20A#0100", "080#"]);
    assert_eq!(rig.supervisor.inputs().boom.position_value_1(), None);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(19), failure_persistence: None, ..Config::default() })]

    /// The clock wraps on the way.
    #[test]
    fn no_traffic_upsets_it(
        frames in prop::collection::vec((
            prop::sample::select(&[0x585_u16, 0x705, 0x185, 0x085, 0x58A, 0x70A, 0x080][..]),
            prop::sample::select(&[0x00_u8, 0x05, 0x43, 0x41, 0x60, 0x80, 0x7F][..]),
            prop::sample::select(&[0x1000_u16, 0x1018, 0x6005, 0][..]),
            any::<[u8; 5]>(), 0_u8..=8, 0_u32..400_000,
        ), 0..200),
    ) {
        let mut supervisor = Supervisor::new(Machine::new());
        let mut now = Instant::from_micros(u32::MAX - 5_000_000);
        for (id, first, index, [a, b, c, d, e], len, pause) in frames {
            let [low, high] = index.to_le_bytes();
            let id = embedded_can::StandardId::new(id).unwrap();
            supervisor.receive(&Frame::from_mailbox(id, len, [first, low, high, a, b, c, d, e]), now);
            let mut sent = 0;
            supervisor.poll(now, |_| { sent += 1; true });
            prop_assert!(sent < 20 && (1..=20_000).contains(&now.micros_until(supervisor.poll_at())));
            prop_assert!(!supervisor.is_running() && supervisor.inputs().boom.position_value_1().is_none());
            now = now.plus_micros(pause);
        }
    }
}
