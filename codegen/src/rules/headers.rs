//! `[FileInfo]`, `[DeviceInfo]`, and the keys that each section must have.

use nom::bytes::complete::{tag_no_case, take_while_m_n};
use nom::character::complete::{char, u8 as decimal};
use nom::combinator::{all_consuming, map_res};
use nom::{IResult, Parser};

use super::lists::LIST_COUNT;
use super::{Checker, either};
use crate::diagnostic::{Diagnostic, Rule, Span, nearest, quoted, rules};
use crate::eds::annex::DYNAMIC_CHANNEL;
use crate::eds::ini::Section;
use crate::eds::name::{COMMISSIONING, Name};
use crate::eds::{header, value};

rules! {
    MISSING_SECTION: Error "missing-section" "A required section is absent"
    "Configuration tools need `[DeviceInfo]` to know what the device can do, and find its objects \
     through `[MandatoryObjects]`, `[OptionalObjects]` and `[ManufacturerObjects]`. All described \
     objects are read without them.";
    MISSING_FILE_INFO: Warning "missing-file-info" "There is no `[FileInfo]`"
    "The section says who wrote the file, when, and for which version of CiA 306. Strict tools \
     refuse a file without it.";
    MISSING_COMMISSIONING: Warning "missing-commissioning" "A DCF has no `[DeviceComissioning]`"
    "The section gives the node-ID and bit rate, and is what makes a file a DCF. Without it, \
     `$NODEID` cannot be resolved. Add it, or name the file `.eds`.";
    MISSING_KEY: Warning "missing-key" "A required key is absent or blank"
    "CiA 306 requires the key in this section, and strict tools refuse the file. The dictionary is \
     read without it. Add the key, or correct its spelling.";
    HEADER_FORMAT: Warning "header-format" "A date, time or version has the wrong form"
    "Dates are `mm-dd-yyyy`, times `hh:mmAM` or `hh:mmPM`, `EDSVersion` is like `4.0`, and \
     `FileVersion` and `FileRevision` run from 0 to 255.";
    OLD_VERSION: Warning "old-version" "`EDSVersion` is below 4.0, or absent"
    "An absent `EDSVersion` means 3.0. Tools may then apply the older rules or refuse the file. It \
     is read as version 4.0. Write `EDSVersion=4.0`.";
    NO_BIT_RATE: Error "no-bit-rate" "The device supports no bit rate"
    "A configuration tool offers only the rates whose `BaudRate_` key in `[DeviceInfo]` is 1, so \
     this device fits no network.";
    IDENTITY_MISMATCH: Warning "identity-mismatch" "`[DeviceInfo]` and 1018h give different identities"
    "`VendorNumber`, `ProductNumber` and `RevisionNumber` repeat sub-indices 1 to 3 of 1018h. A \
     master that compares the device with the file may refuse to start it. Make them equal, or \
     leave the entry without a default if it varies.";
}

pub(super) fn check(checker: &mut Checker) {
    for section in checker.sections.in_file_order() {
        required_keys(checker, section);
    }
    match checker.sections.header("FileInfo") {
        Some(section) => file_info(checker, section),
        None => checker
            .findings
            .push(absent(checker, &MISSING_FILE_INFO, "FileInfo")),
    }
    match checker.sections.header("DeviceInfo") {
        Some(section) => device_info(checker, section),
        None => checker
            .findings
            .push(absent(checker, &MISSING_SECTION, "DeviceInfo")),
    }
    let numbers = [
        ("NetNumber", u32::MAX),
        ("CANopenManager", 1),
        ("LSS_SerialNumber", u32::MAX),
    ];
    match checker.sections.header(COMMISSIONING) {
        Some(section) => read_numbers(checker, section, &numbers),
        None if checker.is_named_dcf => {
            checker.report(absent(checker, &MISSING_COMMISSIONING, COMMISSIONING))
        }
        None => {}
    }
}

