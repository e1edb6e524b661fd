//! Numbered lists, and whether the object lists agree with the sections.

use std::collections::btree_map::{BTreeMap, Entry};

use super::headers::{MISSING_SECTION, absent};
use super::{Checker, either};
use crate::diagnostic::{Rule, Span, quoted, rules};
use crate::eds::ini::{Field, Section};
use crate::eds::name::{DEVICE, List, Name};
use crate::eds::{header, value};

rules! {
    LIST_COUNT: Error "list-count" "A list's count is absent or differs from its length"
    "Tools read as many lines as `SupportedObjects`, `NrOfEntries` or `ObjectLinks` says, so they \
     miss the rest or fail on a line that is not there. All lines are read here.";
    LIST_NUMBERING: Error "list-numbering" "A list's keys do not run 1, 2, 3"
    "Tools look the lines up by number, from 1 to the count, and fail at a gap. All lines are read \
     here. Number them again.";
    COMMENT_COUNT: Warning "comment-count" "`Lines` differs from the comment lines present"
    "`[Comments]` has the keys `Line1` up to the number that `Lines` gives. Tools drop the lines \
     beyond it, or complain of those that are absent.";
    LISTED_TWICE: Warning "listed-twice" "An index is listed twice"
    "Each object stands once, in one of the three lists. Remove the repeat and correct the count, \
     or write the index that was meant.";
    WRONG_LIST: Warning "wrong-list" "An index is in the wrong list"
    "`[MandatoryObjects]` holds 1000h, 1001h and 1018h, `[ManufacturerObjects]` holds 2000h to \
     5FFFh, and `[OptionalObjects]` holds all others.";
    UNDESCRIBED_OBJECT: Error "undescribed-object" "A listed object has no section"
    "Tools fail when they look the object up. It is not in the dictionary. Describe it, or take it \
     off the list.";
    UNLISTED_OBJECT: Warning "unlisted-object" "A described object is in no list"
    "Tools that walk the lists never see the object. It is read here. Add it to its list and raise \
     the count.";
    MISSING_OBJECT: Error "missing-object" "A mandatory object is absent"
    "Every device has 1000h (device type), 1001h (error register) and 1018h (identity); a master \
     reads them at boot-up. An encoder also has the position object of its type.";
}

const LISTS: [&str; 3] = ["MandatoryObjects", "OptionalObjects", "ManufacturerObjects"];
const MANDATORY: [u16; 3] = [0x1000, 0x1001, 0x1018];

fn home(index: u16) -> &'static str {
    match index {
        _ if MANDATORY.contains(&index) => LISTS[0],
        0x2000..=0x5FFF => LISTS[2],
        _ => LISTS[1],
    }
}

pub(super) fn check(checker: &mut Checker) {
    for section in checker.sections.in_file_order() {
        match section.name() {
            Name::Header("Comments") | Name::Module(_, "Comments") => {
                let line = |field| {
                    Some((
                        header::suffix(Field::name(field), "Line", 10)?.into(),
                        field,
                    ))
                };
                let lines = section.fields().filter_map(line).collect();
                count(
                    checker,
                    section,
                    "Lines",
                    lines,
                    &COMMENT_COUNT,
                    Some(&COMMENT_COUNT),
                );
            }
            // These may skip sub-indices.
            Name::List(_, List::Names | List::Values | List::Denotations) => {
                count(
                    checker,
                    section,
                    "NrOfEntries",
                    section.numbered().collect(),
                    &LIST_COUNT,
                    None,
                );
            }
            Name::Header("SupportedModules") => {}
            name => {
                if let (key, "#") = header::keys(name) {
                    let lines = section.numbered().collect();
                    count(
                        checker,
                        section,
                        key,
                        lines,
                        &LIST_COUNT,
                        Some(&LIST_NUMBERING),
                    );
                }
            }
        }
    }
    let lists = LISTS
        .iter()
        .filter_map(|name| checker.sections.header(name));
    let listed = indices(checker, lists.collect());
    compare_with_sections(checker, &listed);
}

