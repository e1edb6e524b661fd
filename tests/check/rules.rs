//! Each rule on a failing and a passing input.
//!
//! A case in `cases/` starts with `== RULE at PLACE`, and goes on with a script for `edit`. Steps
//! marked `+` make the flaw: with them there is exactly that one finding, and without them none.

use std::collections::BTreeSet;
use std::fs;

use edsmith_codegen::{network, plan, reading, rules};

use crate::edit::{edited, line_of, read, rule_names};
use crate::support;

/// The rules that need other bytes, another name or several files, and the module that tests each.
const TESTED_ELSEWHERE: [(&str, &str); 17] = [
    ("unknown-element", include_str!("xdd.rs")),
    ("foreign-neighbour", include_str!("xdd.rs")),
    ("malformed-xml", include_str!("xdd.rs")),
    ("missing-element", include_str!("xdd.rs")),
    ("duplicate-element", include_str!("xdd.rs")),
    ("broken-reference", include_str!("xdd.rs")),
    ("unread-part", include_str!("xdd.rs")),
    ("missing-commissioning", include_str!("command.rs")),
    ("behaviour-syntax", include_str!("behaviour.rs")),
    ("behaviour-eds", include_str!("behaviour.rs")),
    ("behaviour-entry", include_str!("behaviour.rs")),
    ("behaviour-value", include_str!("behaviour.rs")),
    (
        "not-canopen",
        include_str!("../../codegen/tests/reader/encodings.rs"),
    ),
    (
        "guessed-encoding",
        include_str!("../../codegen/tests/reader/encodings.rs"),
    ),
    (
        "too-large",
        include_str!("../../codegen/tests/reader/limits.rs"),
    ),
    ("shared-node-id", include_str!("command.rs")),
    ("shared-producer", include_str!("command.rs")),
];

fn cases() -> Vec<String> {
    let files = fs::read_dir(support::root().join("tests/check/cases")).unwrap();
    let text: String = files
        .map(|file| fs::read_to_string(file.unwrap().path()).unwrap())
        .collect();
    let mut cases: Vec<_> = text.split("== ").skip(1).map(str::to_owned).collect();
    let line = format!("DefaultValue={}", "x".repeat(255 - "DefaultValue=".len()));
    cases.push(format!(
        "long-line at [2002] DefaultValue\n[2002]\n{line}\n+ {line}x"
    ));
    cases
}

fn findings(text: &str) -> Vec<(&'static str, usize)> {
    let document = reading::read("test.eds", text.as_bytes());
    let findings = rules::check(&document).into_iter().map(|finding| {
        assert!(finding.help.is_some(), "no help for: {}", finding.message);
        (
            finding.rule.name,
            document.source.line_of(finding.span.start),
        )
    });
    findings.collect()
}

