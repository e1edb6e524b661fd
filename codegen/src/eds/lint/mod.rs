//! The rules about how an EDS or DCF is written. Those about its dictionary are in `rules`.

pub(crate) mod headers;
pub(crate) mod lists;
pub(crate) mod modules;
pub(crate) mod names;
pub(crate) mod structure;

use super::ini::Sections;
use super::name::Name;
use crate::diagnostic::{Diagnostic, Findings};
use crate::model::Description;

struct Linter<'a> {
    sections: Sections<'a>,
    description: &'a Description,
    findings: &'a mut Findings,
}

/// Runs after the other rules, and is silent on a misspelling that one of them has explained.
pub(crate) fn check(sections: Sections, description: &Description, findings: &mut Findings) {
    let mut linter = Linter {
        sections,
        description,
        findings,
    };
    for pass in [
        headers::check,
        lists::check,
        structure::check,
        modules::check,
        names::check,
    ] {
        pass(&mut linter);
    }
}

impl Linter<'_> {
    fn report(&mut self, finding: Diagnostic) {
        self.findings.report(finding);
    }

    /// Whether the file has the object, even if the reader had to leave it out.
    fn has_object(&self, index: u16) -> bool {
        self.description.objects.contains_key(&index)
            || self.sections.get(Name::object(index)).is_some()
    }
}