/// Reports that a section is absent: at its misspelt header if there is one.
pub(super) fn absent(checker: &Checker, rule: &'static Rule, name: &str) -> Diagnostic {
    let mut sections = checker.sections.in_file_order();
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

fn required_keys(checker: &mut Checker, section: Section) {
    const MAY_BE_BLANK: [&str; 5] = [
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
            .is_some_and(|f| !f.text().is_empty() || MAY_BE_BLANK.contains(&key))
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
            false => checker.findings.push(finding),
        }
    }
    if unwritten.len() > 1 {
        let keys = either(unwritten.iter().map(|(key, _)| format!("`{key}`")));
        let finding = MISSING_KEY.at(section.span(), format!("{} has no {keys}", section.label()));
        checker.findings.push(finding.help("add these keys"));
    } else {
        checker
            .findings
            .extend(unwritten.pop().map(|(_, finding)| finding));
    }
}

fn file_info(checker: &mut Checker, section: Section) {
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
        |text| major_version(text).is_some(),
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
        ("EDSVersion", version),
    ];
    for (key, (is_valid, what, help)) in forms {
        let Some(field) = section.find(key).and_then(|field| field.token()) else {
            continue;
        };
        let text = field.unquoted().unwrap_or(field).text();
        if !is_valid(text) {
            let message = format!("{} is not {what} in the standard's form", quoted(text));
            checker.report(HEADER_FORMAT.at(field.span, message).help(help));
        } else if key.starts_with("File") {
            value::bounded(field, 0..=255, &mut checker.findings);
        }
    }
    match section.find("EDSVersion").and_then(|field| field.token()) {
        None => checker.report(section.lacks(&OLD_VERSION, "EDSVersion", ", which means 3.0")),
        Some(field) if major_version(field.text()).is_some_and(|major| major < 4) => {
            let message = format!("version {} is older than 4.0", quoted(field.text()));
            checker.report(OLD_VERSION.at(field.span, message).help("write `4.0`"));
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
    crate::eds::number::integer(text).is_some_and(|number| (0..=255).contains(&number.value))
}

fn major_version(text: &str) -> Option<u8> {
    let parsed: IResult<_, _, ()> = all_consuming((decimal, char('.'), decimal)).parse(text);
    parsed.ok().map(|(_, (major, ..))| major)
}

/// Reports on the numbers that the model has no use for.
fn read_numbers(checker: &mut Checker, section: Section, keys: &[(&str, u32)]) {
    for &(key, max) in keys {
        if let Some(field) = section.find(key) {
            value::bounded(field, 0..=max, &mut checker.findings);
        }
    }
}

fn device_info(checker: &mut Checker, section: Section) {
    let numbers = [
        ("SimpleBootUpMaster", 1),
        ("SimpleBootUpSlave", 1),
        ("GroupMessaging", 1),
        ("DynamicChannelsSupported", 0xFF),
        ("NrOfRXPDO", 512),
        ("NrOfTXPDO", 512),
    ];
    read_numbers(checker, section, &numbers);

    if checker.description.info.bit_rates.is_empty() {
        let finding = NO_BIT_RATE.at(section.span(), "no `BaudRate_` key is 1");
        checker.report(finding.help("list the device's rates, such as `BaudRate_250=1`"));
    }
    for (subindex, key) in (1..).zip(["VendorNumber", "ProductNumber", "RevisionNumber"]) {
        if let Some(field) = checker.info(key)
            && let Some(declared) = value::bounded(field, 0..=u32::MAX, &mut checker.findings)
            && let Some(entry) = checker.number(0x1018, subindex)
            && entry.value != declared.into()
        {
            let message = format!(
                "`{key}` is {declared:#X}, but 1018:{subindex:02} is {:#X}",
                entry.value
            );
            let finding = IDENTITY_MISMATCH
                .at(field.span, message)
                .help("make the two equal");
            checker.report(finding.related(entry.span, "the value in the dictionary"));
        }
    }
    if let Some(field) = checker.info("DynamicChannelsSupported")
        && field.integer() == Some(0)
        && !checker.description.dynamic_channels.is_empty()
    {
        let finding =
            DYNAMIC_CHANNEL.at(field.span, "this is 0, but the file has dynamic channels");
        checker.report(finding.help("set it to 1, or remove `[DynamicChannels]`"));
    }
}
