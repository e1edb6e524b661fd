//! The files of the first release, from the repository's history.

use std::path::Path;
use std::process::Command;

use super::{root, run, skip, succeed};

const FIRST_RELEASE: &str = "883a11d";

pub struct Release(());

fn git(arguments: &[&str]) -> Command {
    let mut git = Command::new("git");
    git.arg("-C").arg(root()).args(arguments);
    git
}

impl Release {
    pub fn first() -> Option<Self> {
        let is_there = run(&mut git(&["cat-file", "-e", FIRST_RELEASE])).status == 0;
        if !is_there {
            skip("the repository's history is absent");
        }
        is_there.then_some(Self(()))
    }

    pub fn show(&self, path: &str) -> String {
        succeed(&mut git(&["show", &format!("{FIRST_RELEASE}:{path}")]))
    }

    /// The files at or below these paths.
    pub fn list(&self, paths: &[&str]) -> Vec<String> {
        let list = succeed(git(&["ls-tree", "-r", "--name-only", FIRST_RELEASE]).args(paths));
        list.lines().map(String::from).collect()
    }

    pub fn unpack(&self, paths: &[&str], folder: &Path) {
        for path in self.list(paths) {
            let file = folder.join(&path);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, self.show(&path)).unwrap();
        }
    }
}
