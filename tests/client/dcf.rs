//! `dump` and `apply` against python-canopen.

use std::path::{Path, PathBuf};
use std::time::Duration;

use edsmith_runtime::Frame;
use serde_json::{Value as Json, json};
use tempfile::TempDir;

use crate::peer::{assert_has, complaint, edsmith, fixture, json};
use crate::python::Valve;
use crate::support::{self, succeed};

/// `valve.eds` as a DCF for that node, with values for some sections.
fn configured(node_id: u8, values: &[(&str, &str)]) -> (TempDir, PathBuf) {
    let mut text = std::fs::read_to_string(fixture("valve.eds")).unwrap();
    for (section, value) in values {
        let header = format!("[{section}]");
        text = text.replace(&header, &format!("{header}\nParameterValue={value}"));
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("valve.dcf");
    std::fs::write(
        &path,
        format!("{text}\n[DeviceComissioning]\nNodeID={node_id}\n"),
    )
    .unwrap();
    (folder, path)
}

/// The NMT commands and SDO writes that have been on the bus.
fn changes(valve: &mut Valve) -> Vec<String> {
    let frames = std::iter::from_fn(|| valve.client.link().receive(Duration::ZERO).unwrap());
    let is_change = |f: &Frame| f.raw_id() == 0 || f.raw_id() == 0x609 && f.data()[0] >> 5 == 1;
    frames.filter(is_change).map(|f| f.to_string()).collect()
}

pub fn python_values(path: &Path) -> Option<Json> {
    let printed = succeed(support::python()?.arg(fixture("print_values.py")).arg(path));
    Some(serde_json::from_str(&printed).unwrap())
}

#[test]
fn a_dump_has_the_node_s_values_for_check_and_python_canopen() {
    let Some(valve) = Valve::start() else { return };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("dump.dcf");
    let described = "--node-id 9 --device $valve.eds";
    // LocalNode takes a value beyond the limits, and a text that would add a section.
    succeed(&mut valve.edsmith(&format!("write 2008:00 6000 {described}")));
    succeed(
        valve
            .edsmith(&format!("write {described} 2005:00"))
            .arg("a\n[2000]"),
    );

    let report = json(valve.edsmith(&format!("dump {described} -o")).arg(&path));
    let skipped = report["skipped"].as_array().unwrap().iter();
    assert!(
        skipped
            .map(|entry| &entry["index"])
            .eq([0x2005, 0x2007].map(Json::from).iter())
    );
    succeed(edsmith("check --deny warnings").arg(&path));
    let values = python_values(&path).unwrap();
    for (key, value) in [
        ("node_id", json!(9)),
        ("1800:01", json!(0x189)),
        ("2002:00", json!(-70_000)),
        ("2003:00", json!(0.1)),
        ("2006:00", json!("01a1053c")),
        ("2008:00", json!(6000)),
    ] {
        assert_eq!(values[key], value, "{key}");
    }
    assert_eq!(json(valve.edsmith("apply").arg(&path))["writes"], json!([]));
}

#[test]
fn apply_keeps_the_order_of_cia_301_and_stores_only_when_asked() {
    let Some(mut valve) = Valve::start() else {
        return;
    };
    let (_folder, path) = configured(
        9,
        &[
            ("1010sub1", "0x65766173"),
            ("1014", "0xA0"),
            ("1800sub1", "0x1A0"),
            ("1800sub3", "50"),
            ("1A00sub0", "2"),
            ("1A00sub2", "0x20020018"),
            ("2001", "5"),
            ("2008", "100"),
        ],
    );
    let planned = json(valve.edsmith("apply --dry-run --store").arg(&path));
    assert_eq!(changes(&mut valve), [""; 0]);

    let made = json(valve.edsmith("apply").arg(&path));
    assert_eq!(
        (&made["writes"], &made["failed"]),
        (&planned["writes"], &json!([]))
    );
    let order = "000#8009 609#2314100089000080 609#23141000A0000000
        609#2300180189010080 609#2F001A0000000000 609#2B00180332000000 609#23001A0218000220
        609#2F001A0002000000 609#23001801A0010000";
    assert_eq!(
        changes(&mut valve),
        order.split_whitespace().collect::<Vec<_>>()
    );

    succeed(valve.edsmith("apply --store --start").arg(&path));
    assert_eq!(
        changes(&mut valve),
        ["000#8009", "609#2310100173617665", "000#0109"]
    );
}

#[test]
fn apply_writes_nothing_to_another_device_or_from_a_damaged_file() {
    let Some(mut valve) = Valve::start() else {
        return;
    };
    for (section, value, message) in [
        ("1018sub1", "0xABD", "its vendor-ID is 0xABC, not 0xABD"),
        ("1018sub2", "7", "its product code is 0x1234, not 0x7"),
        ("1018sub3", "0x20002", "its major revision is 0x1, not 0x2"),
        ("2000", "fifty", "`fifty` is not a whole number"),
    ] {
        let (_folder, path) = configured(9, &[(section, value), ("2008", "200")]);
        assert_has(&complaint(1, valve.edsmith("apply").arg(path)), message);
    }
    let no_values = complaint(1, &mut valve.edsmith("apply $valve.eds --node-id 9"));
    assert_has(&no_values, "has no `ParameterValue`");
    assert_eq!(changes(&mut valve), [""; 0]);
}

#[test]
fn a_spare_part_on_another_node_gets_its_own_cob_ids() {
    let Some(mut valve) = Valve::start() else {
        return;
    };
    let values = [
        ("1018sub3", "0x10009"),
        ("1018sub4", "1"),
        ("1800sub1", "0x80000183"),
    ];
    let (_folder, path) = configured(3, &values);
    succeed(valve.edsmith("apply --node-id 9").arg(path));
    assert_eq!(changes(&mut valve), ["000#8009", "609#2300180189010080"]);
}

#[test]
fn a_refused_value_is_named_and_nothing_is_stored() {
    let Some(mut valve) = Valve::start() else {
        return;
    };
    let (_folder, path) = configured(9, &[("2001", "5"), ("2008", "200")]);
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, text.replace("=ro\nDefaultValue=1200", "=rw")).unwrap();
    let message = complaint(1, valve.edsmith("apply --store").arg(path));
    assert_has(&message, "2001:00 Pressure: abort 06010002h");
    let changes = changes(&mut valve).join(" ");
    assert!(
        changes.contains("609#2B082000C8") && !changes.contains("73617665"),
        "{changes}"
    );
}

#[test]
fn a_pdo_whose_new_mapping_is_refused_is_put_back() {
    let sim = crate::simulated::Sim::start("$valve.eds@9");
    let values = [
        ("1800sub3", "50"),
        ("1A00sub0", "2"),
        ("1A00sub2", "0x10000020"),
    ];
    let (_folder, path) = configured(9, &values);
    assert_has(
        &complaint(1, sim.edsmith("apply").arg(path)),
        "abort 06040041h",
    );
    for (entry, value) in [("1800:01", 0x189), ("1800:03", 0), ("1A00:00", 1)] {
        let read = json(&mut sim.edsmith(&format!("read {entry} --node-id 9")));
        assert_eq!(read["value"], value, "{entry}");
    }
}

#[test]
fn a_dry_run_needs_no_bus() {
    let (_folder, path) = configured(9, &[("2008", "200"), ("2003", "0.1")]);
    let expected = "would write 2008:00 Ramp time = 200 (0xC8), was 100 (0x64)\n\
                    dry run: 1 write for 2 values\n";
    assert_eq!(succeed(edsmith("apply --dry-run").arg(path)), expected);
}
