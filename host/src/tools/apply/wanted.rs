//! Which of a file's values are settings to write.

use std::collections::{BTreeMap, BTreeSet};

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::quoted;
use edsmith_codegen::model::{Access, Entry, Value};
use edsmith_codegen::process_data;
use edsmith_codegen::settings::{Exclusion, Settings};
use edsmith_runtime::Address;

use super::{Report, Write};
use crate::tools::{Dictionary, value};

pub(super) type Values = BTreeMap<Address, Value>;

pub(super) fn values(device: &Device, node_id: u8, report: &mut Report) -> Values {
    let description = Dictionary::from(device).description();
    let written_for = description.node_id.map(|id| id.value);
    let moved_from = written_for.filter(|&id| id != node_id);

    let settings = Settings::of(device);
    let mut values = Values::new();
    for entry in description.entries().filter(|e| e.access.is_writable()) {
        let Some(value) = entry.value.as_ref().map(|located| &located.value) else {
            if let Some(file) = entry.download_file.as_deref().map(quoted) {
                let reason = format!("`apply` does not transfer its `DownloadFile`, {file}");
                report.warn(entry.address, reason);
            }
            continue;
        };
        let exclusion = settings.exclusion(entry.address);
        if let Some(reason) = reason_to_skip(entry, exclusion, moved_from) {
            match exclusion {
                Some(Exclusion::ProcessData) => report.warn(entry.address, reason),
                _ => report.skipped.push((entry.address, reason.to_owned())),
            }
            continue;
        }
        let relative = moved_from.and_then(|old| value::node_relative(entry, value, old));
        // As it will read back: for this node, and with the precision of its type.
        let bytes = value::encode(relative.as_ref().unwrap_or(value), entry.data_type, node_id);
        values.insert(entry.address, value::decode(&bytes, entry.data_type));
    }
    values
}

/// Makers declare their own outputs as `rww`, but some of their parameters too.
pub(super) fn doubts(device: &Device, writes: &[Write]) -> Vec<(Address, String)> {
    let description = Dictionary::from(device).description();
    let declared = process_data::declared_parameters(device);
    let is_doubtful = |address: &Address| {
        (0x2000..0x6000).contains(&address.index())
            && !declared.contains(address)
            && (description.entry(*address)).is_some_and(|entry| entry.access == Access::Rww)
    };
    let reason =
        "it is `rww`, and so may be an output. If it is one, delete its value from the file";
    let written: BTreeSet<_> = writes.iter().map(|write| write.address).collect();
    (written.into_iter().filter(is_doubtful))
        .map(|address| (address, reason.to_owned()))
        .collect()
}

fn reason_to_skip(
    entry: &Entry,
    exclusion: Option<Exclusion>,
    moved_from: Option<u8>,
) -> Option<&'static str> {
    Some(match exclusion {
        Some(exclusion) => exclusion.reason(),
        None if entry.flags.refuses_download() => "its `ObjFlags` refuse a write on download",
        None if entry.address.index() == 0x1200 => "it is the SDO channel in use",
        None if moved_from.is_some_and(|old| is_node_id(entry, old)) => {
            "it holds the node-ID that the file was made for"
        }
        None => return None,
    })
}

/// Makers keep the node-ID in objects of their own, which only the name gives away.
fn is_node_id(entry: &Entry, node_id: u8) -> bool {
    let letters = entry.name.chars().filter(char::is_ascii_alphabetic);
    let name = letters.collect::<String>().to_ascii_lowercase();
    let names = ["nodeid", "nodenumber", "nodeaddress"];
    entry.start_value() == Some(&Value::Integer(node_id.into()))
        && names.iter().any(|word| name.contains(word))
}
