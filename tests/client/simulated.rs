//! The commands, the typed client and the examples against `edsmith sim`.

use std::process::Command;

use edsmith_host::Bus;
use edsmith_runtime::client::{Client, NmtCommand};
use edsmith_runtime::entry::Tpdo;
use serde_json::{Value as Json, json};

use crate::dcf::python_values;
use crate::hub::PATIENCE;
use crate::peer::{Peer, assert_has, complaint, edsmith, json};
use crate::support::{self, succeed};

#[edsmith_macros::canopen_device("descriptions/tr-linear.eds")]
struct Linear;

const FAMILIES: [&str; 4] = [
    "temposonics-mh",
    "tr-lmp30",
    "novotechnik-rfc4800",
    "posihall-mcanop",
];

pub struct Sim {
    _peer: Peer,
    pub bus: String,
}

impl Sim {
    pub fn start(devices: &str) -> Self {
        Self::of(&mut edsmith(&format!("sim {devices}")))
    }

    pub fn of(command: &mut Command) -> Self {
        let mut _peer = Peer::start(command.args(["--listen", "127.0.0.1:0"]));
        let bus = _peer.line().replace("listening on ", "slcan:");
        Self { _peer, bus }
    }

    pub fn edsmith(&self, words: &str) -> Command {
        edsmith(&format!("{words} --bus {}", self.bus))
    }

    fn read(&self, entry: &str, node_id: u8) -> Json {
        json(&mut self.edsmith(&format!("read {entry} --node-id {node_id}")))
    }

    /// The values in a dump, without those of the file's header.
    fn settings(&self, node_id: u8) -> Vec<String> {
        let dcf = succeed(&mut self.edsmith(&format!("dump --node-id {node_id}")));
        let values = dcf
            .lines()
            .filter(|line| line.starts_with(['[']) || line.starts_with("ParameterValue"));
        values.map(String::from).collect()
    }
}

#[test]
fn scan_names_the_built_in_devices() {
    let placed: Vec<_> = (1..)
        .zip(FAMILIES)
        .map(|(id, name)| format!("{name}@{id}"))
        .collect();
    let sim = Sim::start(&format!("{} $valve.eds@255", placed.join(" ")));
    let found = json(&mut sim.edsmith("scan"));
    for (n, name) in FAMILIES.into_iter().enumerate() {
        let node = &found["nodes"][n];
        assert_eq!(
            (&node["node_id"], &node["devices"]),
            (&json!(n + 1), &json!([name]))
        );
    }
    assert_eq!(found["has_unconfigured"], true);
}

#[test]
fn positions_come_in_the_scale_that_the_device_has() {
    let sim = Sim::start("temposonics-mh@1 novotechnik-rfc4800@2");
    let place = |reading: Json| json!([reading["value"], reading["quantity"], reading["unit"]]);
    assert_eq!(
        place(sim.read("position_value", 1)),
        json!([1000, 100.0, "mm"])
    );
    succeed(&mut sim.edsmith("write 6010:01 -25 --node-id 1"));
    assert_eq!(place(sim.read("6020:01", 1)), json!([-25, -2.5, "mm"]));

    succeed(&mut sim.edsmith("write 6000 4 --node-id 2"));
    succeed(&mut sim.edsmith("write 6001 360 --node-id 2"));
    assert_eq!(place(sim.read("6020:01", 2)), json!([90, 90.0, "deg"]));
}

#[test]
fn lss_copes_with_each_family_s_way_to_take_a_node_id() {
    std::thread::scope(|scope| {
        for name in FAMILIES {
            scope.spawn(move || {
                let sim = Sim::start(&format!("{name}@5 tr-lp46@6"));
                succeed(&mut sim.edsmith("nmt start --all"));
                let report = json(
                    &mut sim
                        .edsmith("lss --node-id 5 --set-node-id 12 --set-bit-rate 125k --store"),
                );
                assert_eq!(report["answers"], true, "{name}: {report}");
                succeed(&mut sim.edsmith("nmt reset --all"));
                assert_eq!(sim.read("1000", 12)["data_type"], 7, "{name}");
            });
        }
    });
}

#[test]
fn lss_never_gives_two_devices_one_node_id() {
    let sim = Sim::start("tr-lmp30@5 tr-lmp30@6");
    let all = complaint(1, &mut sim.edsmith("lss --set-node-id 7"));
    assert_has(&all, "2 devices answer LSS");
    let taken = complaint(1, &mut sim.edsmith("lss --node-id 5 --set-node-id 6"));
    assert_has(&taken, "node-ID 6 is in use");
    assert_eq!(
        [5, 6].map(|id| sim.read("1018:04", id)["value"].clone()),
        [1, 2]
    );
}

