//! Behaviour files as their authors meet them: mistakes, and values that the built-in ones lack.

use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{edsmith, root, run, succeed};

/// A folder with `b.toml`, which adds `keys` to a copy of the EDS at `eds`.
fn folder_with(eds: &str, keys: &str) -> (TempDir, String) {
    let (folder, text) = (TempDir::new().unwrap(), format!("eds = 'a.eds'\n{keys}\n"));
    fs::copy(root().join(eds), folder.path().join("a.eds")).unwrap();
    fs::write(folder.path().join("b.toml"), &text).unwrap();
    (folder, text)
}

#[track_caller]
fn assert_refused(eds: &str, keys: &str, place: &str, words: &str) {
    let (folder, text) = folder_with(eds, &keys.replace('|', "\n"));
    let check = |format| {
        let arguments = ["check", "b.toml", "--format", format];
        run(edsmith().current_dir(&folder).args(arguments))
    };
    let human = check("human");
    assert_eq!(human.status, 1, "{keys}\n{}", human.stderr);
    assert!(human.stdout.contains(words), "{keys}\n{}", human.stdout);

    let report: Value = serde_json::from_str(&check("json").stdout).unwrap();
    let mut files = report["files"].as_array().unwrap().iter();
    let file = files.find(|file| file["path"] == "b.toml").unwrap();
    let [finding] = &file["diagnostics"].as_array().unwrap()[..] else {
        panic!("{keys}\n{}", human.stdout);
    };
    let [line, column] = ["line", "column"].map(|key| finding[key].as_u64().unwrap() as usize - 1);
    let marked = &text.lines().nth(line).unwrap()[column..];
    assert!(marked.starts_with(place), "{keys}\n{}", human.stdout);
}

#[test]
fn each_mistake_gets_one_finding_with_its_place_and_cause() {
    let lines = include_str!("mistakes.txt").lines();
    for case in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let [keys, place, words] = case.split(" => ").collect::<Vec<_>>()[..] else {
            panic!("{case}");
        };
        assert_refused("descriptions/tr-linear.eds", keys, place, words);
    }
}

#[test]
fn keys_for_a_service_that_the_device_lacks_are_refused() {
    let (plain, linear) = (
        "macros/examples/thermometer.eds",
        "tests/devices/linear.eds",
    );
    assert_refused(plain, "[encoder]|turns = 2", "encoder", "no CiA 406");
    assert_refused(
        linear,
        "[lss]|store-restarts = true",
        "lss",
        "LSS_Supported",
    );
    let autostart = "[nmt]|autostart = { bit = 3, when = 'set' }";
    assert_refused(linear, autostart, "autostart", "no 1F80h");
}

#[test]
fn allowed_values_may_be_negative_and_defaults_may_follow_the_node_id() {
    let keys = "values = { '1800:01' = '$NODEID+0x200' }\nentries.6003.allowed = ['-5..=5', -100]";
    let (folder, _) = folder_with("descriptions/tr-linear.eds", keys);
    let mut script = "send 603#4000180100000000\nexpect 583#4300180103020000\n".to_string();
    for preset in [-101, -100, -99, -6, -5, -1, 0, 5, 6, i32::MIN, i32::MAX] {
        let reply = match preset {
            -100 | -5..=5 => "6003600000000000",
            _ => "8003600030000906",
        };
        let data = preset.swap_bytes();
        script += &format!("send 603#23036000{data:08X}\nexpect 583#{reply}\n");
    }
    fs::write(folder.path().join("script"), script).unwrap();
    let arguments = ["sim", "b.toml@3", "--script", "script"];
    succeed(edsmith().current_dir(&folder).args(arguments));
}

/// A row names its traits with one byte, so more than 256 kinds of entry need pages.
#[test]
fn a_thousand_entries_keep_a_thousand_different_limits() {
    let mut eds = fs::read_to_string(root().join("tests/devices/multiturn.eds")).unwrap();
    let mut script = String::new();
    for high in 1..=1000_u16 {
        let index = 0x2000 + high;
        eds += &format!(
            "[{index:X}]\nParameterName=Value {high}\nDataType=6\nAccessType=rw\nHighLimit={high}\n"
        );
        let address = format!("{:04X}00", index.swap_bytes());
        for (value, reply) in [(high, "60{}00000000"), (high + 1, "80{}31000906")] {
            let (value, reply) = (value.swap_bytes(), reply.replace("{}", &address));
            script += &format!("send 601#2B{address}{value:04X}0000\nexpect 581#{reply}\n");
        }
    }
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("a.eds"), eds).unwrap();
    fs::write(folder.path().join("a.script"), script).unwrap();
    let arguments = ["sim", "a.eds", "--script", "a.script"];
    succeed(edsmith().current_dir(&folder).args(arguments));
}
