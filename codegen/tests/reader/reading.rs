//! What the reader makes of each spelling and each compact form.

use edsmith_codegen::model::Value::{Integer, NodeRelative, Octets, Real, Text};
use edsmith_codegen::model::{Access, Address, BitRate, DataType, Description, Entry, ObjectKind};
use edsmith_codegen::reading::{self, Document};

use crate::edit::{read, rule_names};

fn description(document: &Document) -> &Description {
    document.description.as_ref().unwrap()
}

fn entry(document: &Document, index: u16, subindex: u8) -> &Entry {
    description(document)
        .entry(Address::new(index, subindex))
        .unwrap()
}

/// Each entry of an object as `name=value`.
fn outline(document: &Document, index: u16) -> Vec<String> {
    let entries = description(document).objects[&index].entries.iter();
    let value = |entry: &Entry| {
        entry
            .start_value()
            .map(ToString::to_string)
            .unwrap_or_default()
    };
    entries
        .map(|entry| format!("{}={}", entry.name, value(entry)))
        .collect()
}

#[test]
#[rustfmt::skip]
fn values_in_every_spelling() {
    use DataType as T;
    const QUIRK: &[&str] = &["value-spelling"];
    const MALFORMED: &[&str] = &["malformed-value"];
    const RANGE: &[&str] = &["value-out-of-range"];
    let cases: &[(T, &str, _, &[&str])] = &[
        (T::UNSIGNED32, "$NodeID + 0x200", Some(NodeRelative(0x200)), &[]),
        (T::UNSIGNED32, "0x600+$NODEID", Some(NodeRelative(0x600)), &["value-spelling"]),
        (T::UNSIGNED32, "$NODEID+512+0x40000000", Some(NodeRelative(0x4000_0200)), &[]),
        (T::UNSIGNED8, "$NODEID", Some(NodeRelative(0)), &[]),
        (T::UNSIGNED8, "$NODEID-1", Some(NodeRelative(-1)), &["value-spelling"]),
        (T::UNSIGNED8, "$NODEID+$NODEID", None, MALFORMED),
        (T::UNSIGNED8, "010", Some(Integer(8)), &[]),
        (T::UNSIGNED8, "08", Some(Integer(8)), QUIRK),
        (T::UNSIGNED8, "1Fh", Some(Integer(31)), QUIRK),
        (T::UNSIGNED8, "0X1f ; note", Some(Integer(31)), &[]),
        (T::UNSIGNED8, "; note", None, &[]),
        (T::UNSIGNED8, "-", None, MALFORMED),
        (T::UNSIGNED8, "0x", None, MALFORMED),
        (T::UNSIGNED32, "0.0", None, MALFORMED),
        (T::UNSIGNED32, "-1", None, RANGE),
        (T::UNSIGNED64, "0xFFFFFFFFFFFFFFFFULL", Some(Integer(u64::MAX.into())), QUIRK),
        (T::UNSIGNED64, "999999999999999999999999999999999999999999999", None, RANGE),
        (T::UNSIGNED56, "0xFFFFFFFFFFFFFF", Some(Integer((1 << 56) - 1)), &[]),
        (T::INTEGER32, "0x80000000", Some(Integer(i32::MIN.into())), &[]),
        (T::INTEGER32, "-0x3FFFFFFF", Some(Integer(-0x3FFF_FFFF)), &[]),
        (T::INTEGER24, "0xFFFFFF", Some(Integer(-1)), &[]),
        (T::INTEGER24, "0x1000000", None, RANGE),
        (T::INTEGER40, "0x8000000000", Some(Integer(-(1 << 39))), &[]),
        (T::INTEGER64, "0x8000000000000000", Some(Integer(i64::MIN.into())), &[]),
        (T::INTEGER8, "255", None, RANGE),
        (T::BOOLEAN, "TRUE", Some(Integer(1)), QUIRK),
        (T::BOOLEAN, "2", None, RANGE),
        (T::REAL32, "12.345", Some(Real(12.345)), &[]),
        (T::REAL32, "010", Some(Real(10.0)), &[]),
        (T::REAL32, "0x3FC00000", Some(Real(1.5)), &[]),
        (T::REAL32, "1e39", None, RANGE),
        (T::REAL32, "1,5", None, MALFORMED),
        (T::REAL64, "nan", None, MALFORMED),
        (T::REAL64, "0xC004000000000000", Some(Real(-2.5)), &[]),
        (T::TIME_OF_DAY, "2 1000", Some(Integer(2 << 32 | 1000)), &[]),
        (T::TIME_DIFFERENCE, "1000", Some(Integer(1000)), &[]),
        (T::OCTET_STRING, "01a1053c", Some(Octets(vec![0x01, 0xA1, 0x05, 0x3C])), &[]),
        (T::OCTET_STRING, "01 a1", Some(Octets(vec![0x01, 0xA1])), &[]),
        (T::OCTET_STRING, "test2", None, MALFORMED),
        (T::DOMAIN, "0x0", Some(Octets(vec![0])), QUIRK),
        (T::VISIBLE_STRING, "0x0 ; a=b # 5%", Some(Text("0x0 ; a=b # 5%".into())), &[]),
        (T::VISIBLE_STRING, "\"IOCB\"", Some(Text("IOCB".into())), &["quoted-value"]),
        (T::VISIBLE_STRING, "", None, &[]),
        (T::UNICODE_STRING, "abc✓", Some(Text("abc✓".into())), &[]),
    ];
    for (data_type, text, value, findings) in cases {
        let document = read(&format!("[2001]\nDataType={}\nDefaultValue={text}", data_type.0));
        assert_eq!(entry(&document, 0x2001, 0).start_value(), value.as_ref(), "{text}");
        assert_eq!(rule_names(&document.diagnostics), *findings, "{text}");
    }
}

