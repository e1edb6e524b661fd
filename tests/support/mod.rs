//! What the test programs share. Each includes this file with `#[path]` and uses a part of it.
#![allow(dead_code)]

pub mod builds;
pub mod elf;
pub mod installing;
pub mod keys;
pub mod release;
pub mod scratch;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The program under test.
pub fn edsmith() -> Command {
    Command::new(env!("CARGO_BIN_EXE_edsmith"))
}

/// The command in a script's first line, which lacks only the script's path.
pub fn sim_of_script(text: &str) -> Command {
    let line = text
        .lines()
        .next()
        .and_then(|line| line.strip_prefix("# edsmith "));
    let arguments = line.expect("the first line is the command").split(' ');
    let mut command = edsmith();
    command.args(arguments.take_while(|&argument| argument != "--script"));
    command.arg("--script");
    command
}

/// A program of `examples/`, if it is built.
pub fn example(name: &str) -> Option<Command> {
    let folder = Path::new(env!("CARGO_BIN_EXE_edsmith")).with_file_name("examples");
    let path = folder
        .join(name)
        .with_extension(std::env::consts::EXE_EXTENSION);
    if !path.exists() {
        skip("the examples are not built; plain `cargo test` builds them");
    }
    path.exists().then(|| Command::new(path))
}

pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Finished {
    let output = command.output().expect("the program starts");
    Finished {
        status: output.status.code().expect("no signal ends the program"),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

/// Runs a command that must succeed, and gives its standard output.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let Finished {
        status,
        stdout,
        stderr,
    } = run(command);
    assert_eq!(status, 0, "{command:?}\n{stdout}\n{stderr}");
    stdout
}

/// Says that the running test is skipped, past the harness's capture of output.
pub fn skip(reason: &str) {
    let thread = std::thread::current();
    let test = thread.name().unwrap_or("a test");
    let line = format!("SKIPPED {test}: {reason}\n");
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

fn path_from(variable: &str) -> Option<PathBuf> {
    let path = std::env::var_os(variable).map(PathBuf::from);
    if path.is_none() {
        skip(&format!("{variable} is not set"));
    }
    path
}

/// The folder of real EDS and DCF files.
pub fn corpus() -> Option<PathBuf> {
    path_from("EDSMITH_CORPUS")
}

/// The corpus files that describe a whole device, in order of name.
pub fn corpus_devices() -> Option<Vec<PathBuf>> {
    let is_device = |path: &PathBuf| {
        let name = path.file_name().unwrap().to_string_lossy();
        let other = ["profile-", "socanmatic-", "wrongformat-"];
        !other.iter().any(|prefix| name.starts_with(prefix))
            && !name.ends_with(".xdd")
            && !name.contains("-fragment")
    };
    let files = std::fs::read_dir(corpus()?).expect("EDSMITH_CORPUS is a folder");
    let mut files: Vec<_> = files.map(|f| f.unwrap().path()).filter(is_device).collect();
    files.sort();
    Some(files)
}

/// A Python that has the packages of `tools/requirements.txt`.
pub fn python() -> Option<Command> {
    path_from("EDSMITH_PYTHON").map(Command::new)
}

/// The bytes of a file in `tests/fixtures`, which has them in hexadecimal with `#` comments.
pub fn hex_fixture(name: &str) -> Vec<u8> {
    let text = std::fs::read_to_string(root().join("tests/fixtures").join(name)).unwrap();
    let data = text.lines().filter_map(|line| line.split('#').next());
    let bytes = data.flat_map(str::split_whitespace);
    bytes
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect()
}
