//! `edsmith diff`.

use serde_json::json;

use crate::edit::Folder;

#[test]
fn only_what_breaks_a_master_fails() {
    let cases = [
        ("", 0),
        (
            "[2001]\nParameterName=Amplification\nDefaultValue=11\nHighLimit=20",
            0,
        ),
        ("[2003]\nCompactSubObj=4", 0),
        ("[6501]\nAccessType=rw\nPDOMapping=1", 0),
        ("[6501]\nAccessType=const", 0),
        ("[1A00sub2]\nDefaultValue=0x60040020", 0),
        ("[2003]\nCompactSubObj=2", 1),
        ("[2001]\ndrop", 1),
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
