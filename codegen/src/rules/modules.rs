//! The modules of a modular device.

use std::collections::{BTreeMap, BTreeSet};

use super::Checker;
use super::headers::MISSING_SECTION;
use super::lists::{self, LIST_COUNT, UNDESCRIBED_OBJECT, UNLISTED_OBJECT};
use crate::diagnostic::{Span, quoted, rules};
use crate::eds::ini::{Section, Sections};
use crate::eds::modules::module_of;
use crate::eds::name::Name;
use crate::eds::value;

rules! {
    MODULE_CLASH: Error "module-clash" "A module's object has an index that the device uses"
    "Connecting the module would replace the device's own object. The device's is read. Only a DCF \
     may describe the objects of its connected modules as its own.";
    MODULE_LIST: Error "module-list" "There are modules without 1027h, or the reverse"
    "A master reads the module list, 1027h, to learn which of the `[SupportedModules]` are \
     connected. Either is useless without the other.";
    FIXED_AND_EXTENDING: Error "fixed-and-extending" "An index is both a fixed and an extending object"
    "A fixed object exists once, and an extending array grows with each module. One index cannot be \
     both, in one module or across several. The fixed object is read.";
    UNKNOWN_MODULE: Error "unknown-module" "A connected module is not one of the supported ones"
    "The values in `[ConnectedModules]` are the numbers x of `[MxModuleInfo]` sections. A line with \
     another number adds no objects.";
}

/// The indices that some module can add.
pub(super) fn indices(sections: Sections) -> BTreeSet<u16> {
    let index = |section: Section| match section.name() {
        Name::Object {
            module: 1.., index, ..
        }
        | Name::Extension { index, .. } => Some(index),
        _ => None,
    };
    sections.in_file_order().filter_map(index).collect()
}

pub(super) fn check(checker: &mut Checker) {
    supported(checker);
    let connected = connected(checker);
    let (mut fixed, mut extending) = (BTreeMap::new(), BTreeMap::new());
    for module in checker.modules.iter().map(|module| module.number) {
        let is_connected = connected.contains(&module);
        let name = |index| Name::Object {
            module,
            index,
            subindex: None,
        };
        fixed.extend(objects(checker, module, "FixedObjects", name, is_connected));
        let name = |index| Name::Extension { module, index };
        extending.extend(objects(checker, module, "SubExtends", name, is_connected));
    }
    for (index, span) in extending {
        if let Some(&other) = fixed.get(&index) {
            let finding =
                FIXED_AND_EXTENDING.at(span, format!("{index:04X}h is both fixed and extending"));
            checker.report(
                finding
                    .related(other, "fixed here")
                    .help("move one to another index"),
            );
        }
    }
}

fn supported(checker: &mut Checker) {
    let section = checker.sections.header("SupportedModules");
    let field = section.and_then(|section| section.find("NrOfEntries"));
    let declared = field.and_then(|field| value::bounded(field, 0..=0xFFFF, &mut checker.findings));
    let described = checker.modules.len();
    if let (Some(field), Some(declared)) = (field, declared)
        && !checker
            .modules
            .iter()
            .map(|module| u32::from(module.number))
            .eq(1..=declared)
    {
        let message =
            format!("`NrOfEntries` is {declared}, but the file describes {described} modules");
        checker.report(
            LIST_COUNT
                .at(field.span, message)
                .help("number the modules from 1, and count them here"),
        );
    }

    let mut seen = BTreeSet::new();
    let mut first_part = None;
    for part in checker.sections.in_file_order() {
        let Some(module) = module_of(part.name()).filter(|&module| seen.insert(module)) else {
            continue;
        };
        first_part.get_or_insert(part.span());
        if checker
            .sections
            .get(Name::Module(module, "ModuleInfo"))
            .is_none()
        {
            let finding = MISSING_SECTION.at(
                part.span(),
                format!("the file has no `[M{module}ModuleInfo]`"),
            );
            checker.report(finding.help("add the section"));
        }
    }
    if let (None, Some(span)) = (section, first_part) {
        let finding = MISSING_SECTION.at(span, "the file has modules, but no `[SupportedModules]`");
        checker.findings.push(finding.help("add the section"));
    }

    let modules = section
        .map(Section::span)
        .filter(|_| declared != Some(0))
        .or(first_part);
    match (modules, checker.description.objects.get(&0x1027)) {
        (Some(span), None) => checker.report(
            MODULE_LIST
                .at(span, "the device has modules, but no 1027h")
                .help("describe the module list, 1027h"),
        ),
        (None, Some(list)) => checker.report(
            MODULE_LIST
                .at(
                    list.span,
                    "1027h lists modules, but the file describes none",
                )
                .help("add `[SupportedModules]`, or remove 1027h"),
        ),
        _ => {}
    }
}

fn connected(checker: &mut Checker) -> BTreeSet<u16> {
    let mut connected = BTreeSet::new();
    for (_, field) in checker
        .sections
        .header("ConnectedModules")
        .into_iter()
        .flat_map(Section::numbered)
    {
        let number = field.integer().unwrap_or(0);
        match checker
            .modules
            .binary_search_by_key(&number, |module| module.number.into())
        {
            Ok(_) => _ = connected.insert(number as u16),
            Err(_) => {
                let finding = UNKNOWN_MODULE.at(
                    field.span,
                    format!("there is no module {}", quoted(field.text())),
                );
                checker.report(finding.help("write the x of one of the `[MxModuleInfo]` sections"));
            }
        }
    }
    connected
}

/// Compares one of a module's two lists with its sections and the device's. Gives its indices.
fn objects(
    checker: &mut Checker,
    module: u16,
    list: &'static str,
    name: impl Fn(u16) -> Name,
    is_connected: bool,
) -> BTreeMap<u16, Span> {
    let section = checker.sections.get(Name::Module(module, list));
    let mut listed = lists::indices(checker, section.into_iter().collect());
    for (&index, &span) in &listed {
        match (
            checker.sections.get(Name::object(index)),
            checker.sections.get(name(index)),
        ) {
            (Some(own), _) if !is_connected => checker.report(
                MODULE_CLASH
                    .at(
                        span,
                        format!("module {module} and the device both have {index:04X}h"),
                    )
                    .related(own.span(), "the device's object")
                    .help("move one to another index"),
            ),
            (None, None) => checker.report(
                UNDESCRIBED_OBJECT
                    .at(
                        span,
                        format!("module {module} lists {index:04X}h, but does not describe it"),
                    )
                    .help("add its section, or remove this line"),
            ),
            _ => {}
        }
    }
    for section in checker
        .sections
        .starting_at(name(0))
        .take_while(|s| s.name() <= name(0xFFFF))
    {
        if let Name::Object {
            index,
            subindex: None,
            ..
        }
        | Name::Extension { index, .. } = section.name()
            && *listed.entry(index).or_insert(section.span()) == section.span()
        {
            let finding = UNLISTED_OBJECT.at(
                section.span(),
                format!("{index:04X}h is described, but not listed"),
            );
            checker.report(finding.help(format!("add it to `[M{module}{list}]`")));
        }
    }
    listed
}
