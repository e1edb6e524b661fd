//! Turns a DEVICE argument into a device.

use std::io;

use edsmith_codegen::built_in;
use edsmith_codegen::device::{self, Device};
use edsmith_codegen::diagnostic::Severity;
use edsmith_codegen::model::Description;
use edsmith_codegen::plan::Plan;

use crate::failure::Failure;
use crate::render;

/// A built-in name, the path of a file, or `PATH.toml#VARIANT`.
pub fn open(spec: &str) -> Result<Device, Failure> {
    if let Some(device) = built_in::find(spec) {
        return Ok(device);
    }
    let (path, variant) = match spec.rsplit_once('#') {
        Some((path, variant)) if device::is_behaviour_file(path.as_ref()) => (path, Some(variant)),
        _ => (spec, None),
    };
    Device::load(path.as_ref(), variant, &device::read_file).map_err(
        |error| match built_in::is_name(spec) && error.kind() == io::ErrorKind::NotFound {
            true => Failure::usage(built_in::unknown(spec)),
            false => Failure::usage(format!("cannot read `{}`: {error}", path.escape_debug())),
        },
    )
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
