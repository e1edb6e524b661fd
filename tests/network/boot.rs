//! How the supervisor brings nodes up, and what it says of those that do not come.

use edsmith_runtime::client::supervisor::{BootStep, Cause, EventKind, Status};
use edsmith_runtime::entry::{Entry, ReadWrite};

use crate::rig::{MACHINE, Machine, Rig};

#[edsmith_macros::canopen_network("tests/network/families.toml")]
pub struct Families;

pub const FAMILIES: [(&str, u8); 4] = [
    ("novotechnik-rfc4800", 20),
    ("posihall-mcanop", 22),
    ("tr-la46", 23),
    ("macros/examples/module.toml", 24),
];

fn entry<T>(index: u16, subindex: u8) -> Entry<T, ReadWrite> {
    Entry::new(index, subindex)
}

fn with(position: usize, device: &'static str) -> [(&'static str, u8); 4] {
    let mut devices = MACHINE;
    devices[position].0 = device;
    devices
}

#[test]
fn a_boot_takes_the_steps_of_cia_302_and_remaps_in_the_order_of_cia_301() {
    let mut rig = Rig::<Machine>::new(&MACHINE);
    assert_eq!(rig.supervisor.status(5), Some(Status::Booting));
    assert_eq!(
        rig.lines(500)[0],
        "boom (node 5) is running, as 0000025C:00000030:00010000:00000001"
    );
    let commands = [
        "000#8105",
        "000#8005",
        "000#0105",
        "605#2",
        "605#400010",
        "605#401810",
    ];
    let expected = [
        "000#8105",
        "000#8005",
        "605#4000100000000000",
        "605#4018100100000000",
        "605#4018100200000000",
        "605#4018100300000000",
        "605#4018100400000000",
        // This sensor keeps its old scale until it has saved the new one.
        "605#2305600110270000",
        "605#2310100173617665",
        "605#2B17100064000000",
        "605#2B0062000A000000",
        "605#2300180185010080",
        "605#2F001A0000000000",
        "605#23001A0210013060",
        "605#2F001A0002000000",
        "605#2300180185010000",
        "000#0105",
    ];
    assert_eq!(rig.wire.frames(&commands), expected);
    assert_eq!(rig.wire.frames(&["000#8206", "000#8106"]), ["000#8206"]);
}

#[test]
fn what_a_node_has_stored_is_not_written_again() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.wire.client(5).store().unwrap();
    rig.wire.log.clear();
    rig.supervisor.restart(5);
    assert_eq!(rig.lines(500).len(), 1);
    assert!(rig.supervisor.is_running());
    assert_eq!(rig.wire.frames(&["605#2"]), [""; 0]);
}

#[test]
fn a_scale_that_was_written_but_never_saved_is_not_trusted() {
    let mut rig = Rig::<Machine>::new(&MACHINE);
    rig.wire
        .client(5)
        .write(entry(0x6005, 1), 10_000_u32)
        .unwrap();
    rig.wire.lost = vec!["000#81"];
    rig.run(2000);
    assert_eq!(
        rig.supervisor.inputs().boom.position_value_1_in_mm(),
        Some(100.0)
    );
}

#[test]
fn a_stored_mapping_is_put_right_where_the_file_only_names_the_pdo() {
    let mut rig = Rig::<Machine>::new(&MACHINE);
    let mut valves = rig.wire.client(10);
    valves.map_tpdo(1, &[0x6000_0208, 0x6000_0108]).unwrap();
    valves.store().unwrap();
    rig.wire.script("set 10:6000:01 0x5A");
    rig.run(500);
    assert_eq!(rig.supervisor.inputs().valves.digital_input_1(), Some(0x5A));
}

#[test]
fn a_missing_node_is_reported_once_holds_up_nobody_and_joins_later() {
    let mut rig = Rig::<Machine>::new(&MACHINE);
    rig.wire.script("fault 6:bus-off on");
    let running: Vec<_> = rig.run(150).iter().map(|event| event.node).collect();
    assert_eq!(running, ["boom", "bucket", "valves"]);
    let expected = "stick (node 6) is down: at first contact, 1000:00 Device type cannot be read: \
                    no answer; check its power, its node-ID and its bit rate";
    assert_eq!(rig.lines(10_000), [expected]);
    // A slow starter would never come up if it were reset again and again.
    assert_eq!(rig.wire.frames(&["000#8206"]).len(), 1);

    rig.wire.script("fault 6:bus-off off");
    rig.run(2500);
    assert!(rig.supervisor.is_running());
}

