//! A behaviour file as the whole description.

use serde_json::Value;

use crate::support::{self, root};
use crate::{DRAW_WIRE, Folder};

#[test]
fn each_start_is_clean_and_runs() {
    for (profile, device_type) in [
        ("linear-encoder", "96010800"),
        ("rotary-encoder", "96010100"),
        ("io", "91010F00"),
        ("generic", "00000000"),
    ] {
        let script =
            format!("expect 701#00\nsend 601#4000100000000000\nexpect 581#43001000{device_type}\n");
        let folder = Folder::with(&[("s.script", &script)]);
        folder.succeed(&format!("init a.toml --profile {profile}"));
        assert_eq!(folder.succeed("check --deny warnings ."), "", "{profile}");
        folder.succeed("sim a.toml --script s.script");
        folder.succeed("new firmware --device a.toml --board bluepill");
        assert_eq!(
            folder.read("firmware/description/device.toml"),
            folder.read("a.toml")
        );
    }
}

#[test]
fn init_overwrites_nothing() {
    let folder = Folder::with(&[("a.toml", "mine")]);
    assert_eq!(folder.run("init a.toml --profile io").status, 2);
    assert_eq!(folder.read("a.toml"), "mine");
}

#[test]
fn the_keys_give_the_dictionary() {
    // 250 mm in µm is 3D090h, -15 is FFF1h, 80 °C is 320h, and 125.1 °C is 4E3h.
    let script = "
        send 601#4018100100000000 \n expect 581#4318100134120000
        send 601#4000100000000000 \n expect 581#4300100096010A00
        send 601#4003200000000000 \n expect 581#4F03200002000000
        send 601#4004200100000000 \n expect 581#4B04200120030000
        send 601#2B042001E3040000 \n expect 581#8004200131000906
        send 601#2F01200002000000 \n expect 581#8001200030000906
        send 601#2F032002FE000000 \n expect 581#8003200230000906
        send 601#2F032002FF000000 \n expect 581#6003200200000000
        send 601#2310100173617665 \n expect 581#6010100100000000
        power-cycle
        send 601#4003200200000000 \n expect 581#4F032002FF000000
        send 7E5#0401000000000000 \n send 7E5#5E00000000000000 \n expect 7E4#5E01000000000000
        send 7E5#0400000000000000
        position 1 250mm \n wait 5ms
        send 000#0101 \n expect 181#90D00300F1FF08
        wait 90ms \n expect 181#90D00300F1FF08 within 20ms";
    let folder = Folder::with(&[("a.toml", DRAW_WIRE), ("s.script", script)]);
    assert_eq!(folder.succeed("check --deny warnings a.toml"), "");
    folder.succeed("sim a.toml --script s.script");
}

#[test]
fn the_same_keys_add_to_a_vendors_file() {
    let eds = std::fs::read_to_string(root().join("tests/check/fixtures/encoder.eds")).unwrap();
    let file = r#"
        eds = "a.eds"
        device = { vendor-id = 0x4711, services = ["storage"] }
        entries.2100 = { name = "Heater", type = "u8", max = 100 }
        entries."2004:03" = { name = "Third offset", type = "i16", default = -2 }
        entries.Gain = { default = 12 }
        rpdo.2 = { maps = ["Heater"] }"#;
    let script = "
        send 601#4018100100000000 \n expect 581#4318100111470000
        send 601#4004200000000000 \n expect 581#4F04200003000000
        send 601#4001200000000000 \n expect 581#4F0120000C000000
        send 000#0101 \n send 301#2A
        send 601#4000210000000000 \n expect 581#4F0021002A000000
        send 601#2310100173617665 \n expect 581#6010100100000000 \n power-cycle
        send 601#4000210000000000 \n expect 581#4F00210000000000";
    let folder = Folder::with(&[("a.eds", &eds), ("b.toml", file), ("s.script", script)]);
    assert_eq!(folder.succeed("check --deny warnings b.toml"), "");
    folder.succeed("sim b.toml --script s.script");
}

