//! Tells whether a description is true of a live device.

mod answers;
mod compare;
mod constants;
mod limits;
mod safety;
mod trial;

use std::collections::BTreeMap;

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::Diagnostic;
use edsmith_codegen::model::{Description, Entry};
use edsmith_codegen::plan::Plan;

use self::answers::Answers;
use super::{Dictionary, Error, Progress, Remote};

#[derive(Debug, Default)]
pub struct Report {
    /// With their places as the model has them, in the EDS or in the behaviour file.
    pub findings: Vec<Diagnostic>,
    pub compared: usize,
    /// How many entries were not read, by reason.
    pub unread: BTreeMap<&'static str, usize>,
    pub access_tried: usize,
    pub limits_tried: usize,
    /// How many of the entries that were read had no trial, by reason.
    pub untried: BTreeMap<&'static str, usize>,
    /// What kept the trials from starting or from ending.
    pub error: Option<Error>,
}

/// The description that is being verified.
struct Subject<'a> {
    dictionary: Dictionary<'a>,
    description: &'a Description,
    /// What a behaviour file says, as tables. A flawed file may have none.
    plan: Option<Plan>,
    node_id: u8,
}

impl Subject<'_> {
    fn label(&self, entry: &Entry) -> String {
        self.dictionary.label(entry.address)
    }

    /// All but the type definitions below 1000h, which hold no values.
    fn entries(&self) -> impl Iterator<Item = &Entry> {
        let objects = self.description.objects.range(0x1000..);
        objects.flat_map(|(_, object)| &object.entries)
    }
}

/// Fails only before anything is written; a later failure is in the report.
pub fn verify(
    remote: &mut Remote,
    device: &Device,
    may_write: bool,
    progress: Progress,
) -> Result<Report, Error> {
    let dictionary = Dictionary::from(device);
    let subject = Subject {
        dictionary,
        description: dictionary.description(),
        plan: device.plan().ok(),
        node_id: remote.node_id(),
    };
    let mut report = Report::default();
    let answers = Answers::read(remote, &subject, &mut report, progress)?;
    compare::compare(&subject, &answers, &mut report);
    if may_write {
        report.error = trial::try_all(remote, &subject, &answers, &mut report, progress).err();
    }
    Ok(report)
}