#[test]
fn another_product_is_never_configured_or_started() {
    let mut rig = Rig::<Machine>::new(&with(0, "tr-la46"));
    let expected = "boom (node 5) is down: in the check of its identity, 1018:02 Product code is \
                    326 (0x146), not 48 (0x30)";
    assert_eq!(
        rig.lines(5000)
            .iter()
            .filter(|it| it.starts_with("boom"))
            .collect::<Vec<_>>(),
        [expected]
    );
    assert_eq!(rig.wire.frames(&["605#2", "000#0105"]), [""; 0]);
}

#[test]
fn a_refused_value_is_named_and_tried_ever_more_rarely() {
    let mut rig = Rig::<Machine>::new(&with(3, "tests/network/stubborn.toml"));
    let lines = rig.lines(10_000);
    let expected = "valves (node 10) is down: in its configuration, 1017:00 Producer heartbeat \
                    time cannot be written: ";
    let failures: Vec<_> = lines.iter().filter(|it| it.starts_with("valves")).collect();
    assert!(
        matches!(failures[..], [only] if only.starts_with(expected) && only.contains("0609")),
        "{lines:#?}"
    );
    // At 0, and after pauses of 0.1, 0.4, 1.6 and 6.4 s.
    assert_eq!(rig.wire.frames(&["60A#2B1710"]).len(), 5);
    assert_eq!(rig.wire.frames(&["000#010A"]), [""; 0]);
}

#[test]
fn a_node_that_is_power_cycled_or_swapped_is_configured_again() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.wire.script("power-cycle 6");
    let expected = [
        "stick (node 6) is down: in operation, it has restarted",
        "stick (node 6) is running, as 00000040:43787800:312E3031:00000002",
    ];
    assert_eq!(rig.lines(300), expected);

    rig.wire.script("swap 5:0x4711\nposition 5:1 123.45mm");
    let expected = "boom (node 5) is running, as 0000025C:00000030:00010000:00004711 in place of \
                    0000025C:00000030:00010000:00000001";
    assert_eq!(rig.lines(300)[1..], [expected]);
    assert_eq!(
        rig.supervisor.inputs().boom.position_value_1_in_mm(),
        Some(123.45)
    );
}

#[test]
fn a_node_that_falls_silent_or_leaves_operation_is_reset_and_comes_back() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.wire.script("send 000#0207");
    assert!(
        rig.lines(300)
            .contains(&"bucket (node 7) is down: in operation, it is stopped".into())
    );
    assert!(rig.supervisor.is_running());

    rig.wire.lost = vec!["70A"];
    assert_eq!(rig.lines(190), [""; 0]);
    assert_eq!(
        rig.lines(120),
        ["valves (node 10) is down: in operation, no heartbeat has come in time"]
    );
    assert_eq!(
        rig.lines(5000),
        ["valves (node 10) is down: at its start, no heartbeat has come in time"]
    );
    assert_eq!(rig.supervisor.inputs().valves.digital_input_1(), None);
    rig.wire.lost.clear();
    rig.run(1500);
    assert!(rig.supervisor.is_running());
}

#[test]
fn a_node_that_ignores_the_start_is_told_from_a_silent_one() {
    let mut rig = Rig::<Machine>::new(&MACHINE);
    rig.wire.lost = vec!["000#0107"];
    assert_eq!(
        rig.run(3000)
            .iter()
            .filter(|it| it.node == "bucket")
            .count(),
        1
    );
    let Some(Status::Failed(failure)) = rig.supervisor.status(7) else {
        panic!("it has not failed")
    };
    assert_eq!(failure.to_string(), "at its start, it is pre-operational");
}

#[test]
fn any_one_lost_frame_of_a_boot_only_delays_it() {
    let mut clean = Rig::<Machine>::new(&MACHINE);
    clean.run(50);
    let frames = clean
        .wire
        .frames(&["605", "585", "705#00", "000#8105", "000#8005", "000#0105"]);
    assert!(frames.len() > 40);
    for frame in frames {
        let mut rig = Rig::<Machine>::new(&MACHINE[..1]);
        rig.wire.lost = vec![frame.to_owned().leak()];
        rig.run(50);
        rig.wire.lost.clear();
        let has_position =
            |rig: &Rig<Machine>| rig.supervisor.inputs().boom.position_value_1().is_some();
        assert!(
            (0..70).any(|_| {
                rig.run(100);
                has_position(&rig)
            }),
            "{frame}"
        );
        assert_eq!(
            rig.supervisor.inputs().boom.position_value_1_in_mm(),
            Some(100.0),
            "{frame}"
        );
        assert_eq!(
            rig.supervisor.inputs().boom.speed_value_1(),
            Some(0),
            "{frame}"
        );
    }
}

