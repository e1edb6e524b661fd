//! `edsmith diff`.

use serde_json::json;

use crate::folder::Folder;

#[test]
fn only_what_breaks_a_master_fails() {
    let cases = [
        ("", 0),
        (
            "[2001]\nParameterName=Amplification\nDefaultValue=11\nHighLimit=255",
            0,
        ),
        ("[2003]\nCompactSubObj=4", 0),
        ("[6501]\nAccessType=rw\nPDOMapping=1", 0),
        ("[6501]\nAccessType=const", 0),
        ("[1A00sub2]\nDefaultValue=0x60040020", 0),
        ("[2003]\nCompactSubObj=2", 1),
        ("[2001]\ndrop", 1),
        ("[2001]\nLowLimit=9", 1),
        ("[2001]\nHighLimit=10", 1),
        ("[6501]\nLowLimit=1", 0),
        ("[1000]\nDefaultValue=0x00010196", 1),
        ("[1018sub2]\nDefaultValue=8", 1),
        ("[DeviceInfo]\nRevisionNumber=0x20000", 1),
        ("[1800sub1]\nDefaultValue=$NODEID+0x280", 1),
        ("[1400sub1]\nParameterValue=$NODEID+0x80000200", 1),
        ("[1800sub2]\nDefaultValue=7", 1),
        ("[6501]\nDefaultValue=77", 1),
        ("[DeviceInfo]\nBaudRate_125=0", 1),
        (
            "[DeviceInfo]\nBaudRate_500=1\nLSS_Supported=1\nGranularity=1",
            0,
        ),
        ("[DeviceInfo]\nGranularity=0", 1),
        ("[DummyUsage]\nDummy0005=0", 1),
        ("[2001]\nDataType=2", 1),
        ("[2001]\nAccessType=ro", 1),
        ("[2001]\nAccessType=wo", 1),
        ("[2000]\nAccessType=rwr", 1),
        ("[2000]\nPDOMapping=0", 1),
        ("[1A00sub0]\nDefaultValue=0", 1),
        ("[1A00sub1]\nDefaultValue=0x60030020", 1),
    ];
    for (script, status) in cases {
        let finished = Folder::with(&[("a.eds", ""), ("b.eds", script)]).run("diff a.eds b.eds");
        assert_eq!(finished.status, status, "{script}");
        assert_eq!(finished.stdout.is_empty(), script.is_empty(), "{script}");
    }
}

#[test]
fn changes_are_listed_by_entry() {
    let script = "[1A00sub0]\nDefaultValue=0\n[2001]\nDataType=6\nLowLimit=1\n[2002]\ndrop\n[2003]\nCompactSubObj=4";
    let folder = Folder::with(&[("a.eds", ""), ("b.eds", script)]);
    insta::assert_snapshot!(folder.run("diff a.eds b.eds").stdout);
    let retyped = json!({
        "index": 0x2001, "subindex": 0, "name": "Gain", "property": "data_type",
        "old": "UNSIGNED8", "new": "UNSIGNED16", "breaking": true,
    });
    assert_eq!(folder.json("diff a.eds b.eds")["changes"][2], retyped);
}

#[test]
fn a_change_of_the_whole_device_has_index_0() {
    let folder = Folder::with(&[("a.eds", "[DeviceInfo]\nLSS_Supported=1"), ("b.eds", "")]);
    let lost = json!({"index": 0, "subindex": 0, "name": "Device", "property": "lss", "old": "true", "new": "false", "breaking": true});
    assert_eq!(folder.json("diff a.eds b.eds")["changes"], json!([lost]));
}
