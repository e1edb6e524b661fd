//! Sections and keys that the standard does not have.

use std::collections::HashSet;

use super::Linter;
use crate::diagnostic::{Diagnostic, Severity, nearest, quoted, rules};
use crate::eds::header::{is_known_key, known_keys};
use crate::eds::ini::Section;
use crate::eds::name::{HEADERS, Name};
use crate::reading::field::Field;

rules! {
    UNKNOWN_SECTION: Warning "unknown-section" ["CiA 306, 4.2"]
    "A section is not one of CiA 306"
    "The section and its keys are skipped. Correct a misspelt name. If it is a tool's own data, \
     allow this rule.";
    UNKNOWN_KEY: Warning "unknown-key" ["CiA 306, 4.2"]
    "A key is not one that its section can have"
    "The key is skipped, so a misspelt `DefaultValue` silently becomes no default in most tools. \
     Correct the name, or turn a tool's own data into a comment.";
    OBSOLETE_KEY: Warning "obsolete-key" ["CiA 306, 4.5"]
    "A key or section dates from before EDS version 4.0"
    "`ProductVersion` and `ProductRevision` gave way to `RevisionNumber`. The `LMT_` and \
     `ExtendedBootUp` keys and `[StandardDataTypes]` have no successor. They are skipped. Remove them.";
}

const OBSOLETE: [&str; 6] = [
    "ProductVersion",
    "ProductRevision",
    "LMT_ManufacturerName",
    "LMT_ProductName",
    "ExtendedBootUpMaster",
    "ExtendedBootUpSlave",
];

pub(super) fn check(linter: &mut Linter) {
    let grave = linter
        .findings
        .list
        .iter()
        .filter(|finding| finding.rule.severity > Severity::Note);
    let explained: HashSet<_> = grave.map(|finding| finding.span).collect();
    let is_new = |finding: &Diagnostic| !explained.contains(&finding.span);
    for section in linter.sections.in_file_order() {
        let name = section.name();
        if name == Name::Unknown {
            linter
                .findings
                .list
                .extend(Some(unknown_section(section)).filter(is_new));
            continue;
        }
        let is_object = matches!(name, Name::Object { .. } | Name::Extension { .. });
        let unknown: Vec<_> = match is_object {
            true => section.other_fields().collect(),
            false => section
                .fields()
                .filter(|field| !is_known_key(name, field.name))
                .collect(),
        };
        linter.findings.list.extend(
            unknown
                .into_iter()
                .map(|field| unknown_key(section, field))
                .filter(is_new),
        );
    }
}

fn unknown_section(section: Section) -> Diagnostic {
    let (title, label) = (section.title(), section.label());
    if title.eq_ignore_ascii_case("StandardDataTypes") {
        return OBSOLETE_KEY
            .at(section.span(), format!("{label} is obsolete"))
            .help("remove it");
    }
    let with_index = title
        .split_at_checked(4)
        .filter(|(index, _)| u16::from_str_radix(index, 16).is_ok());
    let help = match (with_index, nearest(title, HEADERS)) {
        (Some((index, rest)), _) => {
            match nearest(rest, ["Name", "Value", "Denotation", "ObjectLinks"]) {
                Some(list) => format!("did you mean `[{index}{list}]`?"),
                None => format!("a sub-object is `[{index}sub0]` to `[{index}subFF]`"),
            }
        }
        (None, Some(header)) => format!("did you mean `[{header}]`?"),
        (None, None) => "remove it, or allow this rule if a tool needs it".to_owned(),
    };
    UNKNOWN_SECTION
        .at(section.span(), format!("unknown section {label}"))
        .help(help)
}

fn unknown_key(section: Section, field: Field) -> Diagnostic {
    let name = quoted(field.name);
    let is_obsolete = OBSOLETE
        .iter()
        .any(|key| key.eq_ignore_ascii_case(field.name));
    if is_obsolete && section.name() == Name::Header("DeviceInfo") {
        return OBSOLETE_KEY
            .at(field.name_span, format!("{name} is obsolete"))
            .help("remove it");
    }
    let known = known_keys(section.name()).filter(|key| !key.ends_with('#'));
    let help = match nearest(field.name, known) {
        Some(known) => format!("did you mean `{known}`?"),
        None => "remove it, or start the line with `;`".to_owned(),
    };
    let message = format!("unknown key {name} in {}", section.label());
    UNKNOWN_KEY.at(field.name_span, message).help(help)
}
