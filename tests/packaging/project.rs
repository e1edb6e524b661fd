//! A user's folder of descriptions.

use std::fs;

use tempfile::{TempDir, tempdir};

pub const SOUND: &str = include_str!("../check/fixtures/encoder.eds");

/// Has the error `mapping-length`.
pub fn flawed() -> String {
    SOUND.replace("0x60040020", "0x60040010")
}

/// Has the warning `unknown-key`.
pub fn doubtful() -> String {
    SOUND.replace("[2001]\n", "[2001]\nLowLimt=1\n")
}

pub fn with(files: &[(&str, &str)]) -> TempDir {
    let folder = tempdir().unwrap();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}
