//! Writes a command's result whole, or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::failure::{Failure, Outcome};

pub fn print(text: &str) -> Outcome {
    io::stdout()
        .write_all(text.as_bytes())
        .map_err(Failure::Output)
}

pub fn replace(path: &Path, content: &(impl AsRef<[u8]> + ?Sized)) -> Outcome {
    let draft = path.with_added_extension("part");
    let written = match fs::symlink_metadata(path) {
        // Renaming would replace a link, or a device such as /dev/stdout.
        Ok(found) if !found.is_file() => fs::write(path, content),
        _ => fs::write(&draft, content)
            .and_then(|()| fs::rename(&draft, path))
            .inspect_err(|_| _ = fs::remove_file(&draft)),
    };
    written.map_err(|error| Failure::usage(format!("cannot write {}: {error}", path.display())))
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}