#[test]
fn blanks_comments_and_letter_case() {
    let document = read(
        "[2001]\nParameterName=a; b\nDataType=0x0007 ; note\nPDOMapping=\nLowLimit=\nhighlimit = 20
         [2004sub2]\nrename [2004SubA] # the last",
    );
    assert_eq!(document.diagnostics, []);
    let gain = entry(&document, 0x2001, 0);
    assert_eq!(
        (gain.name.as_str(), gain.data_type, gain.pdo_mappable),
        ("a; b", DataType(7), false)
    );
    assert_eq!(gain.limits(), (None, Some(&Integer(20))));
    assert_eq!(entry(&document, 0x2004, 10).name, "Far");
}

#[test]
fn object_types() {
    let document = read(
        "[2100]\nObjectType=0x2\n[0040]\nObjectType=0x6\n[0040sub0]\nDataType=5\nAccessType=ro
         [0005]\nObjectType=0x5\nDataType=7\nAccessType=ro\nDefaultValue=8
         [A0]\nObjectType=0x9\n[A0sub1]\nDataType=5\nAccessType=ro\nDefaultValue=6\n[2001]\nDataType=0xA0",
    );
    assert_eq!(document.diagnostics, []);
    let kinds = [0x2001, 0x2100, 0x40, 5].map(|index| description(&document).objects[&index].kind);
    assert_eq!(
        kinds,
        [
            ObjectKind::Var,
            ObjectKind::Domain,
            ObjectKind::DefStruct,
            ObjectKind::DefType
        ]
    );
    let domain = entry(&document, 0x2100, 0);
    assert_eq!(
        (domain.data_type, domain.access),
        (DataType::DOMAIN, Access::Rw)
    );
    assert_eq!(entry(&document, 0x2001, 0).data_type, DataType::UNSIGNED16);
}

#[test]
fn a_dcf_keeps_default_and_configured_value_apart() {
    for header in ["[DeviceComissioning]", "[DeviceCommissioning]"] {
        let document = read(&format!(
            "[2001]\nParameterValue=2\n{header}\nNodeId=0x10\nBaudRate=250"
        ));
        let gain = entry(&document, 0x2001, 0);
        assert_eq!(gain.default.as_ref().unwrap().value, Integer(10));
        assert_eq!(gain.start_value(), Some(&Integer(2)));
        assert_eq!(description(&document).node_id.unwrap().value, 16);
        assert_eq!(
            description(&document).bit_rate.unwrap().value,
            BitRate::Kbit250
        );
    }
}

#[test]
fn limits_never_lock_an_entry() {
    for limits in ["LowLimit=0\nHighLimit=0", "LowLimit=9\nHighLimit=8"] {
        let document = read(&format!("[2001]\n{limits}"));
        assert_eq!(entry(&document, 0x2001, 0).limits(), (None, None));
    }
}

#[test]
fn of_two_sections_or_keys_the_first_counts() {
    let document = read("[1015]\nappend DefaultValue=1\n[0x1015]\nDefaultValue=2");
    assert_eq!(outline(&document, 0x1015), ["EMCY inhibit time=0"]);
}

