//! Descriptions without an EDS, the meanings of entries, and the exports.

mod export;
mod meanings;
#[path = "../support/mod.rs"]
mod support;
mod writing;

use std::process::Command;

use tempfile::TempDir;

const DRAW_WIRE: &str = include_str!("draw-wire.toml");

/// A scratch folder in which the program runs.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        for (name, text) in files {
            std::fs::write(folder.0.path().join(name), text).unwrap();
        }
        folder
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = support::edsmith();
        command.current_dir(&self.0).args(arguments.split(' '));
        command
    }

    fn run(&self, arguments: &str) -> support::Finished {
        support::run(&mut self.command(arguments))
    }

    #[track_caller]
    fn succeed(&self, arguments: &str) -> String {
        support::succeed(&mut self.command(arguments))
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}
