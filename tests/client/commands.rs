//! `read`, `write`, `nmt` and `scan` against python-canopen's LocalNode.

use serde_json::json;

use crate::hub::{self, PATIENCE};
use crate::peer::{assert_has, complaint, edsmith, json};
use crate::python::Valve;
use crate::support::succeed;

const DESCRIBED: &str = "--node-id 9 --device $valve.eds";

#[test]
fn what_is_written_by_name_reads_back_by_address() {
    let Some(valve) = Valve::start() else { return };
    for (name, address, value) in [
        ("trim", "2002:00", "-8388608"),
        ("GAIN", "2003", "0.3"),
        ("cycle_limit", "0x2004:0", "18446744073709551615"),
        ("Label", "2005h:00h", "-left-"),
        ("curve", "2007sub0", "00010203040506070809FF"),
        ("tpdo1-communication.cob-id", "1800:01", "2147484041"),
    ] {
        succeed(&mut valve.edsmith(&format!("write {name} {value} {DESCRIBED}")));
        let read = succeed(&mut valve.edsmith(&format!("read {address} {DESCRIBED}")));
        assert_eq!(read.trim_end(), value);
    }
    let expected = json!({
        "index": 0x2001, "subindex": 0, "name": "Pressure", "data_type": 6, "value": 1200,
        "quantity": null, "unit": null, "node_id": 9,
    });
    assert_eq!(
        json(&mut valve.edsmith(&format!("read 2001:00 {DESCRIBED}"))),
        expected
    );
}

#[test]
fn without_a_description_the_node_tells_the_size() {
    let Some(valve) = Valve::start() else { return };
    let run = |words: &str| succeed(&mut valve.edsmith(&format!("{words} --node-id 9")));
    assert_eq!(run("read 1008:00"), "Proportional valve\n");
    run("write 2000:00 -2");
    assert_eq!(run("read 2000:00"), "65534\n");
    assert_eq!(run("read 2000:00 --type i16"), "-2\n");
    run("write 2009:00 1 --type u8");
    run("write 1010:01 save");
    assert_eq!(run("read 1010:01"), format!("{}\n", 0x6576_6173));
    let unknown = complaint(2, &mut valve.edsmith("write 2009:00 1 --node-id 9"));
    assert_has(&unknown, "give --device or --type");
}

#[test]
fn a_refusal_exits_1_and_a_wrong_call_2() {
    let Some(valve) = Valve::start() else { return };
    for (status, words, message) in [
        (
            1,
            "write pressure 1",
            "abort 06010002h: the entry is read-only",
        ),
        (
            1,
            "read 5555:00",
            "abort 06020000h: the object does not exist",
        ),
        (
            1,
            "read 2001:00 --type u32",
            "has 4 bytes, but the node sent 2: B004",
        ),
        (2, "write ramp_time 65536", "is not from 0 to 65535"),
        (2, "read presure", "did you mean `pressure`?"),
        (
            2,
            "read cob-id",
            "could be 1400:01 RPDO1 communication.COB-ID, 1800:01",
        ),
    ] {
        let mut command = valve.edsmith(&format!("{words} {DESCRIBED}"));
        assert_has(&complaint(status, &mut command), message);
    }
    let refusal = json(&mut valve.edsmith("read 1018:09 --node-id 9"));
    assert_eq!(refusal["error"]["abort"], 0x0609_0011);
}

#[test]
fn a_scan_lists_a_node_that_is_not_built_in() {
    let Some(mut valve) = Valve::start() else {
        return;
    };
    let bus = hub::spec(valve.client.link());
    let nodes = json!([{
        "node_id": 9,
        "identity": {"vendor_id": 0xABC, "product_code": 0x1234, "revision": 0x10002, "serial_number": 77},
        "device_type": 0x198, "state": null, "name": "Proportional valve", "devices": [],
    }]);
    assert_eq!(
        json(&mut edsmith(&format!("scan --bus {bus} --timeout 2s")))["nodes"],
        nodes
    );
}

#[test]
fn silence_exits_1_and_an_absent_bus_2() {
    let hub = hub::listen();
    for (words, message) in [
        ("read 1000:00 --node-id 3", "node 3 does not answer"),
        ("write 1017:00 5 --node-id 3", "node 3 does not answer"),
        (
            "dump --node-id 3 --device $valve.eds",
            "node 3 does not answer",
        ),
        ("scan", "no node answers"),
        ("lss --set-node-id 3", "no device answers LSS"),
        ("lss --fastscan", "no device without a node-ID"),
    ] {
        let on = |bus: &str| edsmith(&format!("{words} --timeout 20ms --bus {bus}"));
        assert_has(&complaint(1, &mut on(&hub::spec(&hub))), message);
        assert_has(
            &complaint(2, &mut on("absent0")),
            "cannot open the bus `absent0`",
        );
    }
}

#[test]
fn nmt_sends_one_frame() {
    let mut hub = hub::listen();
    for (words, frame) in [
        ("start --node-id 0x7F", "000#017F"),
        ("stop --all", "000#0200"),
        ("pre-operational --node-id 1", "000#8001"),
        ("reset --node-id 1", "000#8101"),
        ("reset-communication --node-id 1", "000#8201"),
    ] {
        succeed(&mut edsmith(&format!(
            "nmt {words} --bus {}",
            hub::spec(&hub)
        )));
        assert_eq!(hub.receive(PATIENCE).unwrap(), frame.parse().ok());
    }
    assert_has(
        &complaint(2, &mut edsmith("nmt stop --bus absent0")),
        "--node-id",
    );
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = succeed(&mut edsmith(&format!("completions {shell}")));
        assert_has(&script, "set-node-id");
    }
}
