//! Units, choices and bits, in Rust and on the command line.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use edsmith_macros::canopen_device;

use crate::{DRAW_WIRE, Folder};

#[canopen_device("tests/describe/draw-wire.toml")]
struct Wire;

#[canopen_device("tr-lmp30")]
struct Rod;

#[canopen_device("tests/check/fixtures/valve.xdd")]
struct Valve;

#[test]
fn choices_are_an_enum() {
    let mut od = Wire::new();
    assert_eq!(
        (od.filter(), od.filter_choice()),
        (4_u8, Some(wire::Filter::Slow))
    );
    od.set_trim_2_choice(wire::Trim::Down);
    assert_eq!(od.trim(), [0, -1]);
    od.set_filter(2);
    assert_eq!(od.filter_choice(), None);
    assert_eq!(
        (size_of::<wire::Filter>(), size_of::<Option<wire::Filter>>()),
        (1, 1)
    );
    assert_eq!(u8::from(valve::Mode::Open), 2);
    assert_eq!(Valve::new().mode_choice(), Some(valve::Mode::Closed));
}

#[test]
fn bits_are_flags() {
    use wire::Status;
    let mut od = Wire::new();
    assert!(
        od.status_bits().contains(Status::TOO_HOT)
            && !od
                .status_bits()
                .contains(Status::TOO_HOT | Status::WIRE_BROKEN)
    );
    od.set_status_bits(Status::from_raw(0x88).with(Status::TOO_HOT, false) | Status::WIRE_BROKEN);
    assert_eq!((od.status(), size_of::<Status>()), (0x81, 1));
}

#[test]
fn a_built_in_device_keeps_its_plain_accessors() {
    let od = Rod::new();
    assert_eq!(od.position_at_lost_magnet(), 3_u8);
    assert_eq!(
        od.position_at_lost_magnet_choice(),
        Some(rod::PositionAtLostMagnet::AllHold)
    );
}

#[test]
fn show_speaks_in_names_and_units() {
    let shown = Folder::with(&[("a.toml", DRAW_WIRE)]).succeed("show a.toml");
    for words in [
        "-15 (-1.5 °C)",
        "4 (slow)",
        "0 = off, 1 = fast, 4 = slow",
        "8 (too-hot)",
        "bit 3 = too-hot",
    ] {
        assert!(shown.contains(words), "{words}\n{shown}");
    }
}

#[test]
fn the_bus_commands_speak_in_names_and_units() {
    let log = "(0.0) can0 181#90D00300F1FF09\n(0.1) can0 601#2F01200001000000\n";
    let folder = Folder::with(&[("a.toml", DRAW_WIRE), ("a.log", log)]);
    let heard = folder.succeed("monitor a.log --device a.toml@1");
    for words in [
        "250000 (250 mm)",
        "-15 (-1.5 °C)",
        "9 (wire-broken, too-hot)",
        "1 (fast)",
    ] {
        assert!(heard.contains(words), "{words}\n{heard}");
    }

    let mut sim = folder.command("sim a.toml --listen 127.0.0.1:0");
    let mut sim = sim
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut messages = BufReader::new(sim.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let first = messages.next().unwrap();
    let address = first.strip_prefix("listening on ").unwrap();
    let talk = |command: &str| {
        folder.run(&format!(
            "{command} --node-id 1 --device a.toml --bus slcan:{address}"
        ))
    };
    let outcomes = [
        "write filter fast",
        "write limit -2.5°C",
        "write 6010:01 25cm",
        "write filter medium",
        "write limit 4000°C",
        "write filter 2",
        "read filter --format json",
    ]
    .map(talk);
    sim.kill().unwrap();
    sim.wait().unwrap();
    let expected = [
        (0, "= 1 (fast)"),
        (0, "= -25 (-2.5 °C)"),
        (0, "= 250000 (250 mm)"),
        (2, "off, fast or slow"),
        (2, "does not fit INTEGER16"),
        (1, "06090030"),
        (0, r#""choice":"fast""#),
    ];
    for (outcome, (status, words)) in outcomes.into_iter().zip(expected) {
        let output = outcome.stdout + &outcome.stderr;
        assert!(
            outcome.status == status && output.contains(words),
            "{words}\n{output}"
        );
    }
}