fn count(
    checker: &mut Checker,
    section: Section,
    key: &str,
    mut lines: Vec<(i128, Field)>,
    count_rule: &'static Rule,
    gap_rule: Option<&'static Rule>,
) {
    lines.sort_by_key(|(position, _)| *position);
    let gap = (1..)
        .zip(&lines)
        .find(|(expected, (position, _))| expected != position);
    if let (Some(rule), Some((expected, (position, field)))) = (gap_rule, gap) {
        let message = format!(
            "{} goes on with number {position} instead of {expected}",
            section.label()
        );
        checker.report(
            rule.at(field.name_span, message)
                .help("number the lines from 1 without gaps"),
        );
    }
    let Some(field) = section.find(key) else {
        return;
    };
    let Some(declared) = value::bounded(field, 0..=0xFFFF, &mut checker.findings) else {
        return;
    };
    let length = lines.len();
    let is_last_number = lines
        .last()
        .is_some_and(|(last, _)| *last == declared.into());
    // A count that fits the last number is off only because of a gap.
    if declared as usize != length && !is_last_number {
        let message = format!(
            "`{key}` is {declared}, but {} lists {length}",
            section.label()
        );
        checker.report(
            count_rule
                .at(field.span, message)
                .help(format!("write `{key}={length}`")),
        );
    }
}

/// The indices in these lists, each with the place where it stands first.
pub(super) fn indices(checker: &mut Checker, lists: Vec<Section>) -> BTreeMap<u16, Span> {
    let mut listed = BTreeMap::new();
    for (_, field) in lists.into_iter().flat_map(Section::numbered) {
        if field.token().is_none() {
            let message = format!("line {} of the list names no object", quoted(field.name()));
            checker.report(
                UNDESCRIBED_OBJECT
                    .at(field.name_span, message)
                    .help("add the index"),
            );
        }
        let Some(index) = value::bounded(field, 1..=0xFFFF, &mut checker.findings) else {
            continue;
        };
        match listed.entry(index as u16) {
            Entry::Vacant(slot) => _ = slot.insert(field.span),
            Entry::Occupied(first) => checker.report(
                LISTED_TWICE
                    .at(field.span, format!("{index:04X}h is listed twice"))
                    .related(*first.get(), "first listed here")
                    .help("remove one of the two, and correct the count"),
            ),
        }
    }
    listed
}

fn compare_with_sections(checker: &mut Checker, listed: &BTreeMap<u16, Span>) {
    for (&index, &span) in listed {
        let home = home(index);
        if !checker.has_object(index) {
            let finding =
                UNDESCRIBED_OBJECT.at(span, format!("{index:04X}h is listed, but not described"));
            checker.report(finding.help(format!(
                "add a section `[{index:04X}]`, or remove this line"
            )));
        } else if checker
            .sections
            .around(span)
            .is_some_and(|list| list.name() != Name::Header(home))
        {
            let finding = WRONG_LIST.at(span, format!("{index:04X}h does not belong in this list"));
            checker.report(finding.help(format!("move it to `[{home}]`")));
        }
    }

    let mut absent_lists = Vec::new();
    let mandatory = checker.sections.header(LISTS[0]);
    if mandatory.is_none() {
        absent_lists.push(LISTS[0]);
    }
    // Type definitions, below 1000h, need not be listed.
    for section in checker.sections.starting_at(Name::object(0x1000)) {
        let Name::Object {
            module: DEVICE,
            index,
            subindex,
        } = section.name()
        else {
            break;
        };
        let home = home(index);
        if subindex.is_some() || listed.contains_key(&index) || absent_lists.contains(&home) {
            continue;
        }
        let Some(list) = checker.sections.header(home) else {
            absent_lists.push(home);
            continue;
        };
        checker.report(
            UNLISTED_OBJECT
                .at(
                    section.span(),
                    format!("{index:04X}h is described, but not listed"),
                )
                .related(list.span(), "not in this list")
                .help(format!(
                    "add it to `[{home}]`, and raise `SupportedObjects`"
                )),
        );
    }
    for list in absent_lists {
        checker
            .findings
            .push(absent(checker, &MISSING_SECTION, list));
    }

    let missing = MANDATORY
        .iter()
        .filter(|&&i| !checker.has_object(i) && !listed.contains_key(&i));
    let missing = either(missing.map(|index| format!("{index:04X}h")));
    if !missing.is_empty() {
        let span = mandatory.map_or(Span::default(), Section::span);
        let finding = MISSING_OBJECT.at(span, format!("the device has no {missing}"));
        checker.report(finding.help("every device describes and lists 1000h, 1001h and 1018h"));
    }
}
