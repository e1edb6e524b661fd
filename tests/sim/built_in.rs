//! What holds for all the files in `descriptions/`.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::{self, edsmith, root, succeed};

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    let nested = paths.flat_map(|path| match path.is_dir() {
        true => files_under(&path),
        false => vec![path],
    });
    nested.collect()
}

#[test]
fn every_device_passes_check_without_a_warning() {
    let rotary = [
        "rfc4800",
        "rsa3200",
        "rfe3200",
        "rsx7900",
        "rfx6900",
        "multiturn",
    ];
    let rotary = rotary.map(|model| ["", "-2ch"].map(|it| format!("novotechnik-{model}{it}")));
    let others =
        "temposonics-mh tr-lmp30 tr-la46 tr-lp46 posihall-mcanop posihall-mcanopr".split(' ');
    for name in others.chain(rotary.as_flattened().iter().map(String::as_str)) {
        succeed(edsmith().args(["check", "--deny", "warnings", name]));
    }
}

#[test]
fn python_canopen_reads_the_same_entries_from_each_eds() {
    let mut files = files_under(&root().join("descriptions"));
    files.retain(|path| path.extension().is_some_and(|it| it == "eds"));
    assert!(!files.is_empty());
    for eds in files {
        let Some(mut python) = support::python() else {
            return;
        };
        let reader = root().join("tests/sim/read_eds.py");
        let theirs = succeed(python.arg(reader).arg(&eds).arg("9"));
        let theirs: Vec<Value> = serde_json::from_str(&theirs).unwrap();
        let show = ["show", "--format=json", "--node-id=9"];
        let shown: Value = serde_json::from_str(&succeed(edsmith().args(show).arg(&eds))).unwrap();
        let keys = ["index", "subindex", "data_type", "access", "default"];
        let ours = shown["entries"].as_array().unwrap().iter();
        let ours: Vec<_> = ours.map(|entry| json!(keys.map(|it| &entry[it]))).collect();
        assert_eq!(ours.len(), theirs.len(), "{}", eds.display());
        for (ours, theirs) in ours.iter().zip(&theirs) {
            assert_eq!(ours, theirs, "{}", eds.display());
        }
    }
}

#[test]
fn no_vendor_is_named_in_the_runtime_or_the_generator() {
    let names = "temposonics novotechnik posihall tr-elec tr_elec lmp30 rfc4800 mcanop";
    for folder in ["runtime/src", "codegen/src"] {
        for path in files_under(&root().join(folder)) {
            let text = fs::read_to_string(&path).unwrap().to_lowercase();
            let found = names.split(' ').find(|name| text.contains(name));
            assert_eq!(found, None, "in {}", path.display());
        }
    }
}
