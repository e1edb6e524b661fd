//! `edsmith_codegen::inspect`.

use edsmith_codegen::inspect::{Description, Severity};

use crate::edit::edited;
use crate::folder::Folder;

#[test]
fn entries_are_walked_in_any_format() {
    let valve = Description::from_bytes("valve.xdd", crate::xdd::VALVE.as_bytes());
    assert_eq!(valve.vendor_name(), Some("Smith & Söhne"));
    assert_eq!(valve.bit_rates().max(), Some(1000));
    let flow = valve.entry(0x2000, 0).unwrap();
    assert_eq!(
        (flow.name(), flow.data_type(), flow.data_type_name()),
        ("Flow", 3, Some("INTEGER16"))
    );
    assert_eq!(
        (flow.access().to_string(), flow.is_pdo_mappable()),
        ("rww".into(), true)
    );
    let values = [
        flow.default_value(),
        flow.low_limit(),
        flow.high_limit(),
        flow.configured_value(),
    ];
    assert_eq!(
        values.map(|it| it?.integer()),
        [Some(-1), Some(-9), Some(90), None]
    );
    let cob_id = valve.entry(0x1400, 1).unwrap().default_value().unwrap();
    assert_eq!(
        (cob_id.integer(), cob_id.integer_on(5)),
        (None, Some(0x205))
    );
    assert_eq!(
        valve
            .entry(0x2004, 0)
            .unwrap()
            .default_value()
            .unwrap()
            .bytes(),
        Some(&[1, 0xA2][..])
    );

    let encoder = Description::from_bytes("a.eds", edited("").as_bytes());
    let identity = encoder.objects().find(|it| it.index() == 0x1018).unwrap();
    assert_eq!((identity.name(), identity.object_type()), ("Identity", 9));
    assert!(identity.entries().map(|it| it.subindex()).eq(0..3));
}

#[test]
fn the_findings_are_those_of_check() {
    let folder = Folder::with(&[("a.eds", "[2001]\nHighLimit=9\n[FileInfo]\nEDSVersion=3.0")]);
    folder.write(
        "a.toml",
        "eds = 'a.eds'\nallow = ['old-version']\n[values]\n2002 = 1.5\n",
    );
    let findings = Description::open(folder.path().join("a.toml"))
        .unwrap()
        .findings();
    assert!(
        findings
            .iter()
            .map(|it| it.rule())
            .eq(["behaviour-value", "outside-limits"])
    );
    let printed = &folder.json("check a.toml")["files"][1]["diagnostics"][0];
    let finding = &findings[1];
    assert!(finding.path().ends_with("a.eds") && finding.severity() == Severity::Error);
    assert_eq!(
        [&printed["line"], &printed["column"]],
        [finding.line(), finding.column()]
    );
    assert_eq!(
        [&printed["message"], &printed["help"]],
        [finding.message(), finding.help().unwrap()]
    );
}

#[test]
fn only_an_unreadable_file_is_an_error() {
    assert!(
        Description::open("absent.eds")
            .unwrap_err()
            .to_string()
            .contains("absent.eds")
    );
    let foreign = Description::from_bytes("a.eds", b"<html>");
    assert_eq!(foreign.entries().count(), 0);
    assert!(
        foreign.findings()[0]
            .to_string()
            .starts_with("a.eds:1:1: error[not-canopen]: ")
    );
}
