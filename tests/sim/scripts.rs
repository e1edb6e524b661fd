use std::fs;
use std::path::Path;

use crate::support::{self, root, run};

/// Runs each script of a folder with the command in its first line.
fn run_all(folder: &Path) {
    let scripts: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|it| it.unwrap().path())
        .collect();
    assert!(!scripts.is_empty());
    let mut failures = String::new();
    for script in scripts {
        let text = fs::read_to_string(&script).unwrap();
        let finished = run(support::sim_of_script(&text)
            .arg(&script)
            .current_dir(root()));
        if finished.status != 0 {
            failures += &format!(
                "{}: status {}\n{}",
                script.display(),
                finished.status,
                finished.stderr
            );
        }
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn the_projects_scripts_pass() {
    for folder in fs::read_dir(root().join("tests/scripts")).unwrap() {
        run_all(&folder.unwrap().path());
    }
}

#[test]
fn the_scripts_beside_the_corpus_pass() {
    match support::corpus().map(|files| files.join("../../scripts")) {
        Some(folder) if folder.is_dir() => run_all(&folder),
        Some(_) => support::skip("no folder of scripts lies beside the corpus"),
        None => {}
    }
}
