//! `[FileInfo]`, `[DeviceInfo]`, and the keys that each section must have.

use nom::Parser;
use nom::bytes::complete::{tag_no_case, take_while_m_n};
use nom::character::complete::char;
use nom::combinator::{all_consuming, map_res};

use super::Linter;
use super::lists::LIST_COUNT;
use crate::diagnostic::{Diagnostic, Rule, Span, either, nearest, quoted, rules};
use crate::eds::header::{self, IDENTITY_KEYS};
use crate::eds::ini::Section;
use crate::eds::name::{COMMISSIONING, Name};
use crate::reading::{number, value};

rules! {
    MISSING_SECTION: Error "missing-section" ["CiA 306, 4.5, 4.6.3.1 and 6.3"]
    "A required section is absent"
    "Configuration tools need `[DeviceInfo]` to know what the device can do, and find its objects \
     through `[MandatoryObjects]`, `[OptionalObjects]` and `[ManufacturerObjects]`. All described \
     objects are read without them.";
    MISSING_FILE_INFO: Warning "missing-file-info" ["CiA 306, 4.4"]
    "There is no `[FileInfo]`"
    "The section says who wrote the file, when, and for which version of CiA 306. Strict tools \
     refuse a file without it.";
    MISSING_COMMISSIONING: Warning "missing-commissioning" ["CiA 306, 5.3.3.3"]
    "A DCF has no `[DeviceComissioning]`"
    "The section gives the node-ID and bit rate, and is what makes a file a DCF. Without it, \
     `$NODEID` cannot be resolved. Add it, or name the file `.eds`.";
    MISSING_KEY: Warning "missing-key" ["CiA 306, 4.2"]
    "A required key is absent or blank"
    "CiA 306 requires the key in this section, and strict tools refuse the file. The dictionary is \
     read without it. Add the key, or correct its spelling.";
    HEADER_FORMAT: Warning "header-format" ["CiA 306, 4.4 and 6.3"]
    "A date, time or version has the wrong form"
    "Dates are `mm-dd-yyyy`, times `hh:mmAM` or `hh:mmPM`, `EDSVersion` has three characters, \
     as in `4.0`, and the versions and revisions of the file and of its modules run from 0 to 255.";
    OLD_VERSION: Warning "old-version" ["CiA 306, 4.4"]
    "`EDSVersion` is below 4.0, or absent"
    "An absent `EDSVersion` means 3.0. Tools may then apply the older rules or refuse the file. It \
     is read as version 4.0, except that it need not have 1018h. Write `EDSVersion=4.0`.";
}

pub(super) fn check(linter: &mut Linter) {
    for section in linter.sections.in_file_order() {
        required_keys(linter, section);
        if let Name::Header("FileInfo") | Name::Module(_, "ModuleInfo") = section.name() {
            forms(linter, section);
        }
    }
    match linter.sections.header("FileInfo") {
        Some(section) => version(linter, section),
        None => linter
            .findings
            .list
            .push(absent(linter, &MISSING_FILE_INFO, "FileInfo")),
    }
    match linter.sections.header("DeviceInfo") {
        Some(section) => device_info(linter, section),
        None => linter
            .findings
            .list
            .push(absent(linter, &MISSING_SECTION, "DeviceInfo")),
    }
    let numbers = [
        ("NetNumber", u32::MAX),
        ("CANopenManager", 1),
        ("LSS_SerialNumber", u32::MAX),
    ];
    match linter.sections.header(COMMISSIONING) {
        Some(section) => read_numbers(linter, section, &numbers),
        None if linter.description.is_configuration => {
            linter.report(absent(linter, &MISSING_COMMISSIONING, COMMISSIONING))
        }
        None => {}
    }
}

/// Reports that a section is absent: at its misspelt header if there is one.
pub(super) fn absent(linter: &Linter, rule: &'static Rule, name: &str) -> Diagnostic {
    let mut sections = linter.sections.in_file_order();
    let misspelt =
        sections.find(|s| s.name() == Name::Unknown && nearest(s.title(), [name]).is_some());
    let (span, help) = match misspelt {
        Some(section) => (
            section.span(),
            format!("write `[{name}]` instead of {}", section.label()),
        ),
        None => (Span::default(), "add the section".to_owned()),
    };
    rule.at(span, format!("the file has no `[{name}]`"))
        .help(help)
}