#[test]
fn one_flaw_gives_one_finding_at_its_line() {
    let mut failures = Vec::new();
    for case in cases() {
        let (title, script) = case.split_once('\n').unwrap();
        let (rule, place) = title.split_once(" at ").unwrap();
        let sound: Vec<_> = script
            .lines()
            .filter(|step| !step.starts_with('+'))
            .collect();
        let flawed: Vec<_> = script
            .lines()
            .map(|step| step.trim_start_matches('+'))
            .collect();
        let (sound, flawed) = (edited(&sound.join("\n")), edited(&flawed.join("\n")));
        let found = (findings(&sound), findings(&flawed));
        let expected = (vec![], vec![(rule, line_of(&flawed, place))]);
        if found != expected {
            failures.push(format!("{title}: found {found:?}, expected {expected:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn every_rule_has_a_case_and_a_name_of_its_own() {
    let cases = cases();
    let mut tested: BTreeSet<_> = cases
        .iter()
        .map(|case| case.split(' ').next().unwrap())
        .collect();
    for (rule, module) in TESTED_ELSEWHERE {
        assert!(module.contains(rule), "{rule}");
        tested.insert(rule);
    }
    for rule in network::RULES {
        assert!(include_str!("../network/findings.txt").contains(&format!("== {} |", rule.name)));
        tested.insert(rule.name);
    }
    // `check` never reports these: they arise when code is generated.
    tested.extend(plan::RULES.iter().map(|rule| rule.name));
    // Nor these, which need a device.
    let live = concat!(
        include_str!("../client/verify.rs"),
        include_str!("../client/verify_writes.rs")
    );
    let of_verify = rules::live::RULES.iter().map(|rule| rule.name);
    tested.extend(of_verify.filter(|name| live.contains(name)));
    let mut names: Vec<_> = rules::all().map(|rule| rule.name).collect();
    names.sort_unstable();
    assert_eq!(names, Vec::from_iter(tested));
}

#[test]
fn one_run_reports_every_flaw_in_order() {
    let document =
        read("[2001]\nAccessType=x\nHighLimit=9\n[1017]\nDataType=7\n[FileInfo]\nEDSVersion=3.0");
    let expected = [
        "old-version",
        "profile-type",
        "unknown-access",
        "outside-limits",
    ];
    assert_eq!(rule_names(&rules::check(&document)), expected);
}

#[test]
fn a_misspelling_is_given_the_right_spelling() {
    let cases = [
        ("[2001]\nLowLimt=1", "`LowLimit`"),
        ("[Comments]\nrename [Coments]", "`[Comments]`"),
        ("[2003Values]", "`[2003Value]`"),
        (
            "[MandatoryObjects]\nremove SupportedObjects\nSupported Objects=3",
            "`SupportedObjects`",
        ),
    ];
    for (script, spelling) in cases {
        let help = rules::check(&read(script)).remove(0).help.unwrap();
        assert!(help.contains(spelling), "{help}");
    }
}

#[test]
fn what_the_standards_allow_is_not_reported() {
    let variable = |index, keys| format!("[{index}]\nParameterName=Item\nDataType=7\n{keys}");
    let listed = |index| format!("[OptionalObjects]\nlist 0x{index}");
    for script in [
        // CiA 301, 7.5.2.16 and 7.4.3.
        format!("{}\n{}", variable("1013", "AccessType=wo"), listed("1013")),
        "[2001]\ndrop\n[2001]\nParameterName=Nothing\nObjectType=0".into(),
        // CiA 301, 7.5.2.30.
        format!(
            "[1027]\nParameterName=Modules\nObjectType=8\nDataType=6\nAccessType=ro\nCompactSubObj=2\n{}",
            listed("1027")
        ),
        // CiA 306, 4.6.3.4.2, 4.3 and 6.2.2.
        "[2003]\nCompactSubObj=255".into(),
        "with modules\n[1A00sub1]\nDefaultValue=0x71000108".into(),
    ] {
        assert_eq!(findings(&edited(&script)), [], "{script}");
    }
    let old = read(
        "[FileInfo]\nEDSVersion=3.0\n[1018]\ndrop all\n[MandatoryObjects]\nremove 3\nSupportedObjects=2",
    );
    assert_eq!(rule_names(&rules::check(&old)), ["old-version"]);
}

#[test]
fn help_is_safe_to_follow() {
    let only = |script| match &rules::check(&read(script))[..] {
        [finding] => finding.help.clone().unwrap(),
        others => panic!("{others:?}"),
    };
    let repeated = only("[MandatoryObjects]\nremove 3\nappend 2=0x1018");
    assert!(
        repeated.contains("number the lines again") && !repeated.contains("remove"),
        "{repeated}"
    );
    let unsigned = only("[2001]\nDataType=2\nLowLimit=0x00\nHighLimit=0xFF");
    assert!(
        unsigned.contains("-128 to 127") && !unsigned.contains("swap"),
        "{unsigned}"
    );
    assert_eq!(only("[2001]\nLowLimit=20\nHighLimit=5"), "swap them");
    // Swapped, these would shut out the default of 10.
    assert!(!only("[2001]\nLowLimit=30\nHighLimit=20").contains("swap"));
}

#[test]
fn the_reference_is_up_to_date() {
    let committed = fs::read_to_string(support::root().join("docs/rules.md")).unwrap();
    let is_current = committed == support::succeed(support::edsmith().arg("explain"));
    assert!(is_current, "run `cargo run -- explain > docs/rules.md`");
}
