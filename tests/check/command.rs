//! `edsmith check` and `edsmith explain`: inputs, options and exit statuses.

use crate::folder::Folder;

pub const ERROR: &str = "[2001]\nHighLimit=9";
pub const WARNING: &str = "[2001]\nLowLimt=1";
pub const NOTE: &str = "[2001]\nappend # note";

#[test]
fn the_exit_status_is_the_verdict() {
    let folder = Folder::with(&[
        ("clean.eds", ""),
        ("e.eds", ERROR),
        ("w.eds", WARNING),
        ("n.eds", NOTE),
    ]);
    std::fs::create_dir(folder.path().join("empty")).unwrap();
    let cases = [
        ("clean.eds --deny warnings", 0),
        ("n.eds --deny warnings", 0),
        ("w.eds", 0),
        ("w.eds --deny warnings", 1),
        ("w.eds --deny warnings --allow unknown-key", 0),
        ("clean.eds e.eds", 1),
        ("e.eds --format sarif", 1),
        (". --deny warnings --allow outside-limits,unknown-key", 0),
        ("e.eds --allow no-such-rule", 2),
        ("absent.eds", 2),
        ("empty", 2),
    ];
    for (arguments, status) in cases {
        assert_eq!(
            folder.run(&format!("check {arguments}")).status,
            status,
            "{arguments}"
        );
    }
}

#[test]
fn a_file_that_cannot_be_opened_does_not_stop_the_others() {
    let finished = Folder::with(&[("e.eds", ERROR)]).run("check absent.eds e.eds");
    assert_eq!(finished.status, 2);
    assert!(
        finished.stdout.contains("outside-limits"),
        "{}",
        finished.stdout
    );
    assert!(
        finished.stderr.contains("absent.eds"),
        "{}",
        finished.stderr
    );
}

#[test]
fn folders_are_searched_in_order_and_each_file_is_checked_once() {
    let names = [
        "d/b.EDS",
        "d/a/deep.dcf",
        "d/notes.txt",
        "d/.git/x.eds",
        "d/target/x.eds",
    ];
    let folder = Folder::with(&names.map(|name| (name, ERROR)));
    folder.write("d/target/CACHEDIR.TAG", "");
    assert_eq!(
        folder.findings("d d/b.EDS"),
        [
            "d/a/deep.dcf missing-commissioning",
            "d/a/deep.dcf outside-limits",
            "d/b.EDS outside-limits"
        ]
    );
}

#[test]
fn the_dcfs_of_one_network_are_compared() {
    let node = |id: u8, net: u8, more: &str| {
        format!("[DeviceComissioning]\nNodeID={id}\nNetNumber={net}\n{more}")
    };
    let folder = Folder::with(&[
        ("a/1.dcf", &node(1, 1, "")),
        ("a/2.dcf", &node(2, 1, "[1400sub1]\nParameterValue=0x181")),
        ("a/other-net.dcf", &node(1, 2, "")),
        ("a/unconfigured-1.dcf", &node(255, 1, "")),
        ("a/unconfigured-2.dcf", &node(255, 1, "")),
        ("b/twin.dcf", &node(1, 1, "")),
        (
            "c/3.dcf",
            &node(3, 1, "[1800sub1]\nParameterValue=0x40000181"),
        ),
    ]);
    assert_eq!(folder.findings("."), [""; 0]);
    assert_eq!(
        folder.findings("a/1.dcf b/twin.dcf"),
        ["b/twin.dcf shared-node-id"]
    );
    assert_eq!(
        folder.findings("a/1.dcf c/3.dcf"),
        ["c/3.dcf shared-producer"]
    );
}

#[test]
fn neighbours_are_a_network_only_if_they_say_so() {
    for (keys, is_network) in [
        ("", false),
        ("NetNumber=0\nNetworkName=Network 0", false),
        ("NetNumber=2", true),
        ("NetworkName=Crane", true),
    ] {
        let node = format!("[DeviceComissioning]\nNodeID=1\n{keys}");
        let folder = Folder::with(&[("d/a.dcf", &node), ("d/b.dcf", &node)]);
        let clash = vec!["d/b.dcf shared-node-id"; is_network.into()];
        assert_eq!(folder.findings("d"), clash, "{keys}");
        assert_eq!(
            folder.findings("d/a.dcf d/b.dcf --unrelated"),
            clash,
            "{keys}"
        );
        assert_eq!(folder.findings("d/a.dcf d/b.dcf").len(), 1, "{keys}");
    }
}

#[test]
fn explain_gives_a_rule_or_the_nearest_name() {
    let folder = Folder::with(&[]);
    let explained = folder.run("explain mapping-too-long").stdout;
    assert!(explained.starts_with("error[mapping-too-long]: A PDO has more than 64 bits\n\n"));
    let misspelt = folder.run("explain maping-too-long");
    assert_eq!(misspelt.status, 2);
    assert!(
        misspelt.stderr.contains("`mapping-too-long`"),
        "{}",
        misspelt.stderr
    );
}
