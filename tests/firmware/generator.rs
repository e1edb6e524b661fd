//! What `edsmith new` writes and refuses.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::tempdir;

use crate::crates::{BOARDS, Crate, files_in, fixture, new, write};
use crate::support::{self, edsmith, succeed};

/// Runs a command that must fail with this status, and gives its message.
#[track_caller]
pub fn refusal(command: &mut Command, status: i32) -> String {
    let finished = support::run(command);
    assert_eq!(finished.status, status, "{}", finished.stderr);
    assert_eq!(finished.stdout, "");
    finished.stderr
}

#[test]
fn a_wrong_call_says_what_is_right_and_writes_nothing() {
    let scratch = tempdir().unwrap();
    let folder = scratch.path().join("a/b");
    let mh = "temposonics-mh";
    for (device, board, option, message) in [
        (mh, "bluepil", "--name=a", "did you mean `bluepill`?"),
        (mh, "G474", "--name=a", "did you mean `nucleo-g474re`?"),
        (mh, "shared", "--name=a", &BOARDS.join(", ")),
        (
            "temposonic-mh",
            "linux",
            "--name=a",
            "mean `temposonics-mh`",
        ),
        (
            "absent.eds",
            "linux",
            "--name=a",
            "cannot read `absent.eds`",
        ),
        (mh, "linux", "--node-id=128", "1 to 127"),
        (mh, "linux", "--bit-rate=300k", "125k, 250k"),
        (mh, "linux", "--bit-rate=100k", "not support 100 kbit/s"),
        (mh, "linux", "--vendor-id=0x100000000", "32 bits"),
        (mh, "linux", "--storage-kib=4", "has no flash"),
        (mh, "bluepill", "--storage-kib=0", "--storage-kib 2 or more"),
        (mh, "bluepill", "--storage-kib=5", "a multiple of 2"),
        (
            mh,
            "bluepill",
            "--storage-kib=34",
            "--storage-kib 32 at most",
        ),
        (mh, "linux", "--edsmith-path=tests", "no checkout"),
        (mh, "linux", "--templates=absent", "templates in `absent`"),
    ] {
        let error = refusal(new(&folder, device, board).arg(option), 2);
        assert!(error.contains(message), "{error}");
    }
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0);
}

#[test]
fn the_storage_has_room_for_ten_saves_in_a_bank_or_what_is_asked_for() {
    // A save of this device takes 160 bytes.
    for (options, kib) in [(&[][..], 4), (&["--storage-kib=12"], 12)] {
        let files = files_in(Crate::new("a", "temposonics-mh", "bluepill", options).path());
        assert!(files["board/build.rs"].contains(&format!("STORAGE_KIB: u32 = {kib};")));
    }
}

#[test]
fn what_is_in_the_way_is_left_alone() {
    let scratch = tempdir().unwrap();
    write(scratch.path().join(".notes"), "mine");
    let error = refusal(&mut new(scratch.path(), "tr-lmp30", "linux"), 2);
    assert!(error.contains("is not empty"), "{error}");
    let error = refusal(
        &mut new(&scratch.path().join(".notes"), "tr-lmp30", "linux"),
        2,
    );
    assert!(error.contains("cannot use"), "{error}");
    let expected = [(".notes".to_owned(), "mine".to_owned())];
    assert_eq!(files_in(scratch.path()), expected.into());
}

#[test]
fn a_broken_description_is_shown_with_its_place() {
    let scratch = tempdir().unwrap();
    let (file, folder) = (scratch.path().join("a.toml"), scratch.path().join("new"));
    write(file.clone(), "summary = \"a\"\nnode-di = 3\n");
    let error = refusal(&mut new(&folder, file.to_str().unwrap(), "linux"), 1);
    assert!(error.contains("a.toml:2:1"), "{error}");
    assert!(!folder.exists());
}

#[test]
fn options_go_into_the_copy_of_the_description() {
    let options = [
        "--node-id=9",
        "--bit-rate=250k",
        "--vendor-id=0xABC",
        "--product-code=77",
    ];
    // This variant has a product code of its own.
    for device in ["tr-la46", &fixture("../client/valve.eds")] {
        let firmware = Crate::new("options", device, "linux", &options);
        let behaviour = firmware.path().join("description/device.toml");
        let json = succeed(edsmith().arg("show").arg(&behaviour).arg("--format=json"));
        let json: Value = serde_json::from_str(&json).unwrap();
        let default = |index: u16, sub: u8| {
            let mut entries = json["entries"].as_array().unwrap().iter();
            let entry = entries.find(|it| it["index"] == index && it["subindex"] == sub);
            entry.unwrap()["default"].as_u64()
        };
        assert_eq!(default(0x1018, 1), Some(0xABC));
        assert_eq!(default(0x1018, 2), Some(77));
        assert_eq!(default(0x1014, 0), Some(0x89));
        let text = fs::read_to_string(behaviour).unwrap();
        assert!(text.contains("\nbit-rate = 250\n"), "{text}");
    }
}

