//! XDD and XDC files.

use edsmith_codegen::model::{Address, BitRate, DataType};
use edsmith_codegen::{reading, rules};

use crate::edit::rule_names;
use crate::folder::Folder;
use crate::support::{self, edsmith};

pub const VALVE: &str = include_str!("fixtures/valve.xdd");

#[track_caller]
fn with(old: &str, new: &str) -> String {
    assert!(VALVE.contains(old), "{old}");
    VALVE.replacen(old, new, 1)
}

fn configured() -> String {
    with(
        r#"nodeID="0" actualBaudRate="0""#,
        r#"NodeID="9" actualBaudRate="1000000""#,
    )
    .replace(
        r#"name="Heartbeat""#,
        r#"name="Heartbeat" actualValue="500""#,
    )
}

#[test]
fn attributes_and_parameters_give_the_entries() {
    let document = reading::read("valve.xdd", VALVE.as_bytes());
    assert_eq!(rules::check(&document), []);
    let description = document.description.unwrap();
    let outline = |entry: &edsmith_codegen::model::Entry| {
        let values = [&entry.default, &entry.low, &entry.high]
            .map(|it| it.as_ref().map_or("-".into(), |it| it.value.to_string()));
        format!(
            "{} {} {} {}",
            entry.address,
            entry.data_type,
            entry.access.name(),
            values.join(" ")
        )
    };
    let own = description
        .entries()
        .filter(|entry| entry.address.index() >= 0x2000);
    assert_eq!(
        own.map(outline).collect::<Vec<_>>(),
        [
            "2000:00 INTEGER16 rww -1 -9 90",
            "2001:00 UNSIGNED8 rw - - -",
            "2002:00 UNSIGNED24 ro - - -",
            "2003:00 UNSIGNED16 rw 7 - -",
            "2004:00 OCTET_STRING ro 01a2 - -",
            "2005:00 DOMAIN ro - - -",
            "2007:00 UNSIGNED8 const 1 - -",
            "2007:01 INTEGER16 rw -3 - -",
        ]
    );
    assert_eq!(
        description.entry(Address::new(0x2001, 0)).unwrap().flags.0,
        1
    );
    assert_eq!(description.denotations[&Address::new(0x2000, 0)], "Coolant");
    let info = &description.info;
    assert_eq!(info.vendor_name.as_deref(), Some("Smith & Söhne"));
    assert_eq!(info.product_name.as_deref(), Some("Valve <2>"));
    assert!(info.bit_rates.len() == 2 && info.bit_rates.contains(&BitRate::Kbit250));
    assert_eq!(
        (&info.dummies[..], info.lss_supported),
        (&[DataType::UNSIGNED8][..], false)
    );
    assert!(description.node_id.is_none() && !description.is_configuration);
}

#[test]
fn parameters_give_units_choices_and_bits() {
    let description = reading::read("valve.xdd", VALVE.as_bytes())
        .description
        .unwrap();
    let meaning = |index| {
        description
            .entry(Address::new(index, 0))
            .unwrap()
            .meaning
            .clone()
            .unwrap()
    };
    let flow = meaning(0x2000);
    assert_eq!(flow.documentation.as_deref(), Some("How much should pass."));
    assert_eq!(
        flow.unit.as_ref().map(|it| (it.factor, &*it.symbol)),
        Some((0.1, "l/min"))
    );
    assert!(
        meaning(0x2001)
            .choices
            .iter()
            .map(|it| (&*it.name, it.value))
            .eq([("Closed", 0), ("Open", 2)])
    );
    assert!(
        meaning(0x2002)
            .bits
            .iter()
            .map(|it| (&*it.name, it.position))
            .eq([("Jammed", 0)])
    );
}

