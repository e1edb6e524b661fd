//! Finds the files of a call and checks them, alone and as networks.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use edsmith_codegen::behaviour;
use edsmith_codegen::device::{Device, read_file};
use edsmith_codegen::diagnostic::{Source, printable};
use edsmith_codegen::eds::{self, Document};
use edsmith_codegen::rules::{self, network};

use super::Report;
use crate::device;
use crate::failure::Failure;

/// The reports, and a message for each input that could not be opened.
pub fn check(inputs: &[String]) -> (Vec<Report>, Vec<String>) {
    let mut run = Run::default();
    for input in inputs {
        if Path::new(input).is_dir() {
            let before = run.found;
            run.search(Path::new(input));
            if run.found == before {
                run.unopened.push(format!(
                    "{} has no EDS, DCF or behaviour files",
                    printable(input)
                ));
            }
        } else {
            match device::open(input) {
                Ok(device) => run.add_variants(device, ""),
                Err(Failure::Usage(message) | Failure::Input(message)) => {
                    run.unopened.push(message)
                }
                Err(_) => run
                    .unopened
                    .push(format!("cannot read `{}`", printable(input))),
            }
        }
    }
    let Run {
        mut reports,
        unopened,
        nodes,
        allowed,
        ..
    } = run;
    for (position, finding) in network::check(&nodes) {
        reports[position].diagnostics.push(finding);
    }
    for (position, report) in reports.iter_mut().enumerate() {
        report
            .diagnostics
            .retain(|finding| !allowed.contains(&(position, finding.rule.name.to_owned())));
        report.diagnostics.sort_by_key(|finding| finding.span.start);
    }
    (reports, unopened)
}

#[derive(Default)]
struct Run {
    reports: Vec<Report>,
    unopened: Vec<String>,
    found: usize,
    positions: HashMap<PathBuf, usize>,
    /// The rules that behaviour files allow, by the position of their EDS's report.
    allowed: HashSet<(usize, String)>,
    /// Each with the position of its report.
    nodes: Vec<(usize, network::Node)>,
}

impl Run {
    fn search(&mut self, folder: &Path) {
        let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let mut entries = entries.unwrap_or_else(|error| {
            self.unopened.push(printable(&format!(
                "cannot search {}: {error}",
                folder.display()
            )));
            Vec::new()
        });
        entries.sort_by_cached_key(|entry| entry.file_name());
        for entry in entries {
            let path = entry.path();
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            }
            // Links to folders are not followed, and Cargo marks its build folder as a cache.
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                if !path.join("CACHEDIR.TAG").exists() {
                    self.search(&path);
                }
            } else if is_description(&path) {
                self.found += 1;
                match Device::load(&path, None, &read_file) {
                    Ok(device) => self.add_variants(device, &folder.to_string_lossy()),
                    Err(error) => self.unopened.push(printable(&format!(
                        "cannot read `{}`: {error}",
                        path.display()
                    ))),
                }
            }
        }
    }

    /// DCFs can form a network only within one `group`.
    fn add(&mut self, device: Device, group: &str) {
        let Some(file) = &device.behaviour else {
            self.add_description(device.eds, group);
            return;
        };
        let position = self.position(&file.source);
        let report = &mut self.reports[position].diagnostics;
        for finding in device
            .behaviour_findings()
            .into_iter()
            .chain(rules::unknown_in(&file.content))
        {
            // The variants of one file share most of its lines.
            if !report.contains(&finding) {
                report.push(finding);
            }
        }
        if device.eds_file.path != file.path {
            // The rules judge the file as other tools see it, without the behaviour file's values.
            let document = eds::read(&device.eds.source.path, &device.eds_file.bytes);
            let position = self.add_description(document, group);
            self.allowed.extend(
                device
                    .allowed_rules()
                    .map(|rule| (position, rule.to_owned())),
            );
        }
    }

    /// A behaviour file stands for all its variants, unless one is chosen.
    fn add_variants(&mut self, device: Device, group: &str) {
        let mut variants = Vec::new();
        if let Some(file) = device
            .behaviour
            .as_ref()
            .filter(|_| device.variant.is_none())
        {
            let load = |name: &String| Device::load(&file.path, Some(name), &read_file);
            variants.extend(file.content.variants.keys().flat_map(load));
        }
        if variants.is_empty() {
            variants.push(device);
        }
        for device in variants {
            self.add(device, group);
        }
    }

    fn add_description(&mut self, document: Document, group: &str) -> usize {
        let new = self.reports.len();
        let position = self.position(&document.source);
        if position == new {
            self.nodes
                .extend(network::Node::of(&document, group).map(|node| (position, node)));
            self.reports[position].diagnostics = rules::check(&document);
        }
        position
    }

    /// The position of a file's report, which is added if the file is new.
    fn position(&mut self, source: &Source) -> usize {
        let file = fs::canonicalize(&source.path).unwrap_or_else(|_| source.path.clone().into());
        *self.positions.entry(file).or_insert_with(|| {
            self.reports.push(Report {
                source: source.clone(),
                diagnostics: Vec::new(),
            });
            self.reports.len() - 1
        })
    }
}

fn is_description(path: &Path) -> bool {
    let has_ending = |ending| {
        path.extension()
            .is_some_and(|own| own.eq_ignore_ascii_case(ending))
    };
    // Reading a pipe could take for ever, and a broken link should be reported.
    let is_file = || path.is_file() || !path.exists();
    (has_ending("eds") || has_ending("dcf")) && is_file()
        || has_ending("toml") && path.is_file() && names_an_eds(path)
}

/// Looks at lines instead of parsing, so that a behaviour file with broken syntax is found too.
fn names_an_eds(path: &Path) -> bool {
    let text = behaviour::decode("", &read_file(path).unwrap_or_default()).text;
    let top_level = text.lines().take_while(|line| !line.starts_with('['));
    let mut keys = top_level.filter_map(|line| Some(line.split_once('=')?.0.trim()));
    keys.any(|key| key.trim_matches(['"', '\'']) == "eds")
}
