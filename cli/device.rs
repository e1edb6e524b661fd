//! Turns a DEVICE argument into a device, or into a network.

use std::path::{Path, PathBuf};

use edsmith_codegen::device::{Device, read_file};
use edsmith_codegen::diagnostic::{Severity, printable};
use edsmith_codegen::model::Description;
use edsmith_codegen::network::{self, Network, NetworkFile};
use edsmith_codegen::plan::Plan;

use crate::failure::Failure;
use crate::render;

/// A built-in name, the path of a file, or `PATH.toml#VARIANT`.
pub fn open(spec: &str) -> Result<Device, Failure> {
    if is_network(spec) {
        let spec = spec.escape_debug();
        return Err(Failure::usage(format!(
            "`{spec}` is a network, and this takes one device"
        )));
    }
    Device::open(spec, "".as_ref(), &read_file).map_err(Failure::Usage)
}

pub fn is_network(spec: &str) -> bool {
    network::is_network(spec.as_ref(), &read_file)
}

pub fn read_network(path: &Path) -> Result<NetworkFile, Failure> {
    network::load(path, &read_file).map_err(|error| {
        Failure::usage(printable(&format!(
            "cannot read `{}`: {error}",
            path.display()
        )))
    })
}

/// The network that `spec` is, if it is one, with its files. Its errors and warnings are printed.
pub fn network(spec: &str) -> Result<Option<(Network, Vec<PathBuf>)>, Failure> {
    if !is_network(spec) {
        return Ok(None);
    }
    let mut file = read_network(spec.as_ref())?;
    file.diagnostics
        .retain(|finding| finding.rule.severity > Severity::Note);
    render::to_stderr(&file.source, &file.diagnostics);
    Ok(Some((file.network.ok_or(Failure::Reported)?, file.paths)))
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

/// The dictionary, after printing what the reader had to guess or leave out.
pub fn readable(device: &Device) -> Result<&Description, Failure> {
    if let Some(file) = device
        .behaviour
        .as_ref()
        .filter(|file| !file.diagnostics.is_empty())
    {
        render::to_stderr(&file.source, &file.diagnostics);
        return Err(Failure::Reported);
    }
    let mut findings = device.eds.diagnostics.clone();
    findings.retain(|finding| {
        finding.rule.severity > Severity::Note
            && !device.allowed_rules().any(|name| name == finding.rule.name)
    });
    render::to_stderr(&device.eds.source, &findings);
    device.description().ok_or(Failure::Reported)
}
