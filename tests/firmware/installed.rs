//! An installed edsmith writes crates that build, with the checkout gone.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::tempdir;

use crate::crates::{Crate, files_in};
use crate::support::builds::cargo_in;
use crate::support::installing::{Builds, remove_all_named, snapshot};
use crate::support::{self, succeed};

const PACKAGES: [&str; 5] = ["runtime", "codegen", "macros", "host", "firmware"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

fn install(home: &Path, arguments: &[String]) {
    let builds = Builds::take();
    let mut cargo = Command::new("cargo");
    cargo.args(["install", "--debug", "--root"]).arg(home);
    succeed(cargo.envs(builds.variables()).args(arguments));
}

/// Removes the clone that cargo keeps of a snapshot.
fn remove_clones(repository: &Path) {
    let home = std::env::var_os("CARGO_HOME").map(PathBuf::from);
    let home = home.unwrap_or_else(|| std::env::home_dir().unwrap().join(".cargo"));
    let name = repository.file_name().unwrap().to_str().unwrap();
    for folder in ["git/db", "git/checkouts"] {
        remove_all_named(&home.join(folder), name);
    }
}

/// The crate must equal that of the program under test, file by file.
fn generate(home: &Path, board: &str) -> Crate {
    let with = |mut command: Command| {
        Crate::from(|folder| {
            command.arg("new").arg(folder).current_dir(home);
            command.args([
                "--name=installed",
                "--device=temposonics-mh",
                "--board",
                board,
            ]);
            command
        })
    };
    let firmware = with(Command::new(home.join("bin/edsmith")));
    assert!(files_in(firmware.path()) == files_in(with(support::edsmith()).path()));
    firmware
}

#[test]
#[ignore = "installs the program"]
fn from_a_git_url() {
    let (repository, home) = (snapshot(), tempdir().unwrap());
    let url = format!("file://{}", repository.path().display());
    let arguments = ["--locked", "--git", &url, "edsmith"];
    install(home.path(), &arguments.map(String::from));

    let by_git = Crate::from(|folder| {
        let mut command = crate::crates::new(folder, "temposonics-mh", "linux");
        command.args(["--name=by-git", "--edsmith-git", &url]);
        command
    });
    let tree = succeed(cargo_in(by_git.path()).args(["tree", "--prefix=none"]));
    for name in PACKAGES {
        let package = format!("edsmith-{name} v{VERSION} ");
        let is_from_git = |line: &str| line.starts_with(&package) && line.contains(&url);
        assert!(tree.lines().any(is_from_git), "{name}: {tree}");
    }

    remove_clones(repository.path());
    repository.close().unwrap();
    assert!(generate(home.path(), "bluepill").build().is_file());
}

#[test]
#[ignore = "installs the program"]
fn from_the_packages() {
    let (repository, unpacked, home) = (snapshot(), tempdir().unwrap(), tempdir().unwrap());
    let mut package = Command::new("cargo");
    package.args([
        "package",
        "--workspace",
        "--no-verify",
        "--target-dir=target",
    ]);
    succeed(package.current_dir(&repository));
    let unpack = |name: &str| {
        let folder = format!("{name}-{VERSION}");
        let archive = repository
            .path()
            .join(format!("target/package/{folder}.crate"));
        succeed(
            Command::new("tar")
                .arg("xmzf")
                .arg(archive)
                .current_dir(&unpacked),
        );
        unpacked.path().join(folder)
    };
    let mut arguments = vec![format!("--path={}", unpack("edsmith").display())];
    for name in PACKAGES.map(|name| format!("edsmith-{name}")) {
        let path = unpack(&name);
        arguments.push(format!("--config=patch.crates-io.{name}.path={path:?}"));
    }
    repository.close().unwrap();
    install(home.path(), &arguments);

    unpacked.close().unwrap();
    // A test in `linux` builds and runs an equal crate.
    generate(home.path(), "linux");
}