#[test]
fn each_mistake_gets_one_finding_at_its_place() {
    // The text to replace, its replacement with `^` at the finding, and words of the finding.
    let cases = [
        ("[device]\nname = \"DW-2000\"", "[^device]", "needs `name`"),
        (
            "\"linear-encoder\"",
            "^\"linear-encodr\"",
            "did you mean `linear-encoder`?",
        ),
        (
            "\"linear-encoder\"",
            "\"linear-encoder\"\nservices = [^\"storag\"]",
            "did you mean `storage`?",
        ),
        ("channels = 2", "channels = ^0", "from 1 to 64"),
        ("channels = 2", "^steps-per-turn = 8", "rotary-encoder"),
        ("channels = 2", "step = ^\"1kg\"", "whole nanometres"),
        ("\"i16\"", "^\"int16\"", "unknown value `int16`"),
        ("\"2004\" = { name = \"Alarm\" }\n", "^", "needs its record"),
        (
            "\"2004\" = {",
            "^\"2005\" = { name = \"Empty\" }\n\"2004\" = {",
            "needs a `type`",
        ),
        (
            "\"2004\" = {",
            "^\"1017\" = { name = \"Mine\", type = \"u8\" }\n\"2004\" = {",
            "keeps its type",
        ),
        (
            "\"2004\" = {",
            "^\"2005\" = { type = \"u8\" }\n\"2004\" = {",
            "needs a `name`",
        ),
        (
            "default = \"slow\"",
            "default = ^\"slo\"",
            "off, fast or slow",
        ),
        ("default = \"slow\"", "default = ^3", "none of its choices"),
        ("slow = 4", "slow = 4, slower = ^4", "4 is `slow` already"),
        ("slow = 4", "slow = 4, slower = ^256", "from 0 to 255"),
        ("slow = 4", "slow = 4, ^125 = 5", "no number"),
        ("too-hot = 3", "too-hot = 3, cold = ^8", "from 0 to 7"),
        (
            "default = -15, unit = \"0.1 °C\"",
            "unit = ^\"0.1\"",
            "takes a symbol",
        ),
        ("\"80 °C\"", "^\"130 °C\"", "above its high limit"),
        ("\"80 °C\"", "^\"0.01 °C\"", "in steps of 0.1 °C"),
        ("\"80 °C\"", "^\"80 mm\"", "an amount in steps of 0.1 °C"),
        ("\"Status\"]", "^\"Stats\"]", "did you mean `Status`?"),
        ("\"Status\"]", "^\"6020:02\"]", "maps 80 bits"),
        ("\"Status\"]", "^\"1017\"]", "not mappable"),
        ("\"100ms\"", "^\"100\"", "such as \"100ms\""),
        ("\"100ms\"", "^\"70s\"", "does not fit UNSIGNED16"),
        ("every = \"100ms\"", "cob-id = ^0x705", "is restricted"),
        (
            "every = \"100ms\"",
            "[rpdo.1]\nmaps = [^\"Temperature\"]",
            "which is `ro`",
        ),
        ("[tpdo.1]", "[tpdo.^5]", "needs `cob-id`"),
    ];
    for (old, new, words) in cases {
        assert!(DRAW_WIRE.contains(old), "{old}");
        let marked = DRAW_WIRE.replacen(old, new, 1);
        let folder = Folder::with(&[("a.toml", &marked.replace('^', ""))]);
        let human = folder.run("check a.toml");
        assert!(
            human.status == 1 && human.stdout.contains(words),
            "{new}\n{}",
            human.stdout
        );
        let report: Value =
            serde_json::from_str(&folder.run("check a.toml --format json").stdout).unwrap();
        let before = &marked[..marked.find('^').unwrap()];
        let place = [
            before.split('\n').count(),
            before.rsplit('\n').next().unwrap().chars().count() + 1,
        ];
        let findings = report["files"][0]["diagnostics"].as_array().unwrap();
        let places: Vec<_> = findings
            .iter()
            .map(|it| [&it["line"], &it["column"]].map(|it| it.as_u64().unwrap() as usize))
            .collect();
        assert_eq!(places, [place], "{new}\n{}", human.stdout);
        assert_eq!(folder.run("expand a.toml").status, 1, "{new}");
    }
}

