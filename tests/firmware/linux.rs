//! Firmware for Linux, against python-canopen as the master.

use std::path::Path;
use std::process::Command;

use crate::crates::{Crate, fixture, new};
use crate::generator::refusal;
use crate::support::{self, succeed};

/// Runs a function of `master.py`, which starts the program itself.
pub fn master(scenario: &str, firmware: &Crate, program: &Path) {
    if let Some(mut python) = support::python() {
        python.arg(fixture("master.py")).arg(scenario).arg(program);
        succeed(python.current_dir(firmware.path()));
    }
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
