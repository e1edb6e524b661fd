//! The modules of a modular device.

use std::collections::BTreeMap;

use super::Checker;
use crate::diagnostic::rules;
use crate::model::{Address, Description, Entry};

rules! {
    MODULE_LIST: Error "module-list" ["CiA 301, 7.5.2.30"]
    "A device takes modules, but has no 1027h"
    "A master reads the module list, 1027h, to learn which modules are connected. A file may \
     describe 1027h without describing any module.";
    MODULE_MISMATCH: Warning "module-mismatch" ["CiA 306, 6.3"]
    "Two modules describe one object differently"
    "Modules that bring or extend the same object give it the same type, access, default and \
     limits. Those of the first connected module are read.";
}

/// What each module says of an entry. An extension stands at its sub-index 1.
fn entries(description: &Description) -> impl Iterator<Item = &Entry> {
    description.modules.iter().flat_map(|module| {
        let fixed = module.fixed.values().flat_map(|object| &object.entries);
        fixed.chain(module.extensions.iter().map(|it| &it.pattern))
    })
}

/// The entry that some module would put at this address.
pub(super) fn provided(description: &Description, address: Address) -> Option<&Entry> {
    description.modules.iter().find_map(|module| {
        let fixed = module
            .fixed
            .get(&address.index())
            .and_then(|it| it.entry(address.subindex()));
        let extension = module
            .extensions
            .iter()
            .find(|it| it.pattern.address.index() == address.index());
        fixed.or(extension
            .filter(|_| address.subindex() > 0)
            .map(|it| &it.pattern))
    })
}

pub(super) fn check(checker: &mut Checker) {
    let description = checker.description;
    if let Some(span) = description
        .info
        .modules_span
        .filter(|_| !description.has_object(0x1027))
    {
        let finding = MODULE_LIST.at(span, "the device has modules, but no 1027h");
        checker.report(finding.help("describe the module list, 1027h"));
    }
    let mut first = BTreeMap::new();
    for entry in entries(description) {
        let other: &Entry = first.entry(entry.address).or_insert(entry);
        let outline = |it: &Entry| {
            let values =
                [&it.default, &it.low, &it.high].map(|it| it.as_ref().map(|it| it.value.clone()));
            (it.data_type, it.access, it.pdo_mappable, values)
        };
        if outline(entry) != outline(other) {
            let message = format!(
                "two modules describe {:04X}h differently",
                entry.address.index()
            );
            let finding = MODULE_MISMATCH
                .at(entry.span, message)
                .related(other.span, "the other description");
            checker.report(finding.help("give both the same type, access, default and limits"));
        }
    }
}
