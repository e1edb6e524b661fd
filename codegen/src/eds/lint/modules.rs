//! The sections and lists of a modular device.

use std::collections::{BTreeMap, BTreeSet};

use super::Linter;
use super::headers::MISSING_SECTION;
use super::lists::{self, LIST_COUNT, UNDESCRIBED_OBJECT, UNLISTED_OBJECT};
use crate::diagnostic::{Span, quoted, rules};
use crate::eds::ini::Section;
use crate::eds::modules::module_of;
use crate::eds::name::Name;
use crate::reading::value;

rules! {
    MODULE_CLASH: Error "module-clash" []
    "A module's object has an index that the device uses"
    "Connecting the module would replace the device's own object. The device's is read. Only a DCF \
     may describe the objects of its modules as its own.";
    FIXED_AND_EXTENDING: Error "fixed-and-extending" []
    "An index is both a fixed and an extending object"
    "A fixed object exists once, and an extending array grows with each module. One index cannot be \
     both, in one module or across several. The fixed object is read.";
    UNKNOWN_MODULE: Error "unknown-module" ["CiA 306, 6.4"]
    "A connected module is not one of the supported ones"
    "The values in `[ConnectedModules]` are the numbers x of `[MxModuleInfo]` sections. A line with \
     another number adds no objects.";
}

pub(super) fn check(linter: &mut Linter) {
    supported(linter);
    connected(linter);
    let (mut fixed, mut extending) = (BTreeMap::new(), BTreeMap::new());
    for module in linter
        .description
        .modules
        .iter()
        .map(|module| module.number)
    {
        let name = |index| Name::Object {
            module,
            index,
            subindex: None,
        };
        fixed.extend(objects(linter, module, "FixedObjects", name));
        let name = |index| Name::Extension { module, index };
        extending.extend(objects(linter, module, "SubExtends", name));
    }
    for (index, span) in extending {
        if let Some(&other) = fixed.get(&index) {
            let finding =
                FIXED_AND_EXTENDING.at(span, format!("{index:04X}h is both fixed and extending"));
            linter.report(
                finding
                    .related(other, "fixed here")
                    .help("move one to another index"),
            );
        }
    }
}

fn supported(linter: &mut Linter) {
    let section = linter.sections.header("SupportedModules");
    let field = section.and_then(|section| section.find("NrOfEntries"));
    let declared =
        field.and_then(|field| value::bounded(field, 0..=0xFFFF, &mut linter.findings.list));
    let described = linter.description.modules.len();
    if let (Some(field), Some(declared)) = (field, declared)
        && !linter
            .description
            .modules
            .iter()
            .map(|module| u32::from(module.number))
            .eq(1..=declared)
    {
        let message =
            format!("`NrOfEntries` is {declared}, but the file describes {described} modules");
        linter.report(
            LIST_COUNT
                .at(field.span, message)
                .help("number the modules from 1, and count them here"),
        );
    }

    let mut seen = BTreeSet::new();
    for part in linter.sections.in_file_order() {
        let Some(module) = module_of(part.name()).filter(|&module| seen.insert(module)) else {
            continue;
        };
        if linter
            .sections
            .get(Name::Module(module, "ModuleInfo"))
            .is_none()
        {
            let finding = MISSING_SECTION.at(
                part.span(),
                format!("the file has no `[M{module}ModuleInfo]`"),
            );
            linter.report(finding.help("add the section"));
        }
    }
    if let (None, Some(span)) = (section, linter.description.info.modules_span) {
        let finding = MISSING_SECTION.at(span, "the file has modules, but no `[SupportedModules]`");
        linter.findings.list.push(finding.help("add the section"));
    }
}

fn connected(linter: &mut Linter) {
    let modules = &linter.description.modules;
    let list = linter.sections.header("ConnectedModules");
    for (_, field) in list.into_iter().flat_map(Section::numbered) {
        let number = field.integer().unwrap_or(0);
        if modules
            .binary_search_by_key(&number, |module| module.number.into())
            .is_err()
        {
            let finding = UNKNOWN_MODULE.at(
                field.span,
                format!("there is no module {}", quoted(field.text)),
            );
            linter.report(finding.help("write the x of one of the `[MxModuleInfo]` sections"));
        }
    }
}

/// Compares one of a module's two lists with its sections and the device's. Gives its indices.
fn objects(
    linter: &mut Linter,
    module: u16,
    list: &'static str,
    name: impl Fn(u16) -> Name,
) -> BTreeMap<u16, Span> {
    let section = linter.sections.get(Name::Module(module, list));
    let mut listed = lists::indices(linter, section.into_iter().collect());
    for (&index, &span) in &listed {
        match (
            linter.sections.get(Name::object(index)),
            linter.sections.get(name(index)),
        ) {
            (Some(own), _)
                if !linter.description.is_configuration
                    && linter.sections.header("ConnectedModules").is_none() =>
            {
                linter.report(
                    MODULE_CLASH
                        .at(
                            span,
                            format!("module {module} and the device both have {index:04X}h"),
                        )
                        .related(own.span(), "the device's object")
                        .help("move one to another index"),
                )
            }
            (None, None) => linter.report(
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
    for section in linter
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
            linter.report(finding.help(format!("add it to `[M{module}{list}]`")));
        }
    }
    listed
}
