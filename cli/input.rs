//! Reads a file of bytes that a command is given.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use edsmith_codegen::diagnostic::printable;

use crate::failure::Failure;

/// An ELF file with all that a debugger wants stays far below this, and `/dev/zero` does not.
const LARGEST_MIB: u64 = 256;

pub fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    let (mut bytes, most) = (Vec::new(), LARGEST_MIB << 20);
    let read = File::open(path).and_then(|file| file.take(most + 1).read_to_end(&mut bytes));
    let why = match read {
        Ok(len) if len as u64 <= most => return Ok(bytes),
        Ok(_) => format!("it has more than {LARGEST_MIB} MiB"),
        Err(error) => error.to_string(),
    };
    Err(Failure::usage(unusable(path, why)))
}

pub fn unusable(path: &Path, why: impl Display) -> String {
    format!("cannot use `{}`: {why}", printable(&path.to_string_lossy()))
}
