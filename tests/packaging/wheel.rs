//! `pip install` gives the whole program.

use std::fs;
use std::process::Command;

use tempfile::tempdir;

use crate::project::{self, SOUND, flawed};
use crate::support::installing::{Builds, snapshot};
use crate::support::{edsmith, python, run, succeed};

#[test]
#[ignore = "installs the program"]
fn the_wheel_works_in_a_clean_venv() {
    let Some(mut maturin) = python() else { return };
    let (source, wheels, venv) = (snapshot(), tempdir().unwrap(), tempdir().unwrap());
    let builds = Builds::take();
    maturin.args(["-m", "maturin", "build", "--profile=dev", "--out"]);
    maturin.arg(wheels.path()).envs(builds.variables());
    succeed(maturin.current_dir(&source));
    drop((builds, source));

    succeed(python().unwrap().args(["-m", "venv"]).arg(venv.path()));
    let mut pip = Command::new(venv.path().join("bin/pip"));
    pip.args(["install", "--isolated", "--no-index", "--find-links"]);
    let release = concat!("edsmith==", env!("CARGO_PKG_VERSION"));
    succeed(pip.arg(wheels.path()).arg(release));

    let project = project::with(&[("sound.eds", SOUND), ("flawed.eds", &flawed())]);
    let installed = || {
        let mut command = Command::new(venv.path().join("bin/edsmith"));
        command.current_dir(&project).env_clear();
        command
    };
    succeed(installed().args(["check", "sound.eds"]));
    let finished = run(installed().args(["check", "flawed.eds"]));
    assert_eq!(finished.status, 1, "{}", finished.stderr);
    assert!(finished.stdout.contains("error[mapping-length]"));

    // The devices, the templates and the libraries come out of the program itself.
    for (mut command, folder) in [(installed(), "ours"), (edsmith(), "reference")] {
        command.args(["new", folder, "--name=demo", "--device=temposonics-mh"]);
        succeed(command.arg("--board=bluepill").current_dir(&project));
    }
    let mut diff = Command::new("diff");
    succeed(diff.args(["-r", "ours", "reference"]).current_dir(&project));
    assert!(fs::exists(project.path().join("ours/edsmith/runtime/src/lib.rs")).unwrap());
}
