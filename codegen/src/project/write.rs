//! Puts a crate on disk: all of it, or nothing.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{Error, Files};
use crate::diagnostic::printable;

pub(super) fn shown(path: &Path) -> String {
    format!("`{}`", printable(&path.to_string_lossy()))
}

/// Fails unless the folder is absent or empty.
pub fn check_folder(folder: &Path) -> Result<(), Error> {
    match fs::read_dir(folder).map(|mut entries| entries.next()) {
        Ok(None) => Ok(()),
        Ok(Some(_)) => Err(Error(format!("the folder {} is not empty", shown(folder)))),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        Err(error) => Err(Error(format!("cannot use {}: {error}", shown(folder)))),
    }
}

pub fn write(folder: &Path, files: &Files) -> Result<(), Error> {
    check_folder(folder)?;
    let mut made = Vec::new();
    for (name, bytes) in files {
        let path = folder.join(name);
        if let Err(error) = write_file(&path, bytes, &mut made) {
            for path in made.iter().rev() {
                // The first error is the one to tell.
                let _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path));
            }
            return Err(Error(format!("cannot write {}: {error}", shown(&path))));
        }
    }
    Ok(())
}

/// Notes in `made` each folder and file that it creates.
fn write_file(path: &Path, bytes: &[u8], made: &mut Vec<PathBuf>) -> io::Result<()> {
    let folders = Vec::from_iter(path.ancestors().skip(1));
    for folder in folders.into_iter().rev() {
        if !folder.as_os_str().is_empty() && !folder.exists() {
            fs::create_dir(folder)?;
            made.push(folder.into());
        }
    }
    let mut file = fs::File::create_new(path)?;
    made.push(path.into());
    file.write_all(bytes)
}