#[test]
fn a_stopped_node_is_left_alone_until_it_is_restarted() {
    let mut rig = Rig::<Machine>::booted(&MACHINE);
    rig.supervisor.stop(6);
    assert_eq!(rig.supervisor.inputs().stick.position_value_1(), None);
    rig.run(100);
    rig.wire.script("power-cycle 6");
    assert_eq!(rig.lines(3000), [""; 0]);
    assert_eq!(rig.wire.frames(&["000", "606"]), ["000#0206"]);
    assert_eq!(rig.supervisor.status(6), Some(Status::Stopped));
    rig.supervisor.restart(0);
    assert_eq!(rig.lines(500).len(), 4);
    assert!(rig.supervisor.is_running() && rig.supervisor.status(99).is_none());
}

#[test]
fn each_family_boots_with_settings_that_need_an_order() {
    let mut rig = Rig::<Families>::booted(&FAMILIES);
    let inputs = *rig.supervisor.inputs();
    // The simulator starts at 90° and at 100 mm.
    assert_eq!(inputs.turret.position_value_1(), Some(900));
    assert_eq!(inputs.turret.position_value_1_in_deg(), Some(90.0));
    assert!((inputs.winch.position_value_in_deg().unwrap() - 90.0).abs() < 0.12);
    assert_eq!(inputs.rod.position_value_1_in_mm(), Some(100.0));

    rig.run(2000);
    assert_eq!(
        rig.wire.frames(&["716"]),
        ["716#05"; 2],
        "the usual heartbeat"
    );
    assert_eq!(rig.wire.frames(&["717#R"]), ["717#R1"; 2], "guarding");
    rig.wire.script("lose 23:1");
    let is_emergency = |kind| matches!(kind, EventKind::Emergency(it) if it.code == 0xFF00);
    assert!(rig.run(100).iter().any(|it| {
        is_emergency(it.kind)
            && it
                .to_string()
                .starts_with("rod (node 23) sends EMCY FF00h: a magnet is missing")
    }));
    assert_eq!(rig.wire.frames(&["0F0"]).len(), 1);
}

#[test]
fn a_scale_that_the_file_does_not_set_is_compared_and_never_written() {
    let mut rig = Rig::<Families>::new(&FAMILIES);
    let mut rod = rig.wire.client(23);
    rod.write(entry(0x6005, 1), 5000_u32).unwrap();
    rod.store().unwrap();
    rig.run(1000);
    let Some(Status::Failed(failure)) = rig.supervisor.status(23) else {
        panic!("it has not failed")
    };
    assert_eq!(failure.step, BootStep::Configuration);
    assert!(
        matches!(
            failure.cause,
            Cause::Differs {
                found: 5000,
                expected: 1000,
                ..
            }
        ),
        "{failure}"
    );
    assert_eq!(rig.wire.client(23).read(entry::<u32>(0x6005, 1)), Ok(5000));
}

#[test]
fn a_node_that_is_named_by_its_serial_number_takes_no_other() {
    let mut rig = Rig::<Families>::booted(&FAMILIES);
    rig.wire.script("swap 23:9");
    let expected = "rod (node 23) is down: in the check of its identity, 1018:04 Serial number is 9 (0x9), not 3 (0x3)";
    assert_eq!(rig.lines(3000).last().unwrap(), expected);
}

#[edsmith_macros::canopen_network("tests/network/odd.toml")]
struct Odd;

#[test]
fn a_dcf_gives_its_settings_and_a_node_without_error_control_runs_once_started() {
    let mut rig = Rig::<Odd>::new(&[("temposonics-mh", 5), ("tests/network/mute.eds", 6)]);
    assert_eq!(
        rig.run(5000).iter().filter(|it| it.node == "mute").count(),
        1
    );
    assert!(matches!(rig.supervisor.status(6), Some(Status::Running(_))));

    let mut rig = Rig::<Odd>::new(&[("tests/network/drive.dcf", 5)]);
    rig.wire.client(5).write(entry(0x1017, 0), 0_u16).unwrap();
    rig.wire.log.clear();
    rig.wire.lost = vec!["000#82"];
    rig.run(2000);
    assert_eq!(
        rig.wire.frames(&["605#2"]),
        ["605#2306100050C30000", "605#2B171000FA000000"]
    );
}

#[test]
fn a_mapping_that_is_confirmed_but_not_taken_ends_the_boot() {
    let mut rig = Rig::<Machine>::new(&MACHINE);
    rig.wire.confirmed_and_ignored = vec!["605#23001A02", "605#2F001A00"];
    let expected = "boom (node 5) is down: in its configuration, 1A00:00 Number of mapped entries is 1 (0x1), not 2 (0x2)";
    assert!(rig.lines(1000).contains(&expected.into()));
}
