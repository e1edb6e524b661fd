//! `edsmith apply` of a network file, against `edsmith sim`.

use std::fs;

use serde_json::{Value as Json, json};

use crate::commands::MACHINE;
use crate::live::Sim;
use crate::peer::{assert_has, complaint, json};
use crate::support::{run, succeed};

fn column(report: &Json, key: &str) -> Json {
    report["nodes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|node| node[key].clone())
        .collect()
}

#[test]
fn it_commissions_every_node_and_then_finds_nothing_to_write() {
    for file in [MACHINE, "tests/network/families.toml"] {
        let sim = Sim::start(file);
        let first = succeed(&mut sim.edsmith(&format!("apply {file} --store --start")));
        assert_eq!(first.matches("verified and stored").count(), 4, "{first}");
        succeed(&mut sim.edsmith("nmt reset --node-id 5"));
        let second = json(&mut sim.edsmith(&format!("apply {file}")));
        assert_eq!(column(&second, "writes"), json!([[], [], [], []]));
    }
}

#[test]
fn a_missing_or_wrong_node_does_not_hold_up_the_others() {
    let sim = Sim::start("tr-la46@5 temposonics-mh@7 macros/examples/module.toml@10");
    let finished = run(&mut sim.edsmith(&format!("apply {MACHINE}")));
    assert_eq!(finished.status, 1);
    assert_has(
        &finished.stdout,
        "== boom, node 5\nfailed: node 5 is not the device",
    );
    assert_has(
        &finished.stdout,
        "== stick, node 6\nfailed: node 6 does not answer",
    );
    assert_has(&finished.stdout, "== bucket, node 7\nwrote 1017:00");
    assert_has(&finished.stderr, "2 of 4 nodes failed: boom, stick");
}

#[test]
fn serial_numbers_get_their_node_ids_even_if_they_share_or_swap_them() {
    let devices = [
        ("temposonics-mh", 127, 5),
        ("temposonics-mh", 127, 6),
        ("novotechnik-rfc4800", 127, 7),
        ("tr-lmp30", 8, 9),
        ("tr-lmp30", 9, 8),
        ("posihall-mcanop", 10, 10),
    ];
    let nodes = (1..).zip(devices).map(|(serial, (device, _, id))| {
        format!(
            "[nodes.n{serial}]\nnode-id = {id}\ndevice = '{device}'\nserial-number = {serial}\n"
        )
    });
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("bus.toml");
    fs::write(
        &file,
        "bit-rate = 500\n".to_owned() + &nodes.collect::<String>(),
    )
    .unwrap();
    let sim = Sim::start(
        &devices
            .map(|(device, at, _)| format!("{device}@{at}"))
            .join(" "),
    );
    let apply = |options: &str| {
        json(
            sim.edsmith(&format!("apply --timeout 500ms {options}"))
                .arg(&file),
        )
    };

    for options in ["--dry-run", ""] {
        let report = apply(options);
        assert_eq!(
            column(&report, "error"),
            json!([null, null, null, null, null, null])
        );
        assert_eq!(
            column(&report, "old_node_id"),
            json!([127, 127, 127, 8, 9, null])
        );
    }
    succeed(&mut sim.edsmith("nmt reset --all"));
    for (serial, (_, _, id)) in (1..).zip(devices) {
        assert_eq!(
            json(&mut sim.edsmith(&format!("read 1018:04 --node-id {id}")))["value"],
            serial
        );
    }

    fs::write(
        &file,
        "bit-rate = 250\n[nodes.a]\nnode-id = 5\ndevice = 'tr-lmp30'\nserial-number = 99",
    )
    .unwrap();
    assert_has(
        &complaint(1, sim.edsmith("apply --timeout 500ms").arg(&file)),
        "1 of 1 node failed",
    );
}

#[test]
fn a_device_that_cannot_store_is_named_as_such() {
    let folder = tempfile::tempdir().unwrap();
    let (device, network) = (folder.path().join("a.toml"), folder.path().join("net.toml"));
    let identity = "[device]\nname = 'A'\nvendor = 'V'\nvendor-id = 1\nproduct-code = 1";
    fs::write(device, format!("{identity}\nservices = []")).unwrap();
    let node = "[nodes.a]\nnode-id = 5\ndevice = 'a.toml'\nheartbeat = '1s'";
    fs::write(&network, format!("bit-rate = 250\n{node}")).unwrap();
    let sim = Sim::start(network.to_str().unwrap());
    let finished = run(sim.edsmith("apply --store").arg(&network));
    assert_eq!(finished.status, 1);
    assert_has(&finished.stdout, "06020000h");
    assert_has(&finished.stdout, "the device cannot store");
}