fn required_keys(linter: &mut Linter, section: Section) {
    const MAY_BE_BLANK: [&str; 6] = [
        "OrderCode",
        "FileName",
        "Description",
        "CreatedBy",
        "VendorName",
        "ProductName",
    ];
    let mut unwritten = Vec::new();
    let (required, optional) = header::keys(section.name());
    for key in required.split_ascii_whitespace() {
        if section
            .find(key)
            .is_some_and(|f| !f.text.is_empty() || MAY_BE_BLANK.contains(&key))
        {
            continue;
        }
        let rule = if optional == "#" {
            &LIST_COUNT
        } else {
            &MISSING_KEY
        };
        let finding = section.lacks(rule, key, "");
        match finding.span == section.span() {
            true => unwritten.push((key, finding)),
            false => linter.findings.list.push(finding),
        }
    }
    if unwritten.len() > 1 {
        let keys = either(unwritten.iter().map(|(key, _)| format!("`{key}`")));
        let finding = MISSING_KEY.at(section.span(), format!("{} has no {keys}", section.label()));
        linter.findings.list.push(finding.help("add these keys"));
    } else {
        linter
            .findings
            .list
            .extend(unwritten.pop().map(|(_, finding)| finding));
    }
}

fn forms(linter: &mut Linter, section: Section) {
    type Form = (fn(&str) -> bool, &'static str, &'static str);
    let date: Form = (
        is_date,
        "a date",
        "write `mm-dd-yyyy`, such as `03-25-2016`",
    );
    let time: Form = (
        is_time,
        "a time",
        "write `hh:mmAM` or `hh:mmPM`, such as `05:56PM`",
    );
    let byte: Form = (is_byte, "a version", "write a number from 0 to 255");
    let version: Form = (
        |text| matches!(text.as_bytes(), [b'0'..=b'9', b'.', b'0'..=b'9']),
        "a version",
        "write `4.0`",
    );
    let forms = [
        ("CreationDate", date),
        ("ModificationDate", date),
        ("CreationTime", time),
        ("ModificationTime", time),
        ("FileVersion", byte),
        ("FileRevision", byte),
        ("ProductVersion", byte),
        ("ProductRevision", byte),
        ("EDSVersion", version),
    ];
    for (key, (is_valid, what, help)) in forms {
        let Some(field) = section.find(key).and_then(|field| field.token()) else {
            continue;
        };
        let text = field.unquoted().unwrap_or(field).text;
        if !is_valid(text) {
            let message = format!("{} is not {what} in the standard's form", quoted(text));
            linter.report(HEADER_FORMAT.at(field.span, message).help(help));
        } else if key.starts_with("File") {
            value::bounded(field, 0..=255, &mut linter.findings.list);
        }
    }
}

fn version(linter: &mut Linter, section: Section) {
    match section.find("EDSVersion").and_then(|field| field.token()) {
        None => linter.report(section.lacks(&OLD_VERSION, "EDSVersion", ", which means 3.0")),
        Some(field) if linter.description.info.is_before_version_4 => {
            let message = format!("version {} is older than 4.0", quoted(field.text));
            linter.report(OLD_VERSION.at(field.span, message).help("write `4.0`"));
        }
        Some(_) => {}
    }
}

fn digits<'a>(count: usize) -> impl Parser<&'a str, Output = u16, Error = ()> {
    map_res(
        take_while_m_n(count, count, |c: char| c.is_ascii_digit()),
        str::parse,
    )
}

fn is_date(text: &str) -> bool {
    let date = (digits(2), char('-'), digits(2), char('-'), digits(4));
    all_consuming(date)
        .parse(text)
        .is_ok_and(|(_, (month, _, day, _, year))| {
            let days = match month {
                2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
                2 => 28,
                4 | 6 | 9 | 11 => 30,
                1..=12 => 31,
                _ => 0,
            };
            (1..=days).contains(&day)
        })
}

fn is_time(text: &str) -> bool {
    let time = (
        digits(2),
        char(':'),
        digits(2),
        tag_no_case("AM").or(tag_no_case("PM")),
    );
    matches!(
        all_consuming(time).parse(text),
        Ok((_, (0..=12, _, 0..60, _)))
    )
}

fn is_byte(text: &str) -> bool {
    number::integer(text).is_some_and(|number| (0..=255).contains(&number.value))
}

/// Reports on the numbers that the reader takes in silence, or has no use for.
fn read_numbers(linter: &mut Linter, section: Section, keys: &[(&str, u32)]) {
    for &(key, max) in keys {
        if let Some(field) = section.find(key) {
            value::bounded(field, 0..=max, &mut linter.findings.list);
        }
    }
}

fn device_info(linter: &mut Linter, section: Section) {
    let numbers = [
        ("SimpleBootUpMaster", 1),
        ("SimpleBootUpSlave", 1),
        ("GroupMessaging", 1),
        ("DynamicChannelsSupported", 0xFF),
        ("NrOfRXPDO", 512),
        ("NrOfTXPDO", 512),
    ];
    read_numbers(linter, section, &numbers);
    read_numbers(linter, section, &IDENTITY_KEYS.map(|key| (key, u32::MAX)));
}
