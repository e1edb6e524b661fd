//! `check`, `show` and `diff` on behaviour files and built-in devices.

use crate::command::WARNING;
use crate::folder::Folder;
use crate::support::{edsmith, root, succeed};

#[test]
fn a_flaw_is_reported_in_the_behaviour_file() {
    let cases = [
        ("eds = 'a.eds'\n[values]\n'2001' = 3", None),
        ("eds = 'a.eds'\nnode = ", Some("behaviour-syntax")),
        ("eds = 'absent.eds'", Some("behaviour-eds")),
        (
            "eds = 'a.eds'\n[values]\n'2100' = 3",
            Some("behaviour-entry"),
        ),
        (
            "eds = 'a.eds'\n[variants.x]\n[variants.y.values]\n'2100' = 3",
            Some("behaviour-entry"),
        ),
        (
            "eds = 'a.eds'\nallow = ['no-such-rule']",
            Some("behaviour-value"),
        ),
    ];
    for (text, rule) in cases {
        let folder = Folder::with(&[("d/a.eds", "")]);
        folder.write("d/b.toml", text);
        folder.write("d/Cargo.toml", "[package]\neds = 'not at the top level'");
        let expected = Vec::from_iter(rule.map(|rule| format!("d/b.toml {rule}")));
        assert_eq!(folder.findings("d/b.toml"), expected, "{text}");
        assert_eq!(folder.findings("d"), expected, "{text}");
    }
}

#[test]
fn its_eds_is_reported_once_as_written_and_without_what_it_allows() {
    let folder = Folder::with(&[("d/a.eds", &format!("{WARNING}\n[Comments]\nLines=2"))]);
    folder.write(
        "d/b.toml",
        "eds = 'a.eds'\nallow = ['unknown-key']\n[values]\n'1018:02' = 8",
    );
    assert_eq!(folder.findings("d"), ["d/a.eds comment-count"]);
    assert_eq!(
        folder.findings("d/b.toml d/a.eds"),
        ["d/a.eds comment-count"]
    );
    assert_eq!(
        folder.findings("d/a.eds"),
        ["d/a.eds comment-count", "d/a.eds unknown-key"]
    );
}

#[test]
fn a_real_must_be_finite_in_its_type() {
    let folder = Folder::with(&[(
        "a.eds",
        "[2001]\nDataType=8\nremove LowLimit\nremove HighLimit",
    )]);
    for (value, findings) in [("3e38", 0), ("4e38", 1), ("nan", 1)] {
        folder.write("b.toml", format!("eds = 'a.eds'\n[values]\n2001 = {value}"));
        assert_eq!(folder.findings("b.toml").len(), findings, "{value}");
    }
}

#[test]
fn show_and_diff_use_its_values_and_node_id() {
    let folder = Folder::with(&[("a.eds", "")]);
    folder.write("b.toml", "eds = 'a.eds'\nnode-id = 3\n[values]\n'2001' = 4");
    assert!(folder.run("show b.toml").stdout.contains("0x00000083"));
    assert_eq!(
        folder.run("diff a.eds b.toml").stdout.trim(),
        "2001:00  Gain: default 10 -> 4"
    );
}

#[test]
fn the_built_in_devices_have_no_warnings() {
    let check = |input| {
        succeed(
            edsmith()
                .current_dir(root())
                .args(["check", "--deny=warnings", input]),
        )
    };
    check("descriptions");
    check("temposonics-mh");
}
