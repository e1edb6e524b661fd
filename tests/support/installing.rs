//! For tests that build the program as its users do, from a copy of the source.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::{root, succeed};

pub fn git(folder: &Path) -> Command {
    let mut git = Command::new("git");
    git.args(["-c", "user.name=test", "-c", "user.email=test@invalid"]);
    git.args(["-c", "commit.gpgsign=false", "-C"]).arg(folder);
    git
}

/// A repository with the working tree as its only commit.
pub fn snapshot() -> TempDir {
    let repository = tempfile::Builder::new()
        .prefix("edsmith-snapshot-")
        .tempdir();
    let repository = repository.unwrap();
    succeed(git(repository.path()).arg("init"));
    let work_tree = format!("--work-tree={}", root().display());
    succeed(git(repository.path()).args([&work_tree, "add", "--all"]));
    succeed(git(repository.path()).args(["commit", "--message=snapshot"]));
    succeed(git(repository.path()).args(["checkout", "."]));
    repository
}

/// One test's turn at a folder of compiled dependencies. edsmith's own crates are built anew.
///
/// It is not `target/debug`, where these builds would replace the program under test.
pub struct Builds {
    pub target: PathBuf,
    _turn: File,
}

impl Builds {
    pub fn take() -> Self {
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("installed");
        let turn = File::create(target.with_extension("lock")).unwrap();
        turn.lock().unwrap();
        // Cargo takes sources in its own git folder to be unchanged, whichever commit they are of.
        remove_all_named(&target.join("debug/.fingerprint"), "edsmith");
        Self {
            target,
            _turn: turn,
        }
    }

    /// What steers cargo there, and maturin to the dev profile.
    pub fn variables(&self) -> [(&str, OsString); 3] {
        [
            ("CARGO_TARGET_DIR", self.target.clone().into()),
            ("CARGO_PROFILE_DEV_DEBUG", "false".into()),
            ("MATURIN_PEP517_ARGS", "--profile dev".into()),
        ]
    }
}

pub fn remove_all_named(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(prefix) {
            fs::remove_dir_all(entry.path()).unwrap();
        }
    }
}