#[test]
fn the_copy_of_each_built_in_device_is_the_same_device() {
    let list = succeed(edsmith().args(["list", "devices"]));
    let names = list.lines().skip(1);
    let names = Vec::from_iter(names.filter_map(|line| line.split_whitespace().next()));
    assert!(names.len() >= 4);
    for name in names {
        let firmware = Crate::new("copy", name, "bluepill", &[]);
        let show = |device: &std::ffi::OsStr| {
            succeed(edsmith().arg("show").arg(device).arg("--format=json"))
        };
        let copy = firmware.path().join("description/device.toml");
        assert_eq!(show(copy.as_ref()), show(name.as_ref()), "{name}");
        succeed(edsmith().arg("check").arg(copy));
    }
}

#[test]
#[ignore = "goes through the whole corpus"]
fn every_usable_vendor_file_gives_a_crate_with_an_exact_copy() {
    let mut written = 0;
    let Some(files) = support::corpus_devices() else {
        return;
    };
    for file in &files {
        let scratch = tempdir().unwrap();
        let mut command = new(scratch.path(), file.to_str().unwrap(), "nucleo-g474re");
        let finished = support::run(command.args(["--node-id=3", "--edsmith-git=file:///none"]));
        if finished.status != 0 {
            let expanded = support::run(edsmith().arg("expand").arg(file));
            assert_eq!(
                (finished.status, expanded.status),
                (1, 1),
                "{}",
                finished.stderr
            );
            continue;
        }
        let ending = file.extension().unwrap().to_str().unwrap().to_lowercase();
        let copy = scratch.path().join(format!("description/base.{ending}.in"));
        let copy = fs::read(copy).unwrap_or_else(|error| panic!("{file:?}: {error}"));
        assert!(copy == fs::read(file).unwrap(), "{file:?}");
        written += 1;
    }
    assert!(written > files.len() / 2);
}

#[test]
fn the_edsmith_crates_come_from_a_copy_a_repository_or_a_checkout() {
    let generate = |board, options: &[&str]| {
        let firmware = Crate::from(|folder| {
            let mut command = new(folder, "temposonics-mh", board);
            command.args(options);
            command
        });
        files_in(firmware.path())
    };
    let (linux, bluepill) = (generate("linux", &[]), generate("bluepill", &[]));
    assert!(linux.contains_key("edsmith/host/src/lib.rs"));
    assert!(bluepill.contains_key("edsmith/runtime/src/lib.rs"));
    assert!(!bluepill.contains_key("edsmith/host/Cargo.toml"));

    let git = generate("linux", &["--edsmith-git=file:///a\"b", "--edsmith-rev=v1"]);
    assert!(git["Cargo.toml"].contains(r#"edsmith-macros = { git = 'file:///a"b', rev = "v1" }"#));
    assert!(!git.keys().any(|path| path.starts_with("edsmith/")));

    let scratch = tempdir().unwrap();
    write(scratch.path().join("tools/edsmith/runtime/Cargo.toml"), "");
    let mut command = new("work/demo".as_ref(), "temposonics-mh", "linux");
    succeed(
        command
            .arg("--edsmith-path=tools/edsmith")
            .current_dir(&scratch),
    );
    let manifest = &files_in(&scratch.path().join("work/demo"))["Cargo.toml"];
    assert!(manifest.contains(r#"{ path = "../../tools/edsmith/runtime" }"#));
}

#[test]
fn the_name_of_a_description_stays_text() {
    let scratch = tempdir().unwrap();
    let file = scratch.path().join("a`\"{{name}}\n# b.eds");
    fs::copy(fixture("../client/valve.eds"), &file).unwrap();
    let firmware = Crate::new("text", file.to_str().unwrap(), "linux", &[]);
    let files = files_in(firmware.path());
    let mentions = files.iter().filter(|(_, text)| text.contains("{{name}}"));
    assert_eq!(Vec::from_iter(mentions.map(|it| it.0)), ["README.md"]);
    assert!(!files["README.md"].contains("\n# b") && files["README.md"].contains("`a_\"{{name}}"));
}

#[test]
fn a_profile_that_is_left_to_the_user_is_named() {
    let scratch = tempfile::tempdir().unwrap();
    let said = |name: &str, device: &str| {
        succeed(&mut new(&scratch.path().join(name), device, "bluepill"))
    };
    for (device, words) in [
        (
            "../client/valve.eds",
            "CiA 408 is left to you: edsmith does not implement",
        ),
        ("../devices/services.eds", "CiA 401 is left to you"),
    ] {
        let output = said(&device[3..9], &fixture(device));
        assert!(output.contains(words), "{output}");
    }
    for (name, device) in [
        ("encoder", "temposonics-mh"),
        ("module", &fixture("../devices/io.toml")),
        ("generic", &fixture("../devices/controller.toml")),
    ] {
        assert!(!said(name, device).contains("left to you"), "{device}");
    }

    let folder = tempfile::tempdir().unwrap();
    let module = folder.path().join("module.toml");
    let text = std::fs::read_to_string(fixture("../devices/io.toml")).unwrap();
    let more =
        "\"6220\" = { name = \"Pin\", type = \"bool\", count = 1 }\n[values]\n\"6206:02\" = 0x7F";
    std::fs::write(&module, text + more).unwrap();
    let output = said("holding", module.to_str().unwrap());
    assert!(
        output.contains("reach no pin: 6220h.") && output.contains("defaults of 6206h."),
        "{output}"
    );
}
