//! Outputs, commands and set-points come back neither from a save nor from a file.

use std::fs;
use std::path::{Path, PathBuf};

use edsmith_codegen::device::{Device, read_file};
use edsmith_codegen::process_data::classify;

use crate::peer::{assert_has, edsmith, json};
use crate::simulated::Sim;
use crate::support::{run, succeed};

/// A description of 32-bit `rw` entries. Each is a section's name, and then keys of its own.
pub fn describe(folder: &Path, entries: &[&str]) -> PathBuf {
    let (mut text, mut parents) = (String::new(), Vec::new());
    for entry in entries {
        let (section, keys) = entry.split_once(' ').unwrap_or((entry, ""));
        if let Some((index, _)) = section.split_once("sub")
            && !parents.contains(&index)
        {
            parents.push(index);
            text += &format!("[{index}]\nParameterName=Object {index}\nObjectType=9\n");
        }
        text += &format!("[{section}]\nParameterName=Entry {section}\n");
        let usual = ["DataType=7", "AccessType=rw", "PDOMapping=1"].into_iter();
        let usual = usual.filter(|key| !keys.contains(key.split('=').next().unwrap()));
        text.extend(keys.split(' ').chain(usual).map(|key| format!("{key}\n")));
    }
    let path = folder.join("device.dcf");
    fs::write(&path, text).unwrap();
    path
}

#[test]
fn profiles_and_default_rpdos_say_what_is_process_data() {
    let io = "1000 DefaultValue=401";
    let drive = "1000 DefaultValue=0x20192";
    let rpdo = [
        "1600sub0 DefaultValue=1 ParameterValue=2",
        "1600sub1 DefaultValue=0x20000020",
        "1600sub2 DefaultValue=0x20010020",
    ];
    let folder = tempfile::tempdir().unwrap();
    let cases: [(&[&str], &str); 8] = [
        (
            &[io, "6200sub1", "6207sub1", "6227sub2", "6300sub1"],
            "6200:01 6227:02 6300:01",
        ),
        (
            &[io, "6060sub1", "6320sub1", "6411sub1", "6444sub1"],
            "6320:01 6411:01",
        ),
        (
            &[drive, "6040", "6083", "60FEsub1", "60FEsub2", "6410sub1"],
            "6040:00 60FE:01",
        ),
        (&[drive, "6840", "6883", "987A"], "6840:00 987A:00"),
        (
            &[drive, "6040", "6FFF DefaultValue=401", "6A00sub1"],
            "6040:00 6A00:01",
        ),
        (&["6040", "607A", "6410sub1"], "6040:00 607A:00"),
        (&["1000 DefaultValue=410", "6040", "6200sub1"], ""),
        (&[rpdo[0], rpdo[1], rpdo[2], "2000", "2001"], "2000:00"),
    ];
    for (entries, expected) in cases {
        let device = Device::load(&describe(folder.path(), entries), None, &read_file).unwrap();
        let found = classify(device.description().unwrap(), false);
        let found: Vec<_> = found.iter().map(ToString::to_string).collect();
        assert_eq!(found.join(" "), expected, "{entries:?}");
    }
}

const DRIVE: [&str; 6] = [
    "1000 AccessType=ro DefaultValue=402",
    "1010sub1",
    "2000 ObjFlags=1 ParameterValue=7",
    "2001 ObjFlags=2 ParameterValue=8",
    "6040",
    "6083",
];

/// Beside the description, and has the controlword stored.
fn storing_behaviour(description: &Path) -> PathBuf {
    let path = description.with_extension("toml");
    let text = "eds = 'device.dcf'\n[entries]\n6040 = { saved-by = [1] }\n";
    fs::write(&path, text).unwrap();
    path
}

#[test]
fn a_stored_controlword_is_loaded_only_if_a_behaviour_file_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let plain = describe(folder.path(), &DRIVE);
    let storing = storing_behaviour(&plain);
    let simulate = |device: &Path, text: &str| {
        let script = folder.path().join("test.script");
        fs::write(&script, text).unwrap();
        let mut command = edsmith("sim --state flash --script test.script");
        succeed(command.arg(device).current_dir(folder.path()));
    };
    let save = "send 601#234060000F000000\nsend 601#2383600009000000\n\
                send 601#2310100173617665\nexpect 581#6010100100000000\n";
    let holds = |controlword| {
        format!(
            "send 601#4040600000000000\nexpect 581#43406000{controlword}000000\n\
             send 601#4083600000000000\nexpect 581#4383600009000000\n"
        )
    };
    simulate(&storing, save);
    simulate(&storing, &holds("0F"));
    simulate(&plain, &holds("00"));
}

#[test]
fn a_dump_leaves_out_process_data_and_what_must_not_be_scanned() {
    let folder = tempfile::tempdir().unwrap();
    let plain = describe(folder.path(), &DRIVE);
    let sim = Sim::of(edsmith("sim").arg(&plain));
    let dump = |device: &Path| succeed(sim.edsmith("dump --node-id 1").arg("--device").arg(device));
    let section = |dcf: &str, index: &str| {
        let mut sections = dcf.split("\n[");
        sections
            .find(|it| it.starts_with(index))
            .unwrap()
            .to_owned()
    };
    let dcf = dump(&plain);
    for (index, has_value) in [
        ("2000", true),
        ("2001", false),
        ("6040", false),
        ("6083", true),
    ] {
        let section = section(&dcf, index);
        assert_eq!(section.contains("ParameterValue"), has_value, "{section}");
    }
    assert_has(&section(&dcf, "2000"), "ObjFlags=1");

    // What the behaviour file says of the controlword travels in the DCF.
    let dcf = dump(&storing_behaviour(&plain));
    fs::write(&plain, dcf).unwrap();
    succeed(&mut sim.edsmith("write 6040 6 --node-id 1"));
    let writes = &json(sim.edsmith("apply").arg(&plain))["writes"];
    assert_eq!(writes[0]["index"], 0x6040, "{writes}");
}

#[test]
fn apply_warns_of_process_data_and_obeys_obj_flags() {
    let folder = tempfile::tempdir().unwrap();
    let entries = [&DRIVE[..4], &["6040 ParameterValue=15"]].concat();
    let path = describe(folder.path(), &entries);
    let finished = run(edsmith("apply --dry-run --node-id 1").arg(path));
    let expected = "would write 2001:00 Entry 2001 = 8\ndry run: 1 write for 1 value\n";
    assert_eq!(finished.stdout, expected);
    assert_has(&finished.stderr, "note: skipped 2000:00");
    assert_has(&finished.stderr, "warning: skipped 6040:00");
}

#[test]
fn apply_warns_of_a_makers_entry_that_may_be_an_output() {
    let folder = tempfile::tempdir().unwrap();
    let entries = [
        "2000 AccessType=rww ParameterValue=3",
        "2001 ParameterValue=8",
    ];
    let path = describe(folder.path(), &entries);
    let finished = run(edsmith("apply --dry-run --node-id 1").arg(path));
    assert_has(&finished.stdout, "2 writes");
    assert_has(&finished.stderr, "warning: 2000:00");
    assert!(!finished.stderr.contains("2001:00"), "{}", finished.stderr);
}
