//! `dump` and `apply` on simulations of real vendors' files.

use std::collections::BTreeSet;
use std::path::Path;

use crate::peer::{edsmith, fixture, json};
use crate::simulated::Sim;
use crate::support::{self, succeed};

fn broken_rules(path: &Path) -> BTreeSet<String> {
    let report = json(edsmith("check").arg(path));
    let findings = report["files"][0]["diagnostics"].as_array().unwrap().iter();
    let errors = findings.filter(|finding| finding["severity"] == "error");
    // A file leaves these values open, and its simulation fills them in with zeros.
    let of_zeros = ["mapping-gap", "restricted-can-id", "sub-index-zero"];
    let rules = errors.map(|error| error["rule"].as_str().unwrap().to_owned());
    // A file without a header gets one that lists no bit rate.
    rules
        .filter(|rule| !of_zeros.contains(&rule.as_str()) && rule != "no-bit-rate")
        .collect()
}

#[test]
fn a_dump_adds_no_error_and_applies_without_a_write() {
    let Some(devices) = support::corpus_devices() else {
        return;
    };
    let folder = tempfile::tempdir().unwrap();
    let (mut dumps, mut faults) = (Vec::new(), Vec::new());
    for device in devices {
        let name = device.file_name().unwrap();
        let dump = folder.path().join(name).with_added_extension("dcf");
        let sim = Sim::of(
            edsmith("sim --node-id 5")
                .arg(&device)
                .stderr(std::process::Stdio::null()),
        );
        let mut command = sim.edsmith("dump --node-id 5 --timeout 10s");
        succeed(command.arg("--device").arg(&device).arg("-o").arg(&dump));

        let added = &broken_rules(&dump) - &broken_rules(&device);
        let applied = json(sim.edsmith("apply --timeout 10s").arg(&dump));
        let is_empty = |key: &str| applied[key].as_array().is_some_and(Vec::is_empty);
        if !(added.is_empty() && is_empty("writes") && is_empty("failed")) {
            faults.push(format!("{name:?}: {added:?} {applied}"));
        }
        dumps.push(dump);
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    if let Some(mut python) = support::python() {
        let printed = succeed(python.arg(fixture("print_values.py")).args(&dumps));
        assert_eq!(printed.lines().count(), dumps.len());
    }
}
