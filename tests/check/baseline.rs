//! Accepting known flaws.

use crate::edit::edited;
use crate::folder::Folder;
use crate::support;

const VERSION_1: &str = include_str!("fixtures/baseline-v1.json");
const FLAWS: &str = "[FileInfo]\ndrop\n[2001]\nHighLimit=9";

#[test]
fn version_1_is_written() {
    let folder = Folder::with(&[("eds/a.eds", FLAWS)]);
    assert_eq!(
        folder.run("check eds --write-baseline known.json").status,
        0
    );
    assert_eq!(
        std::fs::read_to_string(folder.path().join("known.json")).unwrap(),
        VERSION_1
    );
}

#[test]
fn it_survives_moved_lines_and_another_working_directory() {
    let folder = Folder::with(&[]);
    folder.write("known.json", VERSION_1);
    let moved = edited(&format!("{FLAWS}\nprepend ; new\n[1000]\nObjectType=7"));
    folder.write("eds/a.eds", moved.replace('=', " = ").replace('\n', "\r\n"));
    let mut command = folder.command("check a.eds --baseline ../known.json --deny warnings");
    assert_eq!(
        support::succeed(command.current_dir(folder.path().join("eds"))),
        ""
    );
}

#[test]
fn only_new_findings_fail() {
    let alike = format!("{FLAWS}\n[1015]\nDefaultValue=10\nHighLimit=9\n[1017]\nDefaultValue=0");
    let folder = Folder::with(&[("eds/a.eds", &alike), ("eds/b.eds", FLAWS)]);
    folder.write("known.json", VERSION_1);
    let new = [
        "eds/a.eds outside-limits",
        "eds/b.eds missing-file-info",
        "eds/b.eds outside-limits",
    ];
    assert_eq!(folder.findings("eds --baseline known.json"), new);
    assert_eq!(folder.run("check eds --baseline known.json").status, 1);
}

#[test]
fn mended_flaws_are_pointed_out() {
    let folder = Folder::with(&[("eds/a.eds", "")]);
    folder.write("known.json", VERSION_1);
    let finished = folder.run("check eds --baseline known.json");
    assert_eq!(finished.status, 0);
    assert!(
        finished.stderr.contains("2 findings that no longer occur"),
        "{}",
        finished.stderr
    );
}

#[test]
fn an_unusable_baseline_is_a_wrong_call() {
    let folder = Folder::with(&[("a.eds", ""), ("b.eds", "")]);
    folder.write("future.json", r#"{"version": 2}"#);
    let cases = [
        ("--baseline future.json", "version 2"),
        ("--baseline absent.json", "absent.json"),
        ("--baseline b.eds", "line 1"),
        ("--write-baseline b.eds", "not a baseline"),
    ];
    for (option, cause) in cases {
        let finished = folder.run(&format!("check a.eds {option}"));
        assert_eq!(finished.status, 2, "{option}");
        assert!(finished.stderr.contains(cause), "{}", finished.stderr);
    }
}
