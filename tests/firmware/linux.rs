//! Firmware for Linux, against python-canopen as the master.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::crates::{Crate, fixture, new};
use crate::generator::refusal;
use crate::support::{self, succeed};

/// Runs a function of `master.py`, which starts the program itself.
fn master(scenario: &str, firmware: &Crate, program: &Path) {
    if let Some(mut python) = support::python() {
        python.arg(fixture("master.py")).arg(scenario).arg(program);
        python.arg(customers_eds(firmware));
        succeed(python.current_dir(firmware.path()));
    }
}

/// A vendor's file that the crate takes as it is, or else what the crate's README has one export.
fn customers_eds(firmware: &Crate) -> PathBuf {
    let behaviour = firmware.path().join("description/device.toml");
    if !behaviour.exists() {
        return behaviour.with_extension("eds");
    }
    let exported = firmware.path().join("exported.eds");
    let mut export = support::edsmith();
    export.arg("export").arg(behaviour);
    succeed(export.args(["--format=eds", "-o"]).arg(&exported));
    exported
}

#[test]
#[ignore = "compiles a generated crate"]
fn the_default_crate_builds_on_its_own_and_talks_to_a_master() {
    let scratch = Crate::from(|folder| {
        let mut command = new(folder, "temposonics-mh", "linux");
        command.arg("--name=demo");
        command
    });
    let program = scratch.build();
    master("temposonics", &scratch, &program);
    master("storage_and_input", &scratch, &program);

    for (arguments, message) in [
        (&["--node-id=0"][..], "1 to 127"),
        (&["--bsu"], "--help"),
        (&["--bus=a:b"], "cannot open the bus"),
        (&["--bus=a:b", "--listen=127.0.0.1:0"], "exclude each other"),
        (&["--state=README.md"], "no state file"),
        (&["--input=absent"], "--input"),
    ] {
        let error = refusal(
            Command::new(&program)
                .args(arguments)
                .current_dir(scratch.path()),
            2,
        );
        assert!(error.contains(message), "{error}");
    }
}

#[test]
#[ignore = "compiles a generated crate"]
fn a_vendors_file_gives_a_device_with_its_own_pdos() {
    let Some(corpus) = support::corpus() else {
        return;
    };
    let file = corpus.join("sick-mls.eds");
    let firmware = Crate::new("sick-mls", file.to_str().unwrap(), "linux", &[]);
    master("sick_mls", &firmware, &firmware.build());
}