#[test]
fn a_block_transfer_round_trip() {
    let sim = Sim::start("$valve.eds@9");
    let mut watcher = Bus::open(&sim.bus).unwrap();
    let data: String = (0..2000).map(|n| format!("{:02X}", n % 251)).collect();
    let options = "--node-id 9 --device $valve.eds --block";
    succeed(&mut sim.edsmith(&format!("write curve {data} {options}")));
    assert_eq!(
        succeed(&mut sim.edsmith(&format!("read curve {options}"))).trim_end(),
        data
    );

    let frames = std::iter::from_fn(|| watcher.receive(PATIENCE).unwrap());
    // 286 segments each way, and a few frames around them; a segmented transfer has twice as many.
    let count = frames
        .take_while(|frame| frame.to_string() != "609#A100000000000000")
        .count();
    assert!((572..600).contains(&count), "{count} frames");
}

#[test]
fn a_dump_makes_a_fresh_device_the_same() {
    for (name, changes) in [
        (
            "temposonics-mh",
            "1014=0xA0 1800:01=0x80000185 1800:01=0x190 6200=20 6010:01=77",
        ),
        (
            "tr-lmp30",
            "1801:01=0x80000285 1A01:00=0 1A01:02=0x60300110 1A01:00=2 1801:01=0x290 6000=12 1017=500",
        ),
        (
            "novotechnik-rfc4800",
            "6000=4 6001=4096 6000=1 6310:01=100 6301:01=1 1800:05=30",
        ),
        ("posihall-mcanop", "6000=12 6002=50000 6003=1234 2102=10"),
    ] {
        let [first, second] = [(); 2].map(|()| Sim::start(&format!("{name}@5")));
        for change in changes.split(' ') {
            succeed(&mut first.edsmith(&format!("write {} --node-id 5", change.replace('=', " "))));
        }
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sensor.dcf");
        succeed(first.edsmith("dump --node-id 5").arg("-o").arg(&path));
        succeed(edsmith("check").arg(&path));
        python_values(&path).inspect(|values| assert_eq!(values["node_id"], 5));

        assert_ne!(first.settings(5), second.settings(5));
        succeed(&mut second.edsmith("nmt start --all"));
        succeed(second.edsmith("apply --store").arg(&path));
        assert_eq!(first.settings(5), second.settings(5), "{name}");
    }
}

#[test]
fn a_dump_does_not_carry_its_node_id_to_another_node() {
    let sim = Sim::start("posihall-mcanop@5 posihall-mcanop@6");
    let dcf = tempfile::NamedTempFile::new().unwrap();
    succeed(sim.edsmith("dump --node-id 5").arg("-o").arg(dcf.path()));
    let report = json(sim.edsmith("apply --node-id 6").arg(dcf.path()));
    assert_eq!(
        (&report["writes"], &report["skipped"][0]["index"]),
        (&json!([]), &json!(0x2000))
    );
}

#[test]
fn monitor_shows_live_values_with_units() {
    let sim = Sim::start("temposonics-mh");
    succeed(&mut sim.edsmith("nmt start --all"));
    let line = succeed(&mut sim.edsmith("monitor --device temposonics-mh --count 1"));
    assert_has(
        &line,
        "node 127  TPDO1      6020:01 Position value, channel 1 = 1000 (100 mm), ",
    );
}

#[test]
fn the_macro_s_types_drive_the_client() {
    let sim = Sim::start("tr-lmp30@5");
    let mut client = Client::new(Bus::open(&sim.bus).unwrap(), 5);
    client.set_timeout(PATIENCE);
    client.write(linear::PRESET_VALUE_1, 1234).unwrap();
    client.write(linear::CYCLIC_TIMER, 10).unwrap();
    client.nmt(NmtCommand::Start).unwrap();
    let pdo: linear::Tpdo1 = client.receive_tpdo(PATIENCE).unwrap();
    assert_eq!(pdo.position_value_1, 1234);

    let mapping = [
        linear::SPEED_VALUE_1.mapping(),
        linear::POSITION_VALUE_1.mapping(),
    ];
    client.map_tpdo(1, &mapping).unwrap();
    let remapped = client.wait_for(PATIENCE, |frame| {
        (frame.raw_id() == linear::Tpdo1::cob_id(5)).then(|| frame.to_string())
    });
    assert_eq!(remapped.unwrap(), "185#0000D2040000");

    client.nmt(NmtCommand::ResetNode).unwrap();
    client.wait_for_boot_up(PATIENCE).unwrap();
}

#[test]
fn the_examples_run() {
    if support::example("follow_tpdo").is_none() {
        return;
    }
    let sim = Sim::start("temposonics-mh");
    let run =
        |name, rest: &[&str]| succeed(support::example(name).unwrap().arg(&sim.bus).args(rest));
    assert_has(&run("read_position", &[]), "is at 100 mm\n");
    assert_eq!(run("set_preset", &["250.5"]), "100 mm is now 250.5 mm\n");
    assert_eq!(run("follow_tpdo", &[]), "250.5 mm, 0 mm/s\n".repeat(10));
}
