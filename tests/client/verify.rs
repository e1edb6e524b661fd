//! `verify` with files that were made untrue on purpose.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use edsmith_codegen::built_in;
use serde_json::Value as Json;
use tempfile::TempDir;

use crate::peer::{assert_has, complaint, edsmith, fixture};
use crate::python::Valve;
use crate::quirky::Quirky;
use crate::simulated::Sim;
use crate::support::{Finished, run, succeed};

pub struct File {
    _folder: TempDir,
    pub path: PathBuf,
}

pub fn file(name: &str, text: &str) -> File {
    let _folder = tempfile::tempdir().unwrap();
    let path = _folder.path().join(name);
    fs::write(&path, text).unwrap();
    File { _folder, path }
}

/// `valve.eds` with lines replaced, each the first of its kind in a section, and with more sections.
pub fn valve_with(edits: &[(&str, &str)], more: &str) -> File {
    let mut text = fs::read_to_string(fixture("valve.eds")).unwrap();
    for (section, line) in edits {
        let section = text.find(&format!("[{section}]")).unwrap();
        let start = section
            + text[section..]
                .find(line.split_inclusive('=').next().unwrap())
                .unwrap();
        let end = start + text[start..].find('\n').unwrap();
        text.replace_range(start..end, line);
    }
    file("valve.eds", &format!("{text}\n{more}"))
}

/// A variable's section. `more` has further lines, with blanks between them.
pub fn variable(index: &str, data_type: u8, access: &str, more: &str) -> String {
    let more = more.replace(' ', "\n");
    format!("[{index}]\n{more}\nDataType={data_type}\nAccessType={access}\n")
}

pub fn verifying(mut command: Command, device: &Path) -> Command {
    command.args(["--format", "json", "--device"]).arg(device);
    command
}

/// Each finding as its rule and the text of its line.
#[track_caller]
pub fn findings(finished: &Finished) -> Vec<String> {
    let report: Json = serde_json::from_str(&finished.stdout).expect(&finished.stderr);
    let mut found = Vec::new();
    for file in report["files"].as_array().expect(&finished.stdout) {
        let text = fs::read_to_string(file["path"].as_str().unwrap()).unwrap();
        for finding in file["diagnostics"].as_array().unwrap() {
            let line = text
                .lines()
                .nth(finding["line"].as_u64().unwrap() as usize - 1);
            found.push(format!(
                "{} {}",
                finding["rule"].as_str().unwrap(),
                line.unwrap().trim()
            ));
        }
    }
    found
}

pub fn dumped_values(sim: &Sim, node_id: u8, device: &Path) -> Vec<String> {
    let mut dump = sim.edsmith(&format!("dump --node-id {node_id} --timeout 10s"));
    let dcf = succeed(dump.arg("--device").arg(device));
    let values = dcf
        .lines()
        .filter(|line| line.starts_with("ParameterValue"));
    values.map(String::from).collect()
}

