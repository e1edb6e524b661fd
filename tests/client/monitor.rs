//! `monitor` on logs.

use proptest::prelude::*;
use serde_json::{Value as Json, json};

use crate::peer::{assert_has, edsmith};
use crate::support::{run, succeed};

#[test]
fn every_service_is_put_into_words() {
    insta::assert_snapshot!(succeed(&mut edsmith(
        "monitor $valve.log --device $valve.eds"
    )));
}

#[test]
fn json_has_a_line_for_each_frame() {
    let output = succeed(&mut edsmith(
        "monitor $valve.log --device $valve.eds@9 --format json --count 8",
    ));
    let lines: Vec<Json> = output.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(lines.len(), 8);
    let set_point = json!({
        "index": 0x2000, "subindex": 0, "name": "Set point", "data_type": 3, "value": -2,
        "quantity": null, "unit": null,
    });
    let rpdo = json!({
        "time": 0.006, "frame": "209#FEFF", "node_id": 9, "service": "RPDO1", "text": null,
        "values": [set_point], "abort": null, "emergency": null,
    });
    assert_eq!(lines[6], rpdo);
    assert_eq!(
        lines[7]["emergency"],
        json!({"code": 0x4210, "register": 9, "data": "0102000000"})
    );
}

#[test]
fn each_node_has_its_own_texts_and_the_scale_that_was_written() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let frames = "0FF#0050810000000000 185#A0860100 605#2305600110270000 585#6005600100000000
                  185#A0860100 705#00 185#A0860100";
    let lines = frames
        .split_whitespace()
        .map(|frame| format!("(0) can0 {frame}\n"));
    std::fs::write(&log, lines.collect::<String>()).unwrap();
    let output =
        succeed(edsmith("monitor --device temposonics-mh --device tr-lmp30@5").arg(log.path()));
    let lines: Vec<_> = output.lines().collect();
    assert_has(
        lines[0],
        "5000h no magnet; register 81h (generic, manufacturer)",
    );
    // The step goes from 1 µm to 10 µm, and back at the reset since it was not stored.
    for (line, position) in [(1, "(100 mm)"), (4, "(1000 mm)"), (6, "(100 mm)")] {
        assert_has(lines[line], position);
    }
}

#[test]
fn a_bad_line_is_named_and_the_others_are_decoded() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let overlong = "x".repeat(100_000);
    let text =
        format!("\u{FEFF}(1.0) can0 701#00\r\n\n(2.0) can0 701#0\n{overlong}\n(3.0) can0 701#7F");
    std::fs::write(&log, text).unwrap();
    let finished = run(edsmith("monitor").arg(log.path()));
    assert_eq!((finished.status, finished.stdout.lines().count()), (1, 2));
    assert_has(
        &finished.stderr,
        ":3: `701#0` is not a frame: the data must be pairs",
    );
    assert_has(&finished.stderr, ":4: this is not a line of `candump -L`");
}

/// Frames that are likely to steer the decoder: transfers of PDO parameters, and the PDOs.
fn line() -> impl Strategy<Value = String> {
    let id = prop::sample::select(vec![
        0, 0x89, 0x100, 0x189, 0x589, 0x589, 0x609, 0x609, 0x709, 0x7E5,
    ]);
    let index = prop::sample::select(vec![0x1008_u16, 0x1800, 0x1A00, 0x2003, 0x0001]);
    let command = prop_oneof![Just(0x43), Just(0x4F), any::<u8>()];
    let mapping = (any::<u8>(), 0..12_u8).prop_map(|(bits, object)| [bits, 0, object, 0x20]);
    let length = prop_oneof![4 => Just(8), 1 => 0..8_usize];
    (id, command, index, 0..3_u8, mapping, length).prop_map(
        |(id, command, index, sub, rest, length)| {
            let bytes = [&[command][..], &index.to_le_bytes(), &[sub], &rest].concat();
            let data: String = bytes[..length].iter().map(|b| format!("{b:02X}")).collect();
            format!("(0) can0 {id:03X}#{data}\n")
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn any_traffic_gives_a_line_for_each_frame(lines in prop::collection::vec(line(), 5000)) {
        let log = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&log, lines.concat()).unwrap();
        let output = succeed(edsmith("monitor --device $valve.eds").arg(log.path()));
        prop_assert_eq!(output.lines().count(), lines.len());
    }
}
