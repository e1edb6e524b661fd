//! The steps of `action.yml`, in `run_action.py` for want of GitHub's runner.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tempfile::{TempDir, tempdir};

use crate::project::{self, SOUND, doubtful, flawed};
use crate::support::installing::{Builds, snapshot};
use crate::support::{Finished, edsmith, python, root, run, succeed};

const BUILD: &str = "step: Build the program";

/// The real cargo, with the dev profile and the tests' compiled dependencies.
const QUICK_CARGO: &str = concat!(
    "CARGO_TARGET_DIR=$BUILDS exec '",
    env!("CARGO"),
    "' \"$@\" --debug"
);

/// Puts the program under test where a build would, for tests that are not about the build.
const COPYING_CARGO: &str = concat!(
    "until [ \"$1\" = --root ]; do shift; done; mkdir -p \"$2/bin\"; cp '",
    env!("CARGO_BIN_EXE_edsmith"),
    "' \"$2/bin\""
);

/// What outlasts a job.
struct Runner {
    source: TempDir,
    cache: TempDir,
    tools: TempDir,
    builds: Option<Builds>,
}

impl Runner {
    fn with_cargo(script: &str) -> Option<Self> {
        python()?;
        let tools = project::with(&[("cargo", &format!("#!/bin/sh\n{script}\n"))]);
        let executable = fs::Permissions::from_mode(0o755);
        fs::set_permissions(tools.path().join("cargo"), executable).unwrap();
        Some(Self {
            source: snapshot(),
            cache: tempdir().unwrap(),
            tools,
            builds: None,
        })
    }

    /// Gives the job's temporary folder too.
    fn job(&self, workspace: &TempDir, inputs: &[&str]) -> (Finished, TempDir) {
        let (mut command, temp) = (python().unwrap(), tempdir().unwrap());
        command.arg(root().join("tests/packaging/run_action.py"));
        command.args([&self.source, &self.cache, &temp].map(TempDir::path));
        let path = std::env::var("PATH").unwrap();
        command.env("PATH", format!("{}:{path}", self.tools.path().display()));
        if let Some(builds) = &self.builds {
            command.envs(builds.variables());
            command.env("BUILDS", &builds.target);
        }
        // A firmware project's, which must not reach the build.
        command.env("CARGO_BUILD_TARGET", "thumbv7m-none-eabi");
        command.env("RUSTFLAGS", "-Clink-arg=-Tlink.x");
        (run(command.args(inputs).current_dir(workspace)), temp)
    }

    #[track_caller]
    fn expect(&self, workspace: &TempDir, inputs: &[&str], status: i32) -> Finished {
        let (job, _) = self.job(workspace, inputs);
        let Finished { stdout, stderr, .. } = &job;
        assert!(stdout.contains("step: Check"), "{stdout}{stderr}");
        assert_eq!(job.status, status, "{inputs:?}\n{stdout}{stderr}");
        job
    }
}

#[test]
#[ignore = "installs the program"]
fn the_action_builds_once_even_if_the_check_fails() {
    let Some(mut runner) = Runner::with_cargo(QUICK_CARGO) else {
        return;
    };
    runner.builds = Some(Builds::take());
    let first = runner.expect(&project::with(&[("a.eds", &flawed())]), &[], 1);
    assert!(first.stdout.contains(BUILD));
    let mut annotations = first.stdout.lines().filter(|it| it.starts_with("::error "));
    assert!(annotations.any(|it| it.contains("a.eds,line=") && it.contains("=mapping-length::")));

    let (second, _temp) = runner.job(&project::with(&[("a.eds", SOUND)]), &[]);
    assert_eq!(second.status, 0, "{}", second.stderr);
    assert!(!second.stdout.contains(BUILD));
    let (_, added_to_path) = second.stdout.split_once("path: ").unwrap();
    assert!(Path::new(added_to_path.trim()).join("edsmith").is_file());
}

#[test]
#[ignore = "needs Python"]
fn the_actions_cache_follows_the_source() {
    let Some(mut runner) = Runner::with_cargo(COPYING_CARGO) else {
        return;
    };
    let workspace = project::with(&[("a.eds", SOUND)]);
    let builds = |runner: &Runner| runner.expect(&workspace, &[], 0).stdout.contains(BUILD);
    assert!(builds(&runner));
    runner.source = snapshot();
    assert!(!builds(&runner), "the same source in another place");
    for (file, matters) in [
        ("README.md", false),
        ("docs/checking.md", false),
        ("Cargo.lock", true),
        ("codegen/src/lib.rs", true),
        ("descriptions/tr-linear.eds", true),
        ("templates/linux/board.toml", true),
    ] {
        fs::write(runner.source.path().join(file), "changed").unwrap();
        assert_eq!(builds(&runner), matters, "{file}");
    }
}

#[test]
#[ignore = "needs Python"]
fn the_actions_inputs_reach_check_as_data() {
    let Some(runner) = Runner::with_cargo(COPYING_CARGO) else {
        return;
    };
    let odd_names = [
        "a b.eds",
        "$(touch ran).eds",
        "\"; touch ran; '.eds",
        "-x.eds",
    ];
    let (flawed, doubtful) = (flawed(), doubtful());
    let mut files = Vec::from(odd_names.map(|name| (name, SOUND)));
    files.extend([("e.eds", flawed.as_str()), ("w.eds", doubtful.as_str())]);
    let workspace = project::with(&files);
    let accept = ["check", "e.eds", "--write-baseline", "known $flaws.json"];
    succeed(edsmith().args(accept).current_dir(&workspace));

    let paths = format!("paths={}\n\n", odd_names.join("\n"));
    let job = runner.expect(&workspace, &[&paths], 0);
    assert!(job.stderr.contains("checked 4 files"), "{}", job.stderr);
    let cases: [(&[&str], i32); 11] = [
        (&[], 1),
        (&["paths=w.eds"], 0),
        (&["paths=w.eds", "deny=warnings"], 1),
        (&["deny=warnings", "allow=unknown-key, mapping-length"], 0),
        (&["deny=warnings", "allow=unknown-key\nmapping-length\n"], 0),
        (&["baseline=known $flaws.json"], 0),
        (&["paths=*.eds"], 2),
        (&["paths=e.eds\n--write-baseline=ran"], 2),
        (&["deny=warnings; touch ran"], 2),
        (&["allow=`touch ran`"], 2),
        (&["baseline=$(touch ran)"], 2),
    ];
    for (inputs, status) in cases {
        runner.expect(&workspace, inputs, status);
    }
    assert!(!workspace.path().join("ran").exists());
}
