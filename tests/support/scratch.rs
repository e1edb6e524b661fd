//! Crates outside the workspace that use the macro as a user's would. They share one build folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::root;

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
            "[workspace]\n[package]\nname = {name:?}\nedition = \"2024\"\n[dependencies]\n\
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

    pub fn target(&self) -> PathBuf {
        self.folder.with_file_name("target")
    }

    pub fn cargo(&self, arguments: &str) -> Command {
        self.command(env!("CARGO").as_ref(), arguments)
    }

    pub fn cross_cargo(&self, arguments: &str) -> Command {
        self.command(&root().join("tools/cross-cargo"), arguments)
    }

    fn command(&self, program: &Path, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.folder).args(arguments.split(' '));
        command
            .env("CARGO_TARGET_DIR", self.target())
            .env("CARGO_PROFILE_DEV_DEBUG", "false");
        command
    }
}
