//! Where a firmware crate gets the edsmith crates from.

use std::collections::BTreeMap;

use toml_edit::{Array, DocumentMut, Value, value};

use super::{Error, Files, checksums};

pub(super) const CRATES: [&str; 5] = ["runtime", "codegen", "macros", "host", "firmware"];
pub(super) const FOLDER: &str = "edsmith";

pub enum Origin {
    /// A copy of these files, which are laid out as in the repository.
    Carried(Files),
    /// A checkout, whose path is absolute or relative to the new crate.
    Path(String),
    Git {
        url: String,
        rev: Option<String>,
    },
}

impl Origin {
    /// For each crate, the keys of a dependency on it.
    pub(super) fn dependencies(&self) -> BTreeMap<&'static str, String> {
        let key = |key: &str, text: &str| format!("{key} = {}", Value::from(text));
        let keys = |name| match self {
            Self::Carried(_) => key("path", &format!("{FOLDER}/{name}")),
            Self::Path(path) => key("path", &format!("{path}/{name}")),
            Self::Git { url, rev: None } => key("git", url),
            Self::Git {
                url,
                rev: Some(rev),
            } => format!("{}, {}", key("git", url), key("rev", rev)),
        };
        CRATES.into_iter().map(|name| (name, keys(name))).collect()
    }

    /// The copy for a crate with this manifest. The host crate goes only where it is used.
    pub(super) fn carried_files(&self, manifest: Option<&Vec<u8>>) -> Result<Files, Error> {
        let Self::Carried(files) = self else {
            return Ok(Files::new());
        };
        let manifest = String::from_utf8_lossy(manifest.map_or(&[], Vec::as_slice));
        let copy = copy(files, manifest.contains("edsmith-host"))?.into_iter();
        Ok(copy
            .map(|(path, bytes)| (format!("{FOLDER}/{path}"), bytes))
            .collect())
    }
}

/// What goes into a crate's folder `edsmith`.
pub(super) fn copy(files: &Files, has_host: bool) -> Result<Files, Error> {
    let is_used = |name: &&str| *name != "host" || has_host;
    let mut copy = Files::new();
    for (path, bytes) in files {
        let bytes = match path.split_once('/') {
            Some((name, _)) if !is_used(&name) => continue,
            None if path == "Cargo.toml" => {
                workspace(bytes, CRATES.into_iter().filter(is_used).collect())?
            }
            _ => bytes.clone(),
        };
        copy.insert(path.clone(), bytes);
    }
    copy.insert(checksums::FILE.into(), checksums::list(&copy));
    Ok(copy)
}

/// The repository's manifest without the program: what the crates inherit.
fn workspace(manifest: &[u8], members: Array) -> Result<Vec<u8>, Error> {
    let manifest = String::from_utf8_lossy(manifest).parse::<DocumentMut>();
    let mut manifest = manifest.map_err(|error| Error(error.to_string()))?;
    manifest.retain(|key, _| key == "workspace");
    manifest["workspace"]["members"] = value(members);
    manifest["workspace"]["exclude"] = toml_edit::Item::None;
    Ok(manifest.to_string().into())
}
