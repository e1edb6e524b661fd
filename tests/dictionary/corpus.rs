use std::fmt::Write;
use std::path::Path;

use edsmith_codegen::device::{Device, read_file};
use edsmith_codegen::model::{Address, Class, DataType};
use edsmith_host::sim::Planned;
use serde_json::Value;

use crate::support::builds::linting;
use crate::support::scratch::Scratch;
use crate::support::{self, edsmith, succeed};

#[path = "programs/uploads.rs"]
mod uploads;

fn simulated_uploads(path: &Path) -> String {
    let device = Device::load(path, None, &read_file).unwrap();
    uploads::upload_all(Planned::new(device.plan().unwrap()))
}

/// The bytes of the value that `show` lists, with nothing as zero or empty.
fn shown_bytes(entry: &Value) -> Vec<u8> {
    let data_type = DataType(entry["data_type"].as_u64().unwrap() as u16);
    let len = usize::from(data_type.bits().unwrap_or(0).div_ceil(8));
    let value = if entry["value"].is_null() {
        &entry["default"]
    } else {
        &entry["value"]
    };
    match (value, data_type.class()) {
        (Value::Null, _) => vec![0; len],
        (Value::String(text), Class::Text) => text.clone().into_bytes(),
        (Value::String(text), Class::Unicode) => {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        }
        (Value::String(hex), _) => {
            let pairs = (0..hex.len()).step_by(2);
            pairs
                .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
                .collect()
        }
        (number, Class::Real) if len == 4 => (number.as_f64().unwrap() as f32).to_le_bytes().into(),
        (number, Class::Real) => number.as_f64().unwrap().to_le_bytes().into(),
        (number, _) => number.as_number().unwrap().as_i128().unwrap().to_le_bytes()[..len].into(),
    }
}

#[test]
fn the_simulator_answers_with_what_show_lists() {
    let Some(files) = support::corpus_devices() else {
        return;
    };
    let (mut compared, mut differences) = (0, String::new());
    for path in files {
        let shown =
            succeed(
                edsmith()
                    .arg("show")
                    .arg(&path)
                    .args(["--format", "json", "--node-id", "1"]),
            );
        let shown: Value = serde_json::from_str(&shown).unwrap();
        let (entries, uploaded) = (
            shown["entries"].as_array().unwrap(),
            simulated_uploads(&path),
        );
        assert_eq!(
            entries.len(),
            uploaded.lines().count(),
            "{}",
            path.display()
        );
        for (entry, line) in entries.iter().zip(uploaded.lines()) {
            let number = |key: &str| entry[key].as_u64().unwrap();
            let address = Address::new(number("index") as u16, number("subindex") as u8);
            let expected = match address.index() {
                _ if entry["access"] == "wo" => format!("{address} abort [01, 00, 01, 06]"),
                // The error register, the history and the storage's abilities are the runtime's.
                0x1001 | 0x1003 | 0x1010 | 0x1011 => continue,
                _ => format!("{address} {:02X?}", shown_bytes(entry)),
            };
            compared += 1;
            if line != expected {
                writeln!(differences, "{}: {line}, not {expected}", path.display()).unwrap();
            }
        }
    }
    assert!(
        differences.is_empty() && compared > 10_000,
        "{compared} compared\n{differences}"
    );
}

#[test]
#[ignore = "slow: compiles every device of the corpus; tools/test runs it"]
fn every_device_compiles_cleanly_and_answers_as_the_simulator() {
    let Some(files) = support::corpus_devices() else {
        return;
    };
    let (mut devices, mut calls) = (String::new(), String::new());
    for (number, path) in files.iter().enumerate() {
        writeln!(
            devices,
            "#[edsmith_macros::canopen_device({path:?})]\npub struct Device{number};"
        )
        .unwrap();
        writeln!(
            calls,
            "println!(\"{{}}--\", uploads::upload_all(Device{number}::new()));"
        )
        .unwrap();
    }
    let scratch = Scratch::new("corpus", "");
    scratch.copy("tests/dictionary/programs/uploads.rs", "src/uploads.rs");
    let lints = "//! Every device.\n#![forbid(unsafe_code)]\n#![deny(warnings, missing_docs)]";
    scratch.write(
        "src/main.rs",
        format!("{lints}\nmod uploads;\n{devices}fn main() {{\n{calls}}}"),
    );
    let output = succeed(linting(&mut scratch.cargo("run")).env("CARGO_INCREMENTAL", "0"));
    let generated: Vec<_> = output.split_terminator("--\n").collect();
    assert_eq!(generated.len(), files.len());
    for (path, generated) in files.iter().zip(generated) {
        assert!(generated == simulated_uploads(path), "{}", path.display());
    }
}
