//! Writes a DCF's configured values to a device, and reads them back.

mod addressing;
mod flaws;
pub mod network;
mod order;
mod pdo;
mod session;
mod steps;
mod wanted;
mod wired;

use edsmith_codegen::device::Device;
use edsmith_codegen::model::Value;
use edsmith_runtime::Address;

use self::session::Session;
use super::{Dictionary, Error, Progress, Remote, identity};

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub node_id: u8,
    pub dry_run: bool,
    pub store: bool,
    pub ignore_identity: bool,
}

#[derive(Debug, Default)]
pub struct Report {
    /// The writes that the device took, or that a dry run would make, in order.
    pub writes: Vec<Write>,
    /// How many of the file's values are to be on the device.
    pub values: usize,
    /// The file's values that are not written, and why.
    pub skipped: Vec<(Address, String)>,
    /// Those of `skipped` that the file's author is likely to expect on the device.
    pub warnings: Vec<Address>,
    /// The values that the device holds in a form of its own, and why.
    pub departures: Vec<(Address, String)>,
    /// The values that may be outputs, though nothing says so for certain, and why.
    pub doubts: Vec<(Address, String)>,
    /// The values that the device refused or does not hold in the end, and why.
    pub failed: Vec<(Address, String)>,
    /// Whether the node was put into the pre-operational state.
    pub is_paused: bool,
    pub stored: bool,
    /// What ended the work early. The writes before it have been made.
    pub error: Option<Error>,
}

impl Report {
    fn warn(&mut self, skipped: Address, reason: impl Into<String>) {
        self.skipped.push((skipped, reason.into()));
        self.warnings.push(skipped);
    }
}

#[derive(Debug)]
pub struct Write {
    pub address: Address,
    pub old: Option<Value>,
    pub new: Value,
}

/// Without a `remote` this is a dry run against a device that has the file's defaults.
///
/// An `Err` means that nothing was written.
pub fn apply(
    remote: Option<&mut Remote>,
    device: &Device,
    options: Options,
    progress: Progress,
) -> Result<Report, Error> {
    flaws::refuse(&device.eds, Dictionary::from(device).description())?;
    write(remote, device, options, progress)
}

fn write(
    mut remote: Option<&mut Remote>,
    device: &Device,
    options: Options,
    progress: Progress,
) -> Result<Report, Error> {
    let mut report = Report::default();
    let wanted = wanted::values(device, options.node_id, &mut report);
    report.values = wanted.len();
    if let Some(remote) = &mut remote {
        let difference = identity::difference(device, remote.identity()?);
        if let Some(difference) = difference.filter(|_| !options.ignore_identity) {
            return Err(Error::Failed(format!(
                "node {} is not the device that the file is for: {difference}. Nothing was \
                 written; --ignore-identity writes anyway",
                options.node_id
            )));
        }
    }
    let mut session = Session::new(remote, device.into(), options, &mut report);
    let finished = steps::run(&mut session, device, wanted, progress);
    report.error = finished.err();
    report.doubts = wanted::doubts(device, &report.writes);
    Ok(report)
}
