//! `edsmith show`.

use serde_json::{Value, json};

use crate::folder::Folder;

fn entry(output: &Value, index: u16, subindex: u8) -> &Value {
    let mut entries = output["entries"].as_array().unwrap().iter();
    entries
        .find(|entry| entry["index"] == index && entry["subindex"] == subindex)
        .unwrap()
}

#[test]
fn json_has_the_fixed_shape() {
    let output = Folder::with(&[("a.eds", "")]).json("show a.eds");
    let expected = json!({
        "index": 4096, "subindex": 0, "name": "Device type", "data_type": 7, "access": "ro",
        "pdo_mappable": false, "default": 0x0002_0196, "low": null, "high": null, "value": null,
    });
    assert_eq!(output["entries"][0], expected);
}

#[test]
fn json_values_are_numbers_text_or_hex() {
    let cases = [
        (0x01, "1", json!(1)),
        (0x1B, "0xFFFFFFFFFFFFFFFF", json!(u64::MAX)),
        (0x15, "0x8000000000000000", json!(i64::MIN)),
        (0x08, "12.345", json!(12.345)),
        (0x09, "a \"b\"\\", json!("a \"b\"\\")),
        (0x0A, "01A1053C", json!("01a1053c")),
    ];
    for (data_type, text, expected) in cases {
        let folder = Folder::with(&[(
            "a.eds",
            &format!("[2001]\nDataType={data_type}\nDefaultValue={text}"),
        )]);
        assert_eq!(
            entry(&folder.json("show a.eds"), 0x2001, 0)["default"],
            expected
        );
    }
}

#[test]
fn json_has_denotations_links_and_dynamic_channels() {
    let script = "[2001]\nDenotation=Lift\n[2003Denotation]\n2=Row\n[2000ObjectLinks]\n1=0x2001
        [DynamicChannels]\nNrOfSeg=1\nType1=7\nDir1=rww\nRange1=0xA000-0xA03F";
    let output = Folder::with(&[("a.dcf", script)]).json("show a.dcf");
    let denotations = json!([
        {"index": 0x2001, "subindex": 0, "denotation": "Lift"},
        {"index": 0x2003, "subindex": 2, "denotation": "Row"},
    ]);
    assert_eq!(output["denotations"], denotations);
    assert_eq!(
        output["links"],
        json!([{"index": 0x2000, "targets": [0x2001]}])
    );
    let channel = json!({"first": 0xA000, "last": 0xA03F, "data_type": 7, "access": "rww"});
    assert_eq!(output["dynamic_channels"], json!([channel]));
}

#[test]
fn the_node_id_is_the_option_else_the_file_s_else_text() {
    let folder = Folder::with(&[
        ("a.eds", ""),
        ("5.dcf", "[DeviceComissioning]\nNodeID=5"),
        ("255.dcf", "[DeviceComissioning]\nNodeID=255"),
    ]);
    let emcy =
        |arguments| entry(&folder.json(&format!("show {arguments}")), 0x1014, 0)["default"].clone();
    assert_eq!(emcy("5.dcf --node-id 7"), 0x87);
    assert_eq!(emcy("5.dcf"), 0x85);
    assert_eq!(emcy("a.eds"), "$NODEID+0x80");
    assert_eq!(emcy("255.dcf"), "$NODEID+0x80");
    assert_eq!(folder.run("show a.eds --node-id 128").status, 2);
}

#[test]
fn a_flaw_costs_its_value_and_a_message_but_a_foreign_file_fails() {
    let folder = Folder::with(&[("a.eds", "[2001]\nDefaultValue=4x0")]);
    let finished = folder.run("show a.eds");
    assert_eq!(finished.status, 0);
    assert!(finished.stdout.contains("Gain") && finished.stderr.contains("malformed-value"));

    folder.write("empty.eds", "");
    let finished = folder.run("show empty.eds");
    assert_eq!((finished.status, finished.stdout.as_str()), (1, ""));
}

#[test]
fn tables() {
    let folder = Folder::with(&[]);
    let text = "[1014]\nParameterName=<b>EMCY</b> | \x1B[2J\nDataType=7\nAccessType=rw\nDefaultValue=$NODEID+0x80
        [2000]\nParameterName=Row\nObjectType=8\nDataType=3\nAccessType=rww\nPDOMapping=1\nLowLimit=-5\nCompactSubObj=1";
    folder.write("a.eds", text);
    let [table, markdown] =
        ["show a.eds --node-id 1", "show a.eds --format markdown"].map(|c| folder.run(c).stdout);
    insta::assert_snapshot!(format!("{table}\n{markdown}"));
}
