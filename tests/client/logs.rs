//! `monitor` on the formats of other tools, and on what fails to come.

use serde_json::{Value as Json, json};

use crate::peer::{assert_has, edsmith};
use crate::simulated::Sim;
use crate::support::{Finished, run, succeed};

fn monitor(options: &str, log: impl AsRef<[u8]>) -> Finished {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, log).unwrap();
    run(edsmith(&format!("monitor {options}")).arg(file.path()))
}

/// One key of each frame's JSON.
#[track_caller]
fn column(key: &str, log: impl AsRef<[u8]>) -> Json {
    let finished = monitor("--format json", log);
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    let lines = finished.stdout.lines();
    lines
        .map(|line| line.parse::<Json>().unwrap()[key].take())
        .collect()
}

#[test]
fn each_format_gives_the_same_frames() {
    for log in [
        "$ candump can0\n  can0  181   [2]  10 27\n  can0  00000701   [1]  remote request",
        " (000.250000)  can0  RX - -  181   [2]  10 27   '.''\n (001.5)  can0  TX - -  00000701   {1}  remote request",
        " \x1B[31mcan0\x1B[0m  181   [2]  00010000 00100111\n00000701#R1",
        "date Sun Dec 20 06:00:00 am 2026\nbase hex  timestamps absolute\nno internal events logged
         Begin Triggerblock\n0.000000 Start of measurement\n0.25 1  181  Rx   d 2 10 27
         1.0 1  Statistic: D 0 R 0\n1.5 1  701x  Tx   r 1\nEnd TriggerBlock",
        "base dec  timestamps relative\n0.25 1  385  Rx   d 2 16 39\n1.25 1  1793x  Tx   r 1",
        "0.25 1  Position  Rx   d 2 10 27  Length = 1 BitCount = 65 ID = 385
         1.5 CANFD 1 Rx 701x 0 0 1 0 1000 50 10 0",
        "1)  250  0181  2  10 27\n2)  1500  00000701  1  RTR",
        ";$FILEVERSION=1.1\n1)  250.0  Rx  0181  2  10 27\n2)  1500.0  Tx  00000701  1  RTR",
        "1)  250.000 1  Rx  0181  2  10 27\n2)  1500.000 1  Tx  00000701  1  RTR",
        "1)  250.000 1  Rx  0181 -  2  10 27\n2)  1500.000 1  Tx  00000701 -  1  RTR",
        "1  250.000 DT  0181 Rx 2  10 27\n2  1500.000 RR 00000701 Tx 1",
        "1  250.000 DT 1  0181 Rx -  2  10 27\n2  1500.000 RR 1 00000701 Tx -  1",
        ";$FILEVERSION=2.1\n;$COLUMNS=O,T,I,d,L,D\n250,000 DT 0181 Rx 2 10 27\n1500,000 RR 00000701 Tx 1",
    ] {
        assert_eq!(
            column("frame", log),
            json!(["181#1027", "00000701#R1"]),
            "{log}"
        );
        let times = column("time", log);
        assert!(
            times == json!([0.25, 1.5]) || !log.contains("25"),
            "{log}: {times}"
        );
    }
}

#[test]
fn candump_s_time_stamps_become_seconds() {
    for (stamps, seconds) in [
        (["", "", ""], json!([null, null, null])),
        (
            ["(000.000000)", "(000.500000)", "(000.750000)"],
            json!([0.0, 0.5, 0.75]),
        ),
        (
            ["(000.000000)", "(000.500000)", "(000.250000)"],
            json!([0.0, 0.5, 0.75]),
        ),
        // By `date -u -d DATE +%s`.
        (
            [
                "(2000-02-29 12:00:00.5)",
                "(2026-12-31 23:59:59.0)",
                "(1798761600.25)",
            ],
            json!([951_825_600.5, 1_798_761_599.0, 1_798_761_600.25]),
        ),
    ] {
        let log = stamps.map(|stamp| format!(" {stamp}  can0  080   [0]\n"));
        assert_eq!(column("time", log.concat()), seconds);
    }
}

#[test]
fn any_encoding_and_line_end_is_read() {
    let text = "\u{FEFF}can0 080 [0]\r\ncan0\u{A0}080 [1] 02\rcan0 080 [0]";
    let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [text.as_bytes().to_vec(), little, big] {
        assert_eq!(column("frame", bytes), json!(["080#", "080#02", "080#"]));
    }
}

