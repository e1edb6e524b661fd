//! `.pre-commit-hooks.yaml`, under pre-commit itself.

use tempfile::tempdir;

use crate::project::{self, SOUND, flawed};
use crate::support::installing::{Builds, git, snapshot};
use crate::support::{Finished, edsmith, python, root, run, succeed};

/// All in one call, because `try-repo` builds the program each time.
#[test]
#[ignore = "installs the program"]
fn the_hook_checks_each_kind_of_description_and_no_other_file() {
    let Some(mut pre_commit) = python() else {
        return;
    };
    let descriptions = ["a.eds", "B.EDS", "c d.Dcf", "e.xdd", "f.XdC"];
    let others = ["Cargo.toml", "a.eds.txt", "needs"];
    let flawed = flawed();
    let node = format!("{SOUND}\n[DeviceComissioning]\nNodeID=1\n");
    let mut files = vec![("sound.eds", SOUND), ("1.dcf", &node), ("2.dcf", &node)];
    files.extend(descriptions.iter().chain(&others).map(|it| (*it, &*flawed)));
    let (source, project, home) = (snapshot(), project::with(&files), tempdir().unwrap());
    succeed(git(project.path()).arg("init"));
    succeed(git(project.path()).args(["add", "--all"]));

    let builds = Builds::take();
    pre_commit.args(["-m", "pre_commit", "try-repo"]);
    pre_commit.arg(source.path()).envs(builds.variables());
    pre_commit.env("PRE_COMMIT_HOME", home.path());
    // pip fetches maturin for the build.
    let pins = root().join("tools/requirements.txt");
    pre_commit.env("PIP_BUILD_CONSTRAINT", pins);
    let Finished { status, stdout, .. } = run(pre_commit.current_dir(&project));

    assert_eq!(status, 1, "{stdout}");
    let summary = format!("checked {} files", files.len() - others.len());
    assert!(stdout.contains(&summary), "{stdout}");
    for name in descriptions {
        assert!(stdout.contains(&format!("--> {name}:")), "{name}: {stdout}");
    }
    assert!(!stdout.contains("sound.eds"), "{stdout}");

    let mut as_network = edsmith();
    as_network.args(["check", "1.dcf", "2.dcf"]);
    let as_network = run(as_network.current_dir(&project)).stdout;
    assert!(as_network.contains("shared-node-id"), "{as_network}");
    assert!(!stdout.contains("shared-node-id"), "{stdout}");
}
