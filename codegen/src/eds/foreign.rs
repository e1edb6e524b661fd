//! Says what a file is, if it is no EDS or DCF.

use super::ini::Sections;
use super::name::Name;
use crate::diagnostic::Diagnostic;
use crate::reading::refusal::foreign;

pub(super) fn refuse(text: &str, sections: Sections) -> Result<(), Diagnostic> {
    let is_canopen = sections
        .in_file_order()
        .any(|section| match section.name() {
            Name::Header(name) => !matches!(name, "Comments" | "Tools"),
            Name::Object { .. } => section.fields().count() > section.other_fields().count(),
            _ => false,
        });
    if is_canopen {
        Ok(())
    } else {
        Err(identify(text, sections))
    }
}

fn identify(text: &str, sections: Sections) -> Diagnostic {
    let has = |title: &str| {
        sections
            .in_file_order()
            .any(|s| s.title().eq_ignore_ascii_case(title))
    };
    let text = text.trim_start();
    let is_control = |byte: u8| byte < b' ' && !byte.is_ascii_whitespace();
    if text.is_empty() {
        foreign("an empty file")
    } else if text.bytes().any(is_control) {
        foreign("a binary file")
    } else if text.starts_with('<') {
        foreign("an XML or HTML file")
    } else if has("File") && has("Device") {
        foreign("an EtherNet/IP or DeviceNet (CIP) data sheet")
            .help("ask the vendor for the device's CANopen EDS")
    } else if ["set_property ", "create_clock "]
        .iter()
        .any(|command| text.contains(command))
    {
        foreign("a Xilinx constraints file")
    } else if text.starts_with("version https://git-lfs") {
        foreign("a Git LFS pointer").help("run `git lfs pull`")
    } else {
        foreign("text without `[FileInfo]`, `[DeviceInfo]` or any object")
    }
}
