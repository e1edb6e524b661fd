//! Finds the files of a call and checks them, alone and as networks.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use edsmith_codegen::behaviour;
use edsmith_codegen::device::{Device, is_behaviour_file, read_file};
use edsmith_codegen::diagnostic::{Source, printable};
use edsmith_codegen::network::is_network;
use edsmith_codegen::reading;
use edsmith_codegen::rules::{self, network};

use super::Report;
use crate::device;
use crate::failure::Failure;

/// The reports, and a message for each input that could not be opened.
pub fn check(inputs: &[String], are_unrelated: bool) -> (Vec<Report>, Vec<String>) {
    let mut run = Run::default();
    for input in inputs {
        if Path::new(input).is_dir() {
            let before = run.found;
            run.search(Path::new(input));
            if run.found == before {
                run.unopened.push(format!(
                    "{} has no EDS, DCF, XDD, XDC or behaviour files",
                    printable(input)
                ));
            }
        } else if device::is_network(input) {
            run.add_network(input.as_ref());
        } else if !(are_unrelated && is_other_toml(Path::new(input))) {
            match device::open(input) {
                Ok(device) => {
                    run.add_variants(device, Path::new(input).parent().filter(|_| are_unrelated))
                }
                Err(failure) => run.unopened.push(why_unopened(failure, input.as_ref())),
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
            } else if path.is_file() && is_network(&path, &read_file) {
                self.found += 1;
                self.add_network(&path);
            } else if is_description(&path) {
                self.found += 1;
                match Device::load(&path, None, &read_file) {
                    Ok(device) => self.add_variants(device, Some(folder)),
                    Err(error) => self.unopened.push(printable(&format!(
                        "cannot read `{}`: {error}",
                        path.display()
                    ))),
                }
            }
        }
    }

    /// `folder` is where the device was found, unless the user named it.
    fn add(&mut self, device: Device, folder: Option<&Path>) {
        for verdict in rules::check_device(&device) {
            let new = self.reports.len();
            let position = self.position(verdict.source);
            self.allowed
                .extend(verdict.allowed.into_iter().map(|rule| (position, rule)));
            let report = &mut self.reports[position].diagnostics;
            if position == new {
                *report = verdict.diagnostics;
                if let [only] = &mut report[..]
                    && folder.is_some()
                    && only.is_about_whole_file()
                    && only.message.contains("Xilinx")
                {
                    only.rule = &reading::FOREIGN_NEIGHBOUR;
                }
                let node = verdict.node.and_then(|node| match folder {
                    Some(folder) => node.found_in(folder),
                    None => Some(node),
                });
                self.nodes.extend(node.map(|node| (position, node)));
                continue;
            }
            // The variants of one file share most of its lines.
            let known: HashSet<_> = report
                .iter()
                .map(|it| (it.span, it.message.clone()))
                .collect();
            report.extend(
                verdict
                    .diagnostics
                    .into_iter()
                    .filter(|it| !known.contains(&(it.span, it.message.clone()))),
            );
        }
    }

    fn add_network(&mut self, path: &Path) {
        match device::read_network(path) {
            Ok(file) => {
                let position = self.position(file.source);
                self.reports[position].diagnostics = file.diagnostics;
            }
            Err(failure) => self.unopened.push(why_unopened(failure, path)),
        }
    }

    /// A behaviour file stands for all its variants, unless one is chosen.
    fn add_variants(&mut self, device: Device, folder: Option<&Path>) {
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
            self.add(device, folder);
        }
    }

    /// The position of a file's report, which is added if the file is new.
    fn position(&mut self, source: Source) -> usize {
        let file = fs::canonicalize(&source.path).unwrap_or_else(|_| source.path.clone().into());
        *self.positions.entry(file).or_insert_with(|| {
            self.reports.push(Report {
                source,
                diagnostics: Vec::new(),
            });
            self.reports.len() - 1
        })
    }
}

fn why_unopened(failure: Failure, path: &Path) -> String {
    match failure {
        Failure::Usage(message) | Failure::Input(message) => message,
        _ => printable(&format!("cannot read `{}`", path.display())),
    }
}

fn is_other_toml(path: &Path) -> bool {
    is_behaviour_file(path) && path.is_file() && !describes_a_device(path)
}

fn is_description(path: &Path) -> bool {
    // Reading a pipe could take for ever, and a broken link should be reported.
    let is_file = || path.is_file() || !path.exists();
    reading::ending(path).is_some() && is_file()
        || is_behaviour_file(path) && path.is_file() && describes_a_device(path)
}

/// Looks at lines instead of parsing, so that a behaviour file with broken syntax is found too.
fn describes_a_device(path: &Path) -> bool {
    let text = behaviour::decode("", &read_file(path).unwrap_or_default()).text;
    let (mut table, mut is_device) = ("", false);
    for line in text.lines().map(str::trim) {
        if line.starts_with('[') {
            table = line.split(']').next().unwrap_or(line);
        }
        // Other tools have a `[device]` too, but not with this key.
        let key = line
            .split_once('=')
            .map(|(key, _)| key.trim().trim_matches(['"', '\'']));
        is_device |= matches!(
            (table, key),
            ("", Some("eds")) | ("[device", Some("product-code"))
        );
    }
    is_device
}
