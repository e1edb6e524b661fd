//! Numbered lists, and whether the object lists agree with the sections.

use std::collections::btree_map::{BTreeMap, Entry};

use super::Linter;
use super::headers::{MISSING_SECTION, absent};
use crate::diagnostic::{Rule, Span, quoted, rules};
use crate::eds::header;
use crate::eds::ini::Section;
use crate::eds::name::{DEVICE, List, Name, OBJECT_LISTS as LISTS};
use crate::reading::field::Field;
use crate::reading::value;

rules! {
    LIST_COUNT: Error "list-count" ["CiA 306, 4.6.3.1"]
    "A list's count is absent or differs from its length"
    "Tools read as many lines as `SupportedObjects`, `NrOfEntries` or `ObjectLinks` says, so they \
     miss the rest or fail on a line that is not there. All lines are read here.";
    LIST_NUMBERING: Error "list-numbering" ["CiA 306, 4.6.3.1"]
    "A list's keys do not run 1, 2, 3"
    "Tools look the lines up by number, from 1 to the count, and fail at a gap. All lines are read \
     here. Number them again.";
    COMMENT_COUNT: Warning "comment-count" ["CiA 306, 4.6.5"]
    "`Lines` differs from the comment lines present"
    "`[Comments]` has the keys `Line1` up to the number that `Lines` gives. Tools drop the lines \
     beyond it, or complain of those that are absent.";
    LISTED_TWICE: Warning "listed-twice" []
    "An index is listed twice"
    "Each object stands once, in one of the three lists. Remove the repeat and correct the count, \
     or write the index that was meant.";
    WRONG_LIST: Warning "wrong-list" ["CiA 306, 4.6.3.1"]
    "An index is in the wrong list"
    "`[MandatoryObjects]` holds 1000h, 1001h, from version 4.0 also 1018h, and may hold what a \
     service or profile makes mandatory. `[ManufacturerObjects]` holds 2000h to 5FFFh, and \
     `[OptionalObjects]` the rest of 1000h to 1FFFh and of 6000h to FFFFh.";
    UNDESCRIBED_OBJECT: Error "undescribed-object" ["CiA 306, 4.6.3.2"]
    "A listed object has no section"
    "Tools fail when they look the object up. It is not in the dictionary. Describe it, or take it \
     off the list.";
    UNLISTED_OBJECT: Warning "unlisted-object" ["CiA 306, 4.6.3.1"]
    "A described object is in no list"
    "Tools that walk the lists never see the object. It is read here. Add it to its list and raise \
     the count.";
    KEY_SPELLING: Warning "key-spelling" ["CiA 306, 4.2"]
    "A numbered key is not plain decimal"
    "Keys are compared as text, so a tool that looks for `10` finds neither `0xA` nor `010`. They \
     are read as numbers here, and a leading 0 does not make them octal.";
}

/// The list that an index belongs in.
fn home(index: u16) -> &'static str {
    match index {
        0x1000 | 0x1001 | 0x1018 => LISTS[0],
        0x2000..=0x5FFF => LISTS[2],
        _ => LISTS[1],
    }
}

fn may_stand_in(list: Name, index: u16, is_before_version_4: bool) -> bool {
    // A service or a device profile can make these mandatory too.
    let can_be_mandatory = matches!(
        index,
        0x1005 | 0x1006 | 0x100C | 0x100D | 0x1014 | 0x1017 | 0x1022 | 0x1027 | 0x1200..0x1C00 | 0x6000..0xA000
    );
    list == Name::Header(home(index))
        || index < 0x1000
        || (list == Name::Header(LISTS[0]) && can_be_mandatory)
        || (list == Name::Header(LISTS[1]) && index == 0x1018 && is_before_version_4)
}

