//! Turns a DEVICE argument into a device.

use std::io;
use std::path::{Path, PathBuf};

use edsmith_codegen::behaviour;
use edsmith_codegen::device::{self, Device};
use edsmith_codegen::diagnostic::{Severity, nearest, quoted};
use edsmith_codegen::plan::Plan;

use crate::failure::Failure;
use crate::render;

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

pub fn built_in() -> Vec<Device> {
    catalogue()
        .iter()
        .filter_map(|device| device.load().ok())
        .collect()
}

/// A built-in name, the path of a file, or `PATH.toml#VARIANT`.
pub fn open(spec: &str) -> Result<Device, Failure> {
    let is_name = !spec.contains(['.', '/', '\\']);
    let catalogue = if is_name { catalogue() } else { Vec::new() };
    if let Some(device) = catalogue.iter().find(|device| device.name == spec) {
        return device.load().map_err(Failure::usage);
    }
    let (path, variant) = match spec.rsplit_once('#') {
        Some((path, variant)) if device::is_behaviour_file(path.as_ref()) => (path, Some(variant)),
        _ => (spec, None),
    };
    Device::load(path.as_ref(), variant, &device::read_file).map_err(|error| {
        if !is_name || error.kind() != io::ErrorKind::NotFound {
            return Failure::usage(format!("cannot read `{}`: {error}", path.escape_debug()));
        }
        let names = || catalogue.iter().map(|device| device.name.as_str());
        let hint = match nearest(spec, names()).or_else(|| names().find(|name| name.contains(spec)))
        {
            Some(name) => format!("did you mean `{name}`?"),
            None => "`edsmith list` shows the built-in ones".into(),
        };
        Failure::usage(format!(
            "{} is neither a built-in device nor a file; {hint}",
            quoted(spec)
        ))
    })
}

/// The device's tables. What prevents them is printed, and so is what the reader had to leave out.
pub fn plan(device: &Device) -> Result<Plan, Failure> {
    let plan = device.plan().map_err(|unusable| {
        render::to_stderr(unusable.source, &unusable.diagnostics);
        Failure::Reported
    })?;
    let mut errors = device.eds.diagnostics.clone();
    errors.retain(|finding| finding.rule.severity == Severity::Error);
    render::to_stderr(&device.eds.source, &errors);
    Ok(plan)
}
