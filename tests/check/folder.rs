use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::edit::edited;
use crate::support::{self, Finished};

/// A scratch folder in which the program runs.
pub struct Folder(TempDir);

impl Folder {
    /// Each file is the clean description, edited by its script.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        for (name, script) in files {
            folder.write(name, edited(script));
        }
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = support::edsmith();
        command
            .current_dir(self.path())
            .env_remove("CLICOLOR_FORCE")
            .args(arguments.split(' '));
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        support::run(&mut self.command(arguments))
    }

    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --format json")).stdout).unwrap()
    }

    /// What `check` finds, as `path rule`.
    pub fn findings(&self, arguments: &str) -> Vec<String> {
        let output = self.json(&format!("check {arguments}"));
        let mut findings = Vec::new();
        for file in output["files"].as_array().unwrap() {
            for finding in file["diagnostics"].as_array().unwrap() {
                let path = file["path"].as_str().unwrap().replace('\\', "/");
                findings.push(format!("{path} {}", finding["rule"].as_str().unwrap()));
            }
        }
        findings
    }
}