pub(super) fn check<'a>(linter: &mut Linter<'a>) {
    for section in linter.sections.in_file_order() {
        match section.name() {
            Name::Header("Comments") | Name::Module(_, "Comments") => {
                let line = |field: Field<'a>| {
                    Some((header::suffix(field.name, "Line", 10)?.into(), field))
                };
                let lines = section.fields().filter_map(line).collect();
                count(
                    linter,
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
                    linter,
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
                        linter,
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
    let lists = LISTS.iter().filter_map(|name| linter.sections.header(name));
    let listed = indices(linter, lists.collect());
    compare_with_sections(linter, &listed);
}

fn count(
    linter: &mut Linter,
    section: Section,
    key: &str,
    mut lines: Vec<(i128, Field)>,
    count_rule: &'static Rule,
    gap_rule: Option<&'static Rule>,
) {
    for (position, field) in &lines {
        let (word, digits) = field
            .name
            .split_at(field.name.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
        if digits.len() > 1 && digits.starts_with('0') {
            let finding = KEY_SPELLING.at(
                field.name_span,
                format!("tools do not find the key {}", quoted(field.name)),
            );
            linter.report(finding.help(format!("write `{word}{position}`")));
        }
    }
    lines.sort_by_key(|(position, _)| *position);
    // A number that stands twice has been reported, and shifts those after it.
    let has_repeat = lines.array_windows().any(|[a, b]| a.0 == b.0);
    let gap = (1..)
        .zip(&lines)
        .find(|(expected, (position, _))| expected != position && !has_repeat);
    if let (Some(rule), Some((expected, (position, field)))) = (gap_rule, gap) {
        let message = format!(
            "{} goes on with number {position} instead of {expected}",
            section.label()
        );
        linter.report(
            rule.at(field.name_span, message)
                .help("number the lines from 1 without gaps"),
        );
    }
    let Some(field) = section.find(key) else {
        return;
    };
    let Some(declared) = value::bounded(field, 0..=0xFFFF, &mut linter.findings.list) else {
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
        let help = match declared as usize > length {
            true => format!("put back any lines that were lost, or else write `{key}={length}`"),
            false => format!("write `{key}={length}`"),
        };
        linter.report(count_rule.at(field.span, message).help(help));
    }
}

/// The indices in these lists, each with the place where it stands first.
pub(super) fn indices(linter: &mut Linter, lists: Vec<Section>) -> BTreeMap<u16, Span> {
    let mut listed = BTreeMap::new();
    for (_, field) in lists.into_iter().flat_map(Section::numbered) {
        if field.token().is_none() {
            let message = format!("line {} of the list names no object", quoted(field.name));
            linter.report(
                UNDESCRIBED_OBJECT
                    .at(field.name_span, message)
                    .help("add the index"),
            );
        }
        let Some(index) = value::bounded(field, 1..=0xFFFF, &mut linter.findings.list) else {
            continue;
        };
        match listed.entry(index as u16) {
            Entry::Vacant(slot) => _ = slot.insert(field.span),
            Entry::Occupied(first) => linter.report(
                LISTED_TWICE
                    .at(field.span, format!("{index:04X}h is listed twice"))
                    .related(*first.get(), "first listed here")
                    .help("write the index that was meant, or else remove this line and lower the count"),
            ),
        }
    }
    listed
}

fn compare_with_sections(linter: &mut Linter, listed: &BTreeMap<u16, Span>) {
    for (&index, &span) in listed {
        let home = home(index);
        if !linter.has_object(index) {
            let finding =
                UNDESCRIBED_OBJECT.at(span, format!("{index:04X}h is listed, but not described"));
            // `1001` without `0x` is read as decimal.
            let as_hex = u16::from_str_radix(&index.to_string(), 16).ok();
            let help = match as_hex.filter(|it| linter.has_object(*it) && !listed.contains_key(it))
            {
                Some(meant) => format!("write `0x{meant:04X}`, if that is meant"),
                None => format!("add a section `[{index:04X}]`, or remove this line"),
            };
            linter.report(finding.help(help));
        } else if linter.sections.around(span).is_some_and(|list| {
            !may_stand_in(
                list.name(),
                index,
                linter.description.info.is_before_version_4,
            )
        }) {
            let finding = WRONG_LIST.at(span, format!("{index:04X}h does not belong in this list"));
            linter.report(finding.help(format!("move it to `[{home}]`")));
        }
    }

    let mut absent_lists = Vec::new();
    if linter.sections.header(LISTS[0]).is_none() {
        absent_lists.push(LISTS[0]);
    }
    // Type definitions, below 1000h, need not be listed.
    for section in linter.sections.starting_at(Name::object(0x1000)) {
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
        let Some(list) = linter.sections.header(home) else {
            absent_lists.push(home);
            continue;
        };
        linter.report(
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
        linter
            .findings
            .list
            .push(absent(linter, &MISSING_SECTION, list));
    }
}
