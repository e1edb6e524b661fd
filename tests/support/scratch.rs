//! Crates outside the workspace that use the macro as a user's would.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{builds, root};

/// As in a board's crate, whose HAL turns these features on. With others the macro is built again.
const LIKE_A_BOARD: &str = "[profile.release]\nlto = true\ncodegen-units = 1\n\
    [target.'cfg(all())'.build-dependencies]\n\
    syn = { version = \"3\", features = [\"extra-traits\", \"full\"] }";

pub struct Scratch {
    pub folder: PathBuf,
}

impl Scratch {
    /// `more` is added to the manifest, below the two dependencies that every user has.
    pub fn new(name: &str, more: &str) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
            .join("scratch")
            .join(name);
        let _ = fs::remove_dir_all(&folder);
        let scratch = Self { folder };
        let manifest = format!(
            "[workspace]\n{LIKE_A_BOARD}\n[package]\nname = {name:?}\nedition = \"2024\"\n[dependencies]\n\
            edsmith-macros.path = {:?}\nedsmith-runtime.path = {:?}\n{more}",
            root().join("macros"),
            root().join("runtime"),
        );
        scratch.write("Cargo.toml", manifest);
        scratch.copy("Cargo.lock", "Cargo.lock");
        scratch
    }

    pub fn write(&self, path: &str, text: impl AsRef<[u8]>) {
        let path = self.folder.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    pub fn copy(&self, from: &str, to: &str) {
        self.write(to, fs::read(root().join(from)).unwrap());
    }

    pub fn cargo(&self, arguments: &str) -> Command {
        let mut cargo = builds::cargo_in(&self.folder);
        cargo.args(arguments.split(' '));
        cargo
    }
}
