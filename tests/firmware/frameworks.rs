//! The programs in `firmware/examples`, which fit a node into Embassy and RTIC.

use std::path::PathBuf;
use std::process::Command;

use crate::crates::{fixture, lint_in};
use crate::support::{self, root, succeed};

fn link_cleanly(name: &str, options: &[&str]) -> PathBuf {
    let folder = root().join("firmware/examples").join(name);
    succeed(
        Command::new("cargo")
            .args(["fmt", "--check"])
            .current_dir(&folder),
    );
    lint_in(&folder, &[&["--locked"], options].concat())
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn the_rtic_application_links() {
    assert!(link_cleanly("rtic", &[]).is_file());
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn the_embassy_controller_links() {
    assert!(link_cleanly("embassy", &["--bin", "controller"]).is_file());
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn the_embassy_task_runs_in_the_emulator() {
    let program = link_cleanly("embassy", &["--bin", "edsmith-embassy-example"]);
    if let Some(mut python) = support::python() {
        python
            .arg(fixture("emulator/scenarios.py"))
            .arg("nucleo-g474re");
        succeed(python.arg(program).arg("EmbassyExample"));
    }
}