#[test]
fn one_flaw_gives_one_finding_at_its_place() {
    // The rule, the text to replace, and its replacement with `^` at the finding's column.
    let cases = [
        ("malformed-xml", "</q1:vendorID>", "^</q1:productID>"),
        (
            "malformed-xml",
            r#"name="Flow""#,
            r#"name="Flow" ^name="Stream""#,
        ),
        ("malformed-xml", r#"name="Flow""#, r#"name="^Ebb & flow""#),
        ("malformed-xml", r#"name="Flow""#, r#"name="^Ebb < flow""#),
        ("malformed-xml", r#"name="Flow""#, r#"name="^Flow&#1;""#),
        ("malformed-xml", "<?xml", " ^<?xml"),
        (
            "malformed-xml",
            "</ISO15745ProfileContainer>",
            "</ISO15745ProfileContainer>^<second/>",
        ),
        (
            "unknown-element",
            r#"<CANopenObject index="2003""#,
            r#"<^CANopenObjekt index="2003""#,
        ),
        ("unknown-element", r#"lowLimit="""#, r#"^hiLimit="3""#),
        ("outside-limits", "0xFFFF", "^3"),
        (
            "missing-element",
            r#"<CANopenObject index="2003""#,
            "<^CANopenObject",
        ),
        ("duplicate-element", r#"index="2004""#, r#"index="^2003""#),
        (
            "duplicate-element",
            "<q1:parameter uniqueID=\"Log\">",
            "<q1:parameter uniqueID=\"^Key\"/><q1:parameter uniqueID=\"Log\">",
        ),
        (
            "broken-reference",
            r#"uniqueIDRef="Delay""#,
            r#"uniqueIDRef="^Dealy""#,
        ),
        (
            "unread-part",
            r#"uniqueID="Log""#,
            r#"uniqueID="Log" access="^noAccess""#,
        ),
        (
            "unread-part",
            "<dummyUsage>",
            "<^moduleManagement><moduleInterface/></moduleManagement><dummyUsage>",
        ),
        ("malformed-value", r#"index="2003""#, r#"index="^20003""#),
        (
            "malformed-value",
            r#"PDOmapping="RPDO""#,
            r#"PDOmapping="^yes""#,
        ),
        ("malformed-value", "1000 Kbps", "^fast"),
        ("value-spelling", r#"index="2003""#, r#"index="^0x2003""#),
        (
            "unknown-access",
            r#"access="readWriteInput""#,
            r#"access="^rww""#,
        ),
        ("unknown-type", r#"dataType="0016""#, r#"dataType="^0017""#),
        (
            "incomplete-entry",
            r#"<CANopenObject index="1001" name="Error register" objectType="7" dataType="0005""#,
            r#"<^CANopenObject index="1001""#,
        ),
        (
            "object-type",
            r#"name="Mapping" objectType="9""#,
            r#"objectType="^7""#,
        ),
        ("value-out-of-range", r#"value="7""#, r#"value="^65536""#),
        ("outside-limits", "0xFFFF", "^91"),
        ("sub-number", r#"subNumber="3""#, r#"subNumber="^4""#),
        ("mapping-length", "0x20000010", "^0x20000008"),
        ("identity-mismatch", ">0x123<", ">^0x124<"),
        ("pdo-count", r#"nrOfTxPDO="0""#, r#"nrOfTxPDO="^1""#),
        ("node-id", r#"nodeID="0""#, r#"nodeID="^128""#),
    ];
    for (rule, old, new) in cases {
        let marked = with(old, new);
        let document = reading::read("valve.xdd", marked.replace('^', "").as_bytes());
        let findings = rules::check(&document);
        let found: Vec<_> = findings
            .iter()
            .map(|it| (it.rule.name, it.span.start as usize))
            .collect();
        assert_eq!(found, [(rule, marked.find('^').unwrap())], "{new}");
        assert!(findings[0].help.is_some(), "{new}");
    }
}

#[test]
fn help_speaks_xml() {
    let document = reading::read("valve.xdd", with(r#"PDOmapping="RPDO""#, "").as_bytes());
    let help = rules::check(&document).remove(0).help.unwrap();
    assert!(help.contains(r#"`PDOmapping="optional"`"#), "{help}");
}

#[test]
fn entities_are_not_expanded_and_nothing_else_is_opened() {
    let folder = Folder::with(&[]);
    folder.write("secret.txt", "hidden text");
    let doctype =
        r#"<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;"><!ENTITY c SYSTEM "secret.txt">]>"#;
    let text = with(
        "<ISO15745ProfileContainer",
        &format!("{doctype}<ISO15745ProfileContainer"),
    );
    folder.write(
        "a.xdd",
        text.replace(r#"name="Key""#, r#"name="&b;""#)
            .replace(r#"name="Log""#, r#"name="&c;""#),
    );
    assert_eq!(folder.findings("a.xdd"), ["a.xdd malformed-xml"; 2]);
    let shown = folder.run("show a.xdd").stdout;
    assert!(
        shown.contains("&b;") && shown.contains("&c;") && !shown.contains("hidden"),
        "{shown}"
    );
}

#[test]
fn nesting_and_attributes_have_limits() {
    // `dummyUsage` is the fifth level.
    let nested = |levels: usize| {
        format!(
            "<dummyUsage>{}{}",
            "<a>".repeat(levels - 5),
            "</a>".repeat(levels - 5)
        )
    };
    let wide = |count| {
        format!(
            "<dummyUsage {}>",
            (0..count).map(|n| format!("a{n}='' ")).collect::<String>()
        )
    };
    for (tag, expected) in [
        (nested(64), &[][..]),
        (nested(65), &["too-large"]),
        (nested(200_000), &["too-large"]),
        (wide(64), &[]),
        (wide(65), &["too-large"]),
    ] {
        let document = reading::read("a.xdd", with("<dummyUsage>", &tag).as_bytes());
        assert_eq!(rule_names(&rules::check(&document)), expected);
    }
    let long = with("<INT/>", &format!("{}<INT/>", "<label/>".repeat(1024)));
    assert_eq!(
        rule_names(&reading::read("a.xdd", long.as_bytes()).diagnostics),
        ["too-large"]
    );
    let circle = with(
        r#"upperLimit="2"/><INT/>"#,
        r#"upperLimit="2"/><dataTypeIDRef uniqueIDRef="Steps"/>"#,
    );
    assert_eq!(
        rule_names(&reading::read("a.xdd", circle.as_bytes()).diagnostics),
        ["incomplete-entry"]
    );
}

#[test]
fn a_foreign_file_gets_one_message_that_says_what_it_is() {
    for (text, what) in [
        (VALVE.replace("_CANopen", "_Powerlink"), "POWERLINK"),
        ("<ProfileContainer><Profile>".into(), "maxon"),
        ("<?xml version='1.0'?><ISO15745Profile/>".into(), "GSDML"),
        (
            "set_property PACKAGE_PIN E3 [get_ports clk]".into(),
            "Xilinx",
        ),
    ] {
        let findings = rules::check(&reading::read("a.xdd", text.as_bytes()));
        assert_eq!(rule_names(&findings), ["not-canopen"]);
        assert!(
            findings[0].message.contains(what),
            "{}",
            findings[0].message
        );
    }
}

#[test]
fn the_declared_encoding_is_no_guess() {
    let text = with("utf-8", "ISO-8859-1").replace("&#246;", "ö");
    let document = reading::read("a.xdd", &text.chars().map(|c| c as u8).collect::<Vec<_>>());
    assert_eq!(document.diagnostics, []);
    assert_eq!(
        document.description.unwrap().info.vendor_name.unwrap(),
        "Smith & Söhne"
    );
}

#[test]
fn the_commands_take_them() {
    let folder = Folder::with(&[]);
    folder.write("d/a.XDD", with("0xFFFF", "91"));
    folder.write(
        "d/allowed.xdd",
        with("0xFFFF", "91").replacen('\n', "\n<!-- edsmith allow: outside-limits -->\n", 1),
    );
    folder.write(
        "fpga/pins.xdc",
        "set_property PACKAGE_PIN E3 [get_ports clk]",
    );
    folder.write("Cargo.toml", "[package]");
    assert_eq!(folder.findings("fpga"), ["fpga/pins.xdc foreign-neighbour"]);
    assert_eq!(folder.run("check --unrelated Cargo.toml").status, 0);
    folder.write("d/b.xdc", configured());
    folder.write("d/c.xdc", configured());
    assert_eq!(folder.findings("d"), ["d/a.XDD outside-limits"]);
    assert_eq!(
        folder.findings("d/b.xdc d/c.xdc"),
        ["d/c.xdc shared-node-id"]
    );

    folder.write(
        "s.script",
        "send 609#4017100000000000\nexpect 589#4B171000F4010000\n",
    );
    support::succeed(&mut folder.command("sim d/b.xdc --script s.script"));
    assert!(folder.run("expand d/b.xdc").stdout.contains("pub fn flow("));
    support::succeed(&mut folder.command("new valve --device d/b.xdc --board linux"));
    assert_eq!(
        std::fs::read_to_string(folder.path().join("valve/description/device.xdc")).unwrap(),
        configured()
    );
}

#[test]
fn real_files_agree_with_the_eds_of_the_same_device() {
    // These pairs describe different objects, or one of the two has lost types or directions.
    const UNLIKE: [&str; 6] = [
        "artery-at32",
        "cangrabr",
        "elcom-erio",
        "proba-stepper",
        "rit-lvss",
        "oresat-battery-v10",
    ];
    let Some(corpus) = support::corpus() else {
        return;
    };
    let Ok(files) = std::fs::read_dir(corpus.with_file_name("xdd")) else {
        return support::skip("the corpus has no folder `xdd` beside it");
    };
    let mut pairs = 0;
    for path in files
        .map(|file| file.unwrap().path())
        .filter(|it| matches!(reading::ending(it), Some("xdd" | "xdc")))
    {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let checked = support::run(edsmith().arg("check").arg(&path)).stdout;
        assert_eq!(
            checked.contains("[not-canopen]"),
            stem.starts_with("foreign-"),
            "{stem}"
        );
        assert!(!checked.contains("[malformed-xml]"), "{stem}");
        let eds = path.with_extension("eds");
        if !eds.exists() || UNLIKE.contains(&stem) {
            continue;
        }
        let output = support::run(
            edsmith()
                .args(["diff", "--format", "json"])
                .args([&eds, &path]),
        )
        .stdout;
        for change in serde_json::from_str::<serde_json::Value>(&output).unwrap()["changes"]
            .as_array()
            .unwrap()
        {
            let [old, new] = ["old", "new"].map(|side| change[side].as_str().unwrap_or("-"));
            // An EDS cannot end a string in blanks, and CANopenEditor's has directions the wrong way round.
            let is_turned = matches!((old, new), ("rwr", "rww") | ("rww", "rwr"));
            assert!(old == new.trim_end() || is_turned, "{stem}: {change}");
        }
        pairs += 1;
    }
    assert!(pairs > 0);
}
