//! The commands that take a network file and need no live bus.

use std::fs;

use serde_json::json;

use crate::peer::{assert_has, complaint, edsmith, json};
use crate::support::{self, root, succeed};

pub const MACHINE: &str = "macros/examples/machine.toml";

#[test]
fn check_gives_the_load_and_finds_networks_in_folders() {
    // In bits a second: 11,500 of the boom and 9,500 of its other TPDOs, 11,500 of the other sensors,
    // 15,000 to and from the valves, 2,750 of SYNC and 3,250 of five heartbeats.
    let verdict = succeed(&mut edsmith(&format!("check --deny warnings {MACHINE}")));
    assert_has(&verdict, "the worst-case bus load is 21.4 % of 250 kbit/s");

    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("bus.toml"),
        "bit-rate = 251\n[nodes.a]\nnode-id = 1\ndevice = 'tr-la46'",
    )
    .unwrap();
    fs::write(folder.path().join("cluster.toml"), "[nodes.a]\nhost = 'x'").unwrap();
    assert_has(
        &complaint(1, edsmith("check").arg(folder.path())),
        "checked 1 file: 1 error",
    );
}

#[test]
fn a_command_for_one_device_says_that_it_was_given_a_network() {
    assert_has(
        &complaint(2, &mut edsmith(&format!("show {MACHINE}"))),
        "is a network",
    );
    assert_has(
        &complaint(2, &mut edsmith(&format!("export {MACHINE} --format eds"))),
        "--format dbc",
    );
}

#[test]
fn sim_has_the_nodes_as_delivered_or_as_configured() {
    let folder = tempfile::tempdir().unwrap();
    let script = folder.path().join("script");
    for (option, heartbeat) in [("", "0000"), ("--configured", "6400")] {
        let lines = format!(
            "send 614#4017100000000000\nexpect 594#4B171000{heartbeat}0000\n\
             send 617#4018100400000000\nexpect 597#4318100403000000"
        );
        fs::write(&script, lines).unwrap();
        succeed(
            edsmith(&format!(
                "sim tests/network/families.toml {option} --script"
            ))
            .arg(&script),
        );
    }
}

#[test]
fn monitor_decodes_by_the_mappings_and_scales_of_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    fs::write(&log, "(0.0) can0 185#393000009001\n").unwrap();
    let line = succeed(edsmith(&format!("monitor --device {MACHINE}")).arg(&log));
    assert_has(&line, "12345 (123.45 mm)");
    assert_has(&line, "400 (40 mm/s)");
}

#[test]
fn cantools_decodes_the_dbc_of_the_whole_bus() {
    let Some(mut python) = support::python() else {
        return;
    };
    let folder = tempfile::tempdir().unwrap();
    let dbc = folder.path().join("machine.dbc");
    succeed(edsmith(&format!("export {MACHINE} --format dbc -o")).arg(&dbc));
    fs::write(
        dbc.with_extension("log"),
        "185#393000009001\n20A#0F00\n764#05\n",
    )
    .unwrap();
    let script = root().join("tests/describe/decode.py");
    let decoded = succeed(python.arg(script).arg(dbc.with_extension("")));
    assert_has(&decoded, "position_value_1=123.45 mm");
    assert_has(&decoded, "digital_output_1=15");
    assert_has(&decoded, "state=operational");
}

#[test]
fn a_dry_run_without_a_bus_lists_the_writes_of_each_node() {
    let nodes = &json(&mut edsmith(&format!(
        "apply {MACHINE} --dry-run --node-id 6"
    )))["nodes"];
    assert_eq!(
        (nodes.as_array().unwrap().len(), &nodes[0]["name"]),
        (1, &json!("stick"))
    );
    assert_eq!(
        nodes[0]["writes"][0],
        json!({"index": 0x1017, "subindex": 0, "old": 0, "value": 100})
    );
}
