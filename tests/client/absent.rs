//! The commands on nodes that leave requests unanswered, or answer them twice.

use crate::peer::{assert_has, complaint, edsmith};
use crate::process_data::describe;
use crate::quirky::Quirky;
use crate::simulated::Sim;

fn node(silent: &'static [u32]) -> Quirky {
    Quirky {
        silent,
        ..Quirky::new(&[(0x2001_00, 77)], |_, _, _| Ok(()))
    }
}

#[test]
fn a_dump_gets_past_a_silent_entry() {
    let folder = tempfile::tempdir().unwrap();
    let path = describe(folder.path(), &["2000", "2001"]);
    let finished = node(&[0x2000_00]).meet(edsmith("dump --node-id 1 --device").arg(path));
    assert_has(&finished.stdout, "ParameterValue=0x4D");
    assert_has(
        &finished.stderr,
        "2000:00 Entry 2000: the node does not answer for this entry",
    );
}

#[test]
fn a_scan_gets_past_a_silent_entry() {
    let finished = node(&[0x1018_02]).meet(&mut edsmith("scan --format json"));
    let found: serde_json::Value = finished.stdout.parse().unwrap();
    assert_eq!(found["nodes"][0]["identity"]["serial_number"], 9);
    assert_eq!(found["warnings"][0]["message"], "no answer for 1018:02");
}

#[test]
fn lss_stops_a_node_that_needs_it_and_wakes_it_again() {
    let mut node = node(&[]);
    node.lss_only_when_stopped = true;
    let finished = node.meet(&mut edsmith("lss --node-id 1 --set-bit-rate 250k --store"));
    assert_eq!(
        (finished.status, node.is_stopped),
        (0, false),
        "{}",
        finished.stderr
    );
}

#[test]
fn two_devices_on_one_node_id_are_noticed() {
    let sim = Sim::start("tr-lmp30@3 tr-lmp30@3 tr-lmp30@4");
    let warnings = complaint(0, &mut sim.edsmith("scan"));
    assert_has(&warnings, "node 3: several devices have this node-ID");
    assert!(!warnings.contains("node 4"), "{warnings}");
    let refusal = complaint(1, &mut sim.edsmith("lss --node-id 3 --set-node-id 5"));
    assert_has(&refusal, "several devices have node-ID 3");
}
