//! Generates crates and builds them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::builds::{cargo_in, linting};
use crate::support::{self, root, succeed};

pub const BOARDS: [&str; 6] = [
    "bluepill",
    "esp32c3-devkitm",
    "feather-rp2040-can",
    "linux",
    "nucleo-f446re",
    "nucleo-g474re",
];

pub fn fixture(name: &str) -> String {
    format!("{}/tests/firmware/{name}", root().display())
}

pub fn new(folder: &Path, device: &str, board: &str) -> Command {
    let mut command = support::edsmith();
    command.arg("new").arg(folder);
    command.args(["--device", device, "--board", board]);
    command
}

/// The text of each file in a folder, by relative path.
pub fn files_in(folder: &Path) -> BTreeMap<String, String> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if !entry.path().is_dir() {
            let bytes = fs::read(entry.path()).unwrap();
            files.insert(name, String::from_utf8_lossy(&bytes).into());
        } else if name != "target" {
            let inner = files_in(&entry.path()).into_iter();
            files.extend(inner.map(|(path, text)| (format!("{name}/{path}"), text)));
        }
    }
    files
}

pub fn write(path: PathBuf, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

pub fn cargo_build(folder: &Path) -> Command {
    let mut cargo = cargo_in(folder);
    cargo.args(["build", "--message-format=json-render-diagnostics"]);
    // A program for Linux is not measured, and needs no time spent on optimising.
    if folder.join(".cargo").exists() {
        cargo.arg("--release");
    }
    cargo
}

/// Gives the program.
pub fn build_in(folder: &Path) -> PathBuf {
    program(&succeed(&mut cargo_build(folder)))
}

/// Gives the program, which clippy has compiled.
pub fn lint_in(folder: &Path, options: &[&str]) -> PathBuf {
    program(&succeed(linting(&mut cargo_build(folder)).args(options)))
}

fn program(messages: &str) -> PathBuf {
    let executable = |line: &str| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        message["executable"].as_str().map(PathBuf::from)
    };
    messages.lines().rev().find_map(executable).unwrap()
}

/// A generated crate outside the checkout.
pub struct Crate {
    folder: tempfile::TempDir,
}

impl Crate {
    /// A crate that uses the checkout's edsmith crates, which are then compiled only once.
    /// Each test needs a name of its own.
    pub fn new(name: &str, device: &str, board: &str, options: &[&str]) -> Self {
        Self::from(|folder| {
            let mut command = new(folder, device, board);
            command.args(["--name", name]).args(options);
            command.arg("--edsmith-path").arg(root());
            command
        })
    }

    pub fn from(command: impl FnOnce(&Path) -> Command) -> Self {
        let it = Self::empty();
        succeed(&mut command(it.path()));
        it
    }

    pub fn empty() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { folder }
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Replaces a text in one of the crate's files.
    pub fn edit(&self, file: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.path().join(file)).unwrap();
        assert!(text.contains(old), "{file} lacks {old}");
        write(self.path().join(file), &text.replacen(old, new, 1));
    }

    /// Adds a saved string of this length to the description.
    pub fn add_string(&self, len: usize) {
        let object = "[2FFF]\nParameterName=Label\nDataType=0x0009\nAccessType=rw\nDefaultValue=";
        let with_object = format!("{object}{}\n\n[1000]", "x".repeat(len));
        self.edit("description/base.eds.in", "[1000]", &with_object);
    }

    /// Gives the program.
    pub fn build(&self) -> PathBuf {
        build_in(self.path())
    }

    pub fn test_as_its_readme_says(&self) -> String {
        let readme = fs::read_to_string(self.path().join("README.md")).unwrap();
        let line = readme.lines().find(|it| it.starts_with("cargo test"));
        succeed(cargo_in(self.path()).args(line.unwrap().split(' ').skip(1)))
    }

    pub fn lint(&self, options: &[&str]) {
        lint_in(self.path(), options);
    }
}