#[test]
fn the_schema_takes_our_files_and_refuses_mistakes() {
    let Some(mut python) = support::python() else {
        return;
    };
    let folder = Folder::with(&[("wire.toml", DRAW_WIRE)]);
    for profile in ["linear-encoder", "rotary-encoder", "io", "generic"] {
        folder.succeed(&format!("init {profile}.toml --profile {profile}"));
    }
    assert_eq!(folder.read("edsmith.schema.json"), folder.succeed("schema"));
    support::succeed(
        python
            .arg(root().join("tests/describe/schema.py"))
            .args([folder.0.path(), &root().join("descriptions")]),
    );
}

#[test]
fn a_crate_keeps_no_eds_that_its_firmware_contradicts() {
    let folder = Folder::with(&[("a.toml", DRAW_WIRE)]);
    for (device, name) in [("temposonics-mh", "built-on"), ("a.toml", "whole")] {
        folder.succeed(&format!(
            "new {name} --device {device} --board bluepill --vendor-id 0x4711"
        ));
        let searched = folder.succeed(&format!("check {name}/description --format json"));
        assert!(!searched.contains(".eds\""), "{searched}");
        let readme = folder.read(&format!("{name}/README.md"));
        let command = readme
            .lines()
            .find_map(|line| line.strip_prefix("edsmith export "))
            .unwrap();
        support::succeed(
            folder
                .command(&format!("export {command}"))
                .current_dir(folder.0.path().join(name)),
        );
        assert!(
            folder
                .read(&format!("{name}/{}", command.rsplit(' ').next().unwrap()))
                .contains("VendorNumber=0x00004711")
        );
    }
}

#[test]
fn diff_compares_how_the_devices_behave() {
    let old = DRAW_WIRE.to_owned()
        + "[entries.2005]\nname = 'ADC1'\ntype = 'u16'\nunit = 'us'\nallowed = [0, '10..=1000']\n[values]\nADC1 = 10\n";
    let cases = [
        ("[device]", "bit-rates = [125]\n[device]", 1),
        ("[device]", "node-id = 2\n[device]", 1),
        ("[device]", "lss.enabled = false\n[device]", 1),
        ("10..=1000", "10..=100", 1),
        ("0, '10..=1000'", "0, 10, '100..=1000'", 1),
        ("10..=1000", "5..=2000", 0),
        ("off = 0, fast = 1", "off = 1, fast = 0", 1),
        ("off = 0, fast = 1", "off = 0, quick = 1, medium = 2", 0),
        ("too-hot = 3", "too-hot = 4", 1),
        ("100ms", "200ms", 1),
        ("'us'", "'ms'", 1),
        ("'us'", "'0.001 ms'", 0),
    ];
    for (from, to, status) in cases {
        let finished = Folder::with(&[("a.toml", &old), ("b.toml", &old.replace(from, to))])
            .run("diff a.toml b.toml");
        assert!(
            finished.status == status && !finished.stdout.is_empty(),
            "{to}\n{}{}",
            finished.stdout,
            finished.stderr
        );
    }
    let folder = Folder::with(&[
        ("a.toml", &old),
        (
            "s.script",
            "send 601#2B05200005000000\nexpect 581#8005200030000906",
        ),
    ]);
    for device in ["a.toml", "tr-lmp30", "posihall-mcanop"] {
        for ending in ["eds", "xdd"] {
            folder.succeed(&format!(
                "export {device} --format {ending} -o own.{ending}"
            ));
            folder.succeed(&format!("diff own.{ending} {device}"));
            folder.succeed(&format!("diff {device} own.{ending}"));
        }
    }
    folder.succeed("export a.toml --format xdd -o own.xdd");
    folder.succeed("sim own.xdd --script s.script");
    assert!(
        folder
            .succeed("export a.toml --format markdown")
            .contains("| 0, 10 to 1000 |")
    );
}
