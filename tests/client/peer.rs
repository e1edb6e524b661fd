//! Programs at the other end of a bus.

use std::io::{BufRead, BufReader, Lines};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use crate::support;

/// A running program, which ends with this value.
pub struct Peer {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Peer {
    pub fn start(command: &mut Command) -> Self {
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().expect("the peer starts");
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self { child, lines }
    }

    #[allow(dead_code)]
    pub fn input(&mut self) -> &mut ChildStdin {
        self.child.stdin.as_mut().unwrap()
    }

    pub fn line(&mut self) -> String {
        self.lines.next().expect("the peer prints a line").unwrap()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub fn fixture(name: &str) -> PathBuf {
    support::root().join("tests/client").join(name)
}

/// `edsmith` with these words, in which `$NAME` stands for a file of this folder.
pub fn edsmith(words: &str) -> Command {
    let mut command = support::edsmith();
    for word in words.split_whitespace() {
        match word.strip_prefix('$') {
            Some(name) => command.arg(fixture(name)),
            None => command.arg(word),
        };
    }
    command
}

/// Runs a command that must end with `status`, and gives its standard error.
#[track_caller]
pub fn complaint(status: i32, command: &mut Command) -> String {
    let finished = support::run(command);
    assert_eq!(finished.status, status, "{command:?}\n{}", finished.stderr);
    finished.stderr
}

#[track_caller]
pub fn json(command: &mut Command) -> serde_json::Value {
    let output = support::run(command.args(["--format", "json"]));
    serde_json::from_str(&output.stdout).expect(&output.stderr)
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in:\n{text}");
}