fn untrue_valve() -> (File, [&'static str; 10]) {
    let edits = [
        ("1018sub0", "DefaultValue=3"),
        ("1018sub2", "DefaultValue=0x4321"),
        ("1018sub3", "DefaultValue=0x00010003"),
        ("1008", "DefaultValue=Servo valve"),
        ("2001", "DataType=0x0005"),
        ("2008", "DataType=0x0007"),
        ("2009", "AccessType=ro"),
        ("200A", "AccessType=wo"),
        // These may differ.
        ("1018sub4", "DefaultValue=78"),
        ("1001", "DefaultValue=1"),
        ("2004", "DefaultValue=5"),
    ];
    let more = [
        variable("1800sub6", 5, "rw", "ParameterName=Absent"),
        variable("2100", 7, "wo", "ParameterName=Absent"),
        variable("2101", 7, "ro", "ParameterName=Unscanned ObjFlags=2"),
        variable("2102", 15, "ro", "ParameterName=Domain"),
    ];
    let expected = [
        "device-constant DefaultValue=3",
        "device-identity DefaultValue=0x4321",
        "device-version DefaultValue=0x00010003",
        "device-constant DefaultValue=Servo valve",
        "device-entry-size DataType=0x0005",
        "device-entry-size DataType=0x0007",
        "device-refuses-read AccessType=ro",
        "device-access AccessType=wo",
        "device-lacks-entry [1800sub6]",
        "device-lacks-entry [2100]",
    ];
    (valve_with(&edits, &more.concat()), expected)
}

#[test]
fn each_untruth_about_a_local_node_is_found_at_its_line() {
    let Some(valve) = Valve::start() else { return };
    let verify = |path: &Path| run(&mut verifying(valve.edsmith("verify --node-id 9"), path));
    let honest = verify(&fixture("valve.eds"));
    assert_eq!((findings(&honest), honest.status), (vec![], 0));
    let (untrue, expected) = untrue_valve();
    let found = verify(&untrue.path);
    assert_eq!(findings(&found), expected);
    assert_eq!(found.status, 1);
}

#[test]
fn the_simulator_gives_the_same_findings_in_every_format() {
    let (sim, (untrue, expected)) = (Sim::start("$valve.eds@9"), untrue_valve());
    let verify = |words: &str| {
        let mut command = sim.edsmith(&format!("verify --node-id 9 --timeout 10s {words}"));
        run(command.arg("--device").arg(&untrue.path))
    };
    assert_eq!(findings(&verify("--format json")), expected);
    let human = verify("");
    assert_has(
        &human.stdout,
        "1008:00 Device name is `Proportional valve` on the device",
    );
    assert_has(
        &human.stderr,
        "note: 1 entry not read: `ObjFlags` refuse a read",
    );
    assert_has(&human.stderr, "10 errors");
    assert_eq!(
        verify("--format github")
            .stdout
            .matches("::error file=")
            .count(),
        10
    );
    let sarif: Json = serde_json::from_str(&verify("--format sarif").stdout).unwrap();
    assert_eq!(sarif["runs"][0]["results"][1]["ruleId"], "device-identity");

    let rules = expected.map(|finding| finding.split(' ').next().unwrap());
    assert_eq!(verify(&format!("--allow {}", rules.join(","))).status, 0);
}

#[test]
fn findings_lie_in_an_xdd_or_a_behaviour_file_too() {
    let sim = Sim::start("$valve.eds@9");
    let verify = |path: &Path| {
        findings(&run(&mut verifying(
            sim.edsmith("verify --node-id 9 --timeout 10s"),
            path,
        )))
    };
    let xdd = succeed(&mut edsmith("export $valve.eds --format xdd"));
    assert!(verify(&file("valve.xdd", &xdd).path).is_empty());
    let moved = verify(
        &file(
            "valve.xdd",
            &xdd.replace("index=\"200A\"", "index=\"200B\""),
        )
        .path,
    );
    assert_eq!(moved.len(), 1);
    assert_has(
        &moved[0],
        "device-lacks-entry <CANopenObject index=\"200B\"",
    );

    let eds = valve_with(&[("2001", "DefaultValue=1201")], "");
    let added = r#""2100" = { name = "Levels", type = "u8", count = 3 }"#;
    let text = format!("eds = 'valve.eds'\n[entries]\n2001 = {{ constant = true }}\n{added}\n");
    let behaviour = eds.path.with_extension("toml");
    fs::write(&behaviour, text).unwrap();
    let expected = [
        &format!("device-lacks-entry {added}"),
        "device-constant DefaultValue=1201",
    ];
    assert_eq!(verify(&behaviour), expected);
}

#[test]
fn a_server_may_pad_every_number_but_not_ignore_a_request() {
    let sections = [
        variable("1000", 7, "ro", "ParameterName=Type"),
        variable("2000", 2, "const", "ParameterName=Extended DefaultValue=-2"),
        variable("2001", 5, "ro", "ParameterName=Wider"),
        variable("2002", 7, "ro", "ParameterName=Silent"),
        variable(
            "2003",
            7,
            "const",
            "ParameterName=Relative DefaultValue=$NODEID+0x80",
        ),
    ];
    let described = file("quirky.eds", &sections.concat());
    let entries = [
        (0x2000_00, -2_i32 as u32),
        (0x2001_00, 256),
        (0x2003_00, 0x81),
    ];
    let mut node = Quirky::new(&entries, |_, _, _| panic!("a write without --write"));
    node.silent = &[0x2002_00];
    let found = node.meet(&mut verifying(
        edsmith("verify --node-id 1"),
        &described.path,
    ));
    assert_eq!(
        findings(&found),
        ["device-entry-size DataType=5", "device-refuses-read [2002]"]
    );
}

#[test]
fn a_value_that_is_withheld_fails_only_if_warnings_are_denied() {
    let described = file(
        "quirky.eds",
        &variable("2000", 7, "ro", "ParameterName=Level"),
    );
    let mut node = Quirky::new(&[], |_, _, _| panic!("a write without --write"));
    node.withheld = &[0x2000_00];
    for (words, status) in [("", 0), ("--deny warnings", 1)] {
        let command = edsmith(&format!("verify --node-id 1 --timeout 10s {words}"));
        let found = node.meet(&mut verifying(command, &described.path));
        assert_eq!(findings(&found), ["device-withholds-value [2000]"]);
        assert_eq!(found.status, status);
    }
}

#[test]
fn a_node_that_is_not_there_is_one_error() {
    let sim = Sim::start("$valve.eds@9");
    let mut absent = sim.edsmith("verify --node-id 8 --timeout 10ms --device $valve.eds");
    assert_has(&complaint(1, &mut absent), "node 8 does not answer");
}

#[test]
fn each_built_in_device_is_true_of_its_simulation_and_stays_as_it_was() {
    let names: Vec<_> = built_in::all().into_iter().map(|it| it.name).collect();
    // A redundant device also takes a neighbouring node-ID.
    let node_ids = || (2..).step_by(3);
    let placed = node_ids()
        .zip(&names)
        .map(|(id, name)| format!("{name}@{id}"));
    let sim = Sim::start(&placed.collect::<Vec<_>>().join(" "));
    for (id, name) in node_ids().zip(names) {
        let before = dumped_values(&sim, id, name.as_ref());
        let words = format!("verify --node-id {id} --device {name} --timeout 10s --deny warnings");
        succeed(sim.edsmith(&words).arg("--write"));
        assert_eq!(dumped_values(&sim, id, name.as_ref()), before, "{name}");
    }
}
