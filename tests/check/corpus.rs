//! Real files, against python-canopen.

use crate::support::{self, edsmith, succeed};

#[test]
fn every_device_is_read_as_python_canopen_reads_it_or_better() {
    let (Some(devices), Some(mut python)) = (support::corpus_devices(), support::python()) else {
        return;
    };
    let script = support::root().join("tests/check/compare_with_canopen.py");
    println!(
        "{}",
        succeed(
            python
                .arg(script)
                .arg(edsmith().get_program())
                .args(devices)
        )
    );
}

#[test]
fn every_file_gets_a_verdict() {
    let Some(corpus) = support::corpus() else {
        return;
    };
    for file in std::fs::read_dir(corpus).unwrap() {
        let path = file.unwrap().path();
        let finished = support::run(edsmith().arg("check").arg(&path));
        let has_errors = finished
            .stdout
            .lines()
            .any(|line| line.starts_with("error["));
        assert_eq!(
            finished.status,
            i32::from(has_errors),
            "{path:?}: {}",
            finished.stderr
        );
        let name = path.file_name().unwrap().to_string_lossy();
        let is_foreign = name.starts_with("wrongformat-");
        assert_eq!(
            finished.stdout.contains("[not-canopen]"),
            is_foreign,
            "{name}"
        );
    }
}