#[test]
fn a_damaged_frame_is_never_guessed() {
    for (line, message) in [
        ("can0  181   [4]  10 27", "has 2 of its 4 data bytes"),
        ("can0  181   [1]  10 27", "more than its 1 data bytes"),
        ("can0  181   [2]  10 2", "`2` is not a data byte"),
        (
            "0.25 1  981  Rx   d 1 10",
            "the identifier `981` is too high",
        ),
        ("1  250.000 DT  0181 Rx", "ends before its data"),
    ] {
        let finished = monitor("", line);
        assert_eq!((finished.status, &*finished.stdout), (1, ""));
        assert_has(&finished.stderr, message);
    }
}

#[test]
fn error_frames_are_named() {
    for (log, text) in [
        (
            "(0) can0 200000A0#0000000000000000",
            "error frame: no acknowledgement; bus error",
        ),
        (
            "can0  20000204   [8]  00 20 00 00 00 00 80 01   ERRORFRAME\n\tcontroller-problem{tx-error-passive}",
            "error frame: error passive on transmitting; 128 transmit and 1 receive errors",
        ),
        ("2.5 1 ErrorFrame ECC: 10100010", "error frame: stuff error"),
        (
            "1  250.000 ER  Rx  02 01 19 08 00",
            "error frame: form error",
        ),
        (
            "1)  250.0  Warng  FFFFFFFF  4  00 00 00 10  BUSOFF",
            "adapter status: bus-off",
        ),
    ] {
        assert_eq!(column("text", log), json!([text]));
    }
}

#[test]
fn an_emcy_without_data_is_a_boot_up() {
    assert_eq!(column("service", "083#"), json!(["boot-up"]));
}

/// The remarks on a log of `time:frame` words, with single blanks.
fn remarks(frames: &str) -> Vec<String> {
    let line = |word: &str| format!("({}\n", word.replace(':', ") can0 "));
    let output = monitor("", frames.split_whitespace().map(line).collect::<String>()).stdout;
    let lines = output.lines().filter(|line| line.contains(" ! "));
    lines
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect()
}

#[test]
fn a_heartbeat_that_stops_is_remarked_on_once() {
    let stopped = "2.030000 ! node 5 heartbeat has stopped; it was due every 500 ms";
    assert_eq!(
        remarks("0:705#05 0.5:705#05 1:705#05 3:080# 9:080#"),
        [stopped]
    );
    for sound in [
        // A change of state brings an early beat.
        "0:705#7F 1:705#7F 1.01:705#05 2.01:705#05",
        "0:705#05 0.5:705#05 0.6:605#2B17100000000000 0.6:585#6017100000000000 9:080#",
        "0:705#R1 0:705#05 0.5:705#R1 0.5:705#85 9:080#",
    ] {
        assert_eq!(remarks(sound), [""; 0], "{sound}");
    }
}

#[test]
fn a_request_without_an_answer_is_remarked_on() {
    let (read, answer) = ("605#4000100000000000", "585#4300100000000000");
    for (log, remark) in [
        (
            format!("0:{read} 2:080#"),
            "1.000000 ! node 5 SDO no answer to the request for 1000:00",
        ),
        (
            "0:705#R1 2:080#".into(),
            "1.000000 ! node 5 guarding no answer to the remote frame",
        ),
        (
            "0:7E5#1105000000000000 2:080#".into(),
            "1.000000 ! LSS no answer to `set node-ID 5`",
        ),
    ] {
        assert_eq!(remarks(&log), [remark]);
    }
    assert_eq!(remarks(&format!("0:{read} 0.9:{answer} 9:080#")), [""; 0]);
    assert_eq!(
        remarks("0:605#2310100173617665 3:585#6010100100000000"),
        [""; 0]
    );

    let untimed = monitor("", format!("{read}\n{read}"));
    assert_has(
        &untimed.stdout,
        "read 1000:00 (after no answer to the request for 1000:00)",
    );
    assert_has(
        &untimed.stderr,
        "no answer to the request for 1000:00 before the log ends",
    );
}

#[test]
fn a_built_in_device_is_recognised_from_the_traffic_or_by_asking() {
    let sim = Sim::start("tr-lmp30@5");
    let mut watcher = edsmith_host::Bus::open(&sim.bus).unwrap();
    succeed(&mut sim.edsmith("read 1017 --node-id 5"));
    let frames = std::iter::from_fn(|| watcher.receive(std::time::Duration::ZERO).unwrap());
    let log: String = frames.map(|frame| format!("{frame}\n")).collect();
    let finished = monitor("", log + "185#A0860100");
    assert_has(&finished.stderr, "node 5 is tr-lmp30");
    assert_has(&finished.stdout, "= 100000 (100 mm)");

    succeed(&mut sim.edsmith("write 6200 10 --node-id 5"));
    succeed(&mut sim.edsmith("nmt start --all"));
    let live = run(&mut sim.edsmith("monitor --identify --count 1"));
    assert_has(&live.stdout, "= 100000 (100 mm)");
}
