//! The devices that edsmith ships.

use std::io;
use std::path::{Path, PathBuf};

use crate::behaviour;
use crate::device::Device;
use crate::diagnostic::{nearest, quoted};

static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/descriptions.rs"));

/// The folder that diagnostics show for the embedded files.
const FOLDER: &str = "built-in";

struct BuiltIn {
    name: String,
    path: PathBuf,
    is_variant: bool,
}

impl BuiltIn {
    fn load(&self) -> io::Result<Device> {
        let read = |path: &Path| {
            let file = FILES
                .iter()
                .find(|(name, _)| path == Path::new(FOLDER).join(name));
            Ok(file.ok_or(io::ErrorKind::NotFound)?.1.to_vec())
        };
        Device::load(&self.path, self.is_variant.then_some(&self.name), &read)
    }
}

/// A device for each variant of a behaviour file, or for the file if it has none.
fn catalogue() -> Vec<BuiltIn> {
    let mut devices = Vec::new();
    for (file, bytes) in FILES {
        let Some(stem) = file.strip_suffix(".toml") else {
            continue;
        };
        let content = behaviour::parse(&behaviour::decode(file, bytes)).unwrap_or_default();
        let is_variant = !content.variants.is_empty();
        let names = content
            .variants
            .into_keys()
            .chain((!is_variant).then(|| stem.into()));
        let path = Path::new(FOLDER).join(file);
        devices.extend(names.map(|name| BuiltIn {
            name,
            path: path.clone(),
            is_variant,
        }));
    }
    devices
}

pub fn all() -> Vec<Device> {
    catalogue()
        .iter()
        .filter_map(|device| device.load().ok())
        .collect()
}

/// Whether a text could be a built-in name, and not only a path.
pub fn is_name(text: &str) -> bool {
    !text.contains(['.', '/', '\\'])
}

pub fn find(name: &str) -> Option<Device> {
    let catalogue = if is_name(name) {
        catalogue()
    } else {
        Vec::new()
    };
    catalogue
        .iter()
        .find(|device| device.name == name)?
        .load()
        .ok()
}

/// Says that a name is neither built in nor a file.
pub fn unknown(name: &str) -> String {
    let catalogue = catalogue();
    let names = || catalogue.iter().map(|device| device.name.as_str());
    let hint = match nearest(name, names()).or_else(|| names().find(|it| it.contains(name))) {
        Some(near) => format!("did you mean `{near}`?"),
        None => "`edsmith list` shows the built-in ones".into(),
    };
    format!(
        "{} is neither a built-in device nor a file; {hint}",
        quoted(name)
    )
}
