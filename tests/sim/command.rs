use std::fs;

use crate::support::{Finished, edsmith, run};

const SAVE: &str = "send 67F#2310100173617665\nexpect 5FF#6010100100000000\n";

fn sim(arguments: &[&str], script: &str) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.script"), script).unwrap();
    run(edsmith()
        .current_dir(&folder)
        .arg("sim")
        .args(arguments)
        .args(["--script", "a.script"]))
}

#[test]
fn the_bus_is_printed_as_a_candump_log() {
    let finished = sim(
        &["posihall-mcanop@5"],
        "\u{FEFF}send 000#0100 # start\r\n\r\nwait 0.1s\r\nsend 185#R",
    );
    // 90 degrees are 100,000 / 124 steps, which is 326h.
    let expected = "(0.000000) sim 705#00\n(0.000000) sim 000#0100\n(0.000000) sim 185#26030000\n\
        (0.100000) sim 185#26030000\n(0.100000) sim 185#R\n(0.100000) sim 185#26030000\n";
    assert_eq!((finished.status, &*finished.stdout), (0, expected));
}

#[test]
fn a_failed_expectation_shows_the_line_and_what_came() {
    let failures = [
        "send 67F#4000200000000000\nexpect 5FF#43002000........",
        "send 000#0100\nexpect 5FF#00 within 3ms",
        "send 000#0100\nwait 1ms\nexpect-none 1FF 10ms",
        "expect 77F#0000",
        "position 2 1mm",
        "position 1 1deg",
        "lose 9:1",
    ];
    let failures = failures.map(|script| sim(&["temposonics-mh"], script));
    assert!(failures.iter().all(|finished| finished.status == 1));
    insta::assert_snapshot!(failures.map(|finished| finished.stderr).concat());
}

#[test]
fn every_wrong_line_is_reported_before_anything_runs() {
    let finished = sim(
        &["temposonics-mh"],
        "sned 000#0100\nwait 5\nsend 800#00\nexpect 1FF\nspeed 0 1mm/s\nfault hot on\n",
    );
    assert_eq!((finished.status, &*finished.stdout), (1, ""));
    insta::assert_snapshot!(finished.stderr);
}

#[test]
fn wrong_calls_exit_with_2() {
    let misspelt = sim(&["temposonic-mh"], "");
    assert_eq!(misspelt.status, 2);
    assert!(misspelt.stderr.contains("did you mean `temposonics-mh`?"));
    assert_eq!(sim(&["temposonics-mh@128"], "").status, 2);
    assert_eq!(sim(&["missing.eds"], "").status, 2);
    assert_eq!(run(edsmith().args(["sim", "temposonics-mh"])).status, 2);
}

#[test]
fn the_state_file_keeps_each_devices_flash() {
    let folder = tempfile::tempdir().unwrap();
    let state = folder.path().join("state");
    let arguments = [
        "tr-lmp30",
        "temposonics-mh",
        "--state",
        state.to_str().unwrap(),
    ];
    assert_eq!(
        sim(&arguments, &format!("send 67F#2B17100064000000\n{SAVE}")).status,
        0
    );
    assert_eq!(
        sim(
            &arguments,
            "expect 77F#00\nexpect 77F#7F\nexpect 701#00\nexpect-none 701 1s"
        )
        .status,
        0
    );
}

#[test]
fn a_file_that_is_no_state_file_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let notes = folder.path().join("notes");
    fs::write(&notes, "mine").unwrap();
    let finished = sim(
        &["temposonics-mh", "--state", notes.to_str().unwrap()],
        SAVE,
    );
    assert_eq!(finished.status, 2);
    assert!(finished.stderr.contains("no state file"));
    assert_eq!(fs::read_to_string(notes).unwrap(), "mine");
}

#[test]
fn switches_and_orders_beyond_a_model_are_refused() {
    for (arguments, script, status, words) in [
        (
            "tr-la46",
            "switches 63 1000\npower-cycle\nexpect 73F#00",
            0,
            "",
        ),
        ("tr-la46", "switches 64", 1, "no node-ID above 63"),
        ("tr-lp46", "switches 9 250", 1, "do not reach 250 kbit/s"),
        (
            "tr-lmp30",
            "switches 127 250\npower-cycle\nexpect 77F#00",
            0,
            "",
        ),
        ("tr-lmp30", "switches 9 10", 1, "do not reach 10 kbit/s"),
        (
            "tr-lmp30 temposonics-mh",
            "fault 1:starting on",
            1,
            "no condition `starting`",
        ),
        ("posihall-mcanopr@9", "expect 709#00\nexpect 708#00", 0, ""),
        ("posihall-mcanopr@1", "", 2, "the twin of node 1 would be 0"),
        (
            "posihall-mcanop --length 5mm",
            "",
            2,
            "needs a linear encoder",
        ),
        ("tr-lmp30 --length 2m", "", 2, "such as 2500mm"),
        ("tr-lmp30 --length 5000000mm", "", 2, "6002:00 cannot hold"),
        (
            "posihall-mcanop --delivered 2010=250kbit",
            "send 67F#4010200000000000\nexpect 5FF#4F10200003000000",
            0,
            "",
        ),
        (
            "novotechnik-rfc4800 --delivered 2001=300",
            "",
            2,
            "2001:00 does not take",
        ),
        ("novotechnik-rfc4800 --delivered 2001", "", 2, "ENTRY=VALUE"),
    ] {
        let finished = sim(&Vec::from_iter(arguments.split(' ')), script);
        let told = finished.stderr;
        assert!(
            finished.status == status && told.contains(words),
            "{arguments}: {told}"
        );
    }
}

#[test]
fn a_script_has_a_size_limit() {
    let folder = tempfile::tempdir().unwrap();
    let script = folder.path().join("script");
    std::fs::File::create(&script)
        .unwrap()
        .set_len((16 << 20) + 1)
        .unwrap();
    let finished = run(edsmith()
        .args(["sim", "tr-lmp30@10h", "--script"])
        .arg(script));
    assert!(
        finished.status == 2 && finished.stderr.contains("at most 16 MiB"),
        "{}",
        finished.stderr
    );
}