#[test]
fn a_compact_array_with_its_lists_and_one_section() {
    let document = read(
        "[2003]\nCompactSubObj=10\n[2003Name]\n10=Last\n[2003Value]\n1=7\n3=9
         [2003sub3]\nParameterName=Own\nDataType=6\nAccessType=ro",
    );
    let outline = outline(&document, 0x2003);
    assert_eq!(
        outline[..4],
        ["NrOfObjects=10", "Table1=7", "Table2=5", "Own=9"]
    );
    assert_eq!(outline[10..], ["Last=5"]);
}

#[test]
fn a_compact_mapping_counts_its_filled_slots() {
    let document = read(
        "[1A01]\nParameterName=M\nObjectType=9\nDataType=7\nAccessType=rw\nCompactSubObj=2\n[1A01Value]\n1=5",
    );
    assert_eq!(outline(&document, 0x1A01), ["NrOfObjects=1", "M1=5", "M2="]);
}

#[test]
fn implicit_pdos_take_the_first_free_indices() {
    let document = read("[DeviceInfo]\nNrOfTXPDO=5\nCompactPDO=0x13");
    let expected = [
        "Highest sub-index supported=5",
        "COB-ID=$NODEID+0x280",
        "Transmission type=",
        "Event timer=",
    ];
    assert_eq!(outline(&document, 0x1801), expected);
    assert_eq!(
        entry(&document, 0x1804, 1).start_value(),
        Some(&Integer(0x8000_0000))
    );
    assert_eq!(outline(&document, 0x1A04).len(), 9);
    assert_eq!(
        description(&document).objects.range(0x1805..0x1A00).count(),
        0
    );
}

#[test]
fn connected_modules_add_their_objects() {
    assert!(
        !description(&read("with modules"))
            .objects
            .contains_key(&0x3000)
    );
    let three = "with modules\n[ConnectedModules]\nNrOfEntries=3\n1=1\n2=1\n3=1";
    let document = read(three);
    assert_eq!(outline(&document, 0x3000), ["Interrupts on="]);
    // Three modules of four bits fill one byte and start another.
    assert_eq!(
        outline(&document, 0x3100),
        ["NrOfObjects=2", "Input1=", "Input2="]
    );

    let document = read(&format!("{three}\n[M1SubExt3100]\nCount=2\nObjExtend=4"));
    assert_eq!(
        [0x3100, 0x3101].map(|index| outline(&document, index).len() - 1),
        [4, 2]
    );
}

fn configuration(script: &str) -> Document {
    let text = crate::edit::edited(&format!("[DeviceComissioning]\nNodeID=5\n{script}"));
    reading::read("a.dcf", text.as_bytes())
}

fn start(document: &Document, index: u16, subindex: u8) -> Option<i128> {
    entry(document, index, subindex).start_value()?.integer(5)
}

#[test]
fn a_dcf_is_judged_for_its_own_node_id() {
    let document =
        configuration("[2001]\nDefaultValue=$NODEID+200\nremove HighLimit\nremove LowLimit");
    assert_eq!(start(&document, 0x2001, 0), Some(205));
    let limited = configuration("[2001]\nDefaultValue=$NODEID\nLowLimit=1\nHighLimit=10");
    assert_eq!(edsmith_codegen::rules::check(&limited), []);
}

#[test]
fn the_pdos_that_a_dcf_leaves_out_are_off() {
    let document = configuration("[DeviceInfo]\nNrOfTXPDO=2\nCompactPDO=3");
    assert_eq!(start(&document, 0x1801, 1), Some(0x8000_0285));
}

#[test]
fn a_mapping_ends_at_the_first_entry_that_no_module_gives() {
    let mapping = |first| {
        format!(
            "with modules\n[ConnectedModules]\n1=1\n[1A00sub0]\nDefaultValue=2\n[1A00sub1]\nDefaultValue={first}\n[1A00sub2]\nDefaultValue=0x71000108"
        )
    };
    let shortened = configuration(&mapping("0x60040020"));
    assert_eq!(start(&shortened, 0x1A00, 0), Some(1));
    assert_eq!(start(&shortened, 0x1800, 1).unwrap() >> 31, 0);
    let emptied = configuration(&mapping("0x71000208"));
    assert_eq!(start(&emptied, 0x1A00, 0), Some(0));
    assert_eq!(start(&emptied, 0x1800, 1).unwrap() >> 31, 1);
}

#[test]
fn sub_index_255_is_no_element() {
    let document = read("[2003]\nCompactSubObj=255");
    assert_eq!(description(&document).objects[&0x2003].entries.len(), 255);
}
