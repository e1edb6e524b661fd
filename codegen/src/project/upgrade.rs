//! Brings a crate's copy of the edsmith crates up to date, and touches nothing else.

use std::path::{Path, PathBuf};
use std::{fs, io};

use toml_edit::DocumentMut;

use super::checksums::{self, Checksums};
use super::sources::{self, FOLDER};
use super::write::shown;
use super::{Error, Files};

/// The end of a file's name while it waits to replace the real one.
const STAGED: &str = ".upgrade";

/// What `upgrade` has found and done.
pub struct Upgrade {
    pub libraries: Libraries,
    /// The crate has its own main loop and drivers, as from edsmith 0.1.0 or a board of format 1.
    pub lacks_firmware_library: bool,
}

pub enum Libraries {
    /// So many files of the copy have been written or removed.
    Updated(usize),
    /// Nothing has been changed, as these files hold edits that would be lost.
    Edited(Vec<String>),
    FromGit,
    FromElsewhere,
}

/// `sources` are laid out as in the repository.
pub fn upgrade(folder: &Path, sources: &Files) -> Result<Upgrade, Error> {
    let manifest = read_manifest(&folder.join("Cargo.toml"))?;
    let dependency = |name| {
        let tables = [manifest.get("workspace"), Some(manifest.as_item())];
        (tables.into_iter().flatten()).find_map(|table| table.get("dependencies")?.get(name))
    };
    let Some(runtime) = dependency("edsmith-runtime") else {
        let reason = "does not depend on edsmith-runtime; name the folder that `new` wrote";
        return Err(Error(format!("{} {reason}", shown(folder))));
    };
    let path = runtime.get("path").and_then(|it| it.as_str());
    let libraries = if path.is_some_and(|it| folder.join(it) == folder.join(FOLDER).join("runtime"))
    {
        let has_host =
            dependency("edsmith-host").is_some() || folder.join(FOLDER).join("host").exists();
        replace_copy(&folder.join(FOLDER), &sources::copy(sources, has_host)?)?
    } else if runtime.get("git").is_some() {
        Libraries::FromGit
    } else {
        Libraries::FromElsewhere
    };
    Ok(Upgrade {
        libraries,
        lacks_firmware_library: dependency("edsmith-firmware").is_none()
            && folder.join("src/firmware.rs").is_file(),
    })
}

fn read_manifest(path: &Path) -> Result<DocumentMut, Error> {
    let text = fs::read_to_string(path).map_err(|error| failed("read", path, error))?;
    (text.parse()).map_err(|error| Error(format!("cannot read {}: {error}", shown(path))))
}

fn failed(action: &str, path: &Path, error: io::Error) -> Error {
    Error(format!("cannot {action} {}: {error}", shown(path)))
}

fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(bytes)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(failed("read", path, error)),
    }
}

fn replace_copy(copy: &Path, new: &Files) -> Result<Libraries, Error> {
    let list = copy.join(checksums::FILE);
    let written = match read_if_present(&list)? {
        Some(bytes) => Checksums::parse(&String::from_utf8_lossy(&bytes)),
        None => Checksums::parse(checksums::OF_FIRST_RELEASE),
    };
    let written = written.map_err(|reason| Error(format!("{}{reason}", shown(&list))))?;

    let (mut edited, mut to_write, mut to_remove) = (Vec::new(), Vec::new(), Vec::new());
    let gone = written.paths().filter(|&path| !new.contains_key(path));
    for path in new.keys().map(String::as_str).chain(gone) {
        let (present, wanted) = (read_if_present(&copy.join(path))?, new.get(path));
        let sum = |bytes: &Vec<u8>| checksums::of(bytes);
        let present_sum = present.as_ref().map(sum);
        if present_sum == wanted.map(sum) {
            continue;
        } else if path != checksums::FILE && present_sum.is_some_and(|it| !written.has(path, it)) {
            edited.push(format!("{FOLDER}/{path}"));
        }
        match wanted {
            Some(bytes) => to_write.push((copy.join(path), bytes.as_slice())),
            None => to_remove.push(copy.join(path)),
        }
    }
    if !edited.is_empty() {
        return Ok(Libraries::Edited(edited));
    }
    // The list goes last. Until then each file is as it says or as new, so a second run can finish.
    to_write.sort_by_key(|(path, _)| *path == list);
    stage(&to_write)?;
    for path in &to_remove {
        fs::remove_file(path).map_err(|error| failed("remove", path, error))?;
        remove_empty_folders_above(path);
    }
    for (path, _) in &to_write {
        fs::rename(staged(path), path).map_err(|error| failed("write", path, error))?;
    }
    Ok(Libraries::Updated(to_write.len() + to_remove.len()))
}

fn staged(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(STAGED);
    name.into()
}

/// Writes each file beside its place: all of them, or none.
fn stage(files: &[(PathBuf, &[u8])]) -> Result<(), Error> {
    for (index, (path, bytes)) in files.iter().enumerate() {
        let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
        if let Err(error) = folder.and_then(|()| fs::write(staged(path), bytes)) {
            for (path, _) in &files[..=index] {
                // The first error is the one to tell.
                let _ = fs::remove_file(staged(path));
                remove_empty_folders_above(path);
            }
            return Err(failed("write", path, error));
        }
    }
    Ok(())
}

fn remove_empty_folders_above(path: &Path) {
    for folder in path.ancestors().skip(1) {
        if fs::remove_dir(folder).is_err() {
            break;
        }
    }
}
