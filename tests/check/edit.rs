//! Makes test inputs by editing a flawless description.
//!
//! A script has one step a line. `[Section]` selects a section, or adds it. In that section,
//! `Key=value` sets a key, `append TEXT` adds a line, `remove Key` takes one out, and `rename TEXT`
//! replaces the header. `list INDEX` adds to a list of objects.
//! `drop` removes the section, and `drop all` its sub-objects too.
//! `prepend TEXT` adds a first line to the file, and `with modules` makes the device modular.

use edsmith_codegen::diagnostic::Diagnostic;
use edsmith_codegen::reading::{self, Document};

pub const CLEAN: &str = include_str!("fixtures/encoder.eds");

pub fn edited(script: &str) -> String {
    let script = script.replace("with modules", include_str!("fixtures/modules.txt"));
    let mut sections: Vec<Vec<&str>> = CLEAN.split("\n\n").map(|s| s.lines().collect()).collect();
    let mut first_lines = String::new();
    let mut open = 0;
    for step in script
        .lines()
        .map(str::trim)
        .filter(|step| !step.is_empty())
    {
        let has_key = |line: &str, key| line.split('=').next() == Some(key);
        match step.split_once(' ').unwrap_or((step, "")) {
            ("prepend", text) => first_lines = format!("{text}\n{first_lines}"),
            ("append", text) => sections[open].push(text),
            ("rename", text) => sections[open][0] = text,
            ("remove", key) => sections[open].retain(|line| !has_key(line, key)),
            ("list", index) => {
                let count = sections[open].len() - 1;
                sections[open][1] = format!("SupportedObjects={count}").leak();
                sections[open].push(format!("{count}={index}").leak());
            }
            ("drop", "") => _ = sections.remove(open),
            ("drop", "all") => {
                let stem = sections[open][0].trim_end_matches(']');
                sections.retain(|section| !section[0].starts_with(stem));
            }
            _ if step.starts_with('[') => {
                open = sections
                    .iter()
                    .position(|section| section[0] == step)
                    .unwrap_or_else(|| {
                        sections.push(vec![step]);
                        sections.len() - 1
                    });
            }
            _ => {
                let (key, _) = step.split_once('=').expect("a known step");
                match sections[open].iter_mut().find(|line| has_key(line, key)) {
                    Some(line) => *line = step,
                    None => sections[open].push(step),
                }
            }
        }
    }
    let sections: Vec<_> = sections
        .iter()
        .map(|section| section.join("\n") + "\n")
        .collect();
    first_lines + &sections.join("\n")
}

/// The number of the line that is `place`, or for `[Section] Key` of that key's line.
pub fn line_of(text: &str, place: &str) -> usize {
    let lines: Vec<_> = text.lines().collect();
    let exact = |wanted| lines.iter().position(|line| *line == wanted);
    let position = exact(place).or_else(|| {
        let (header, key) = place.split_at(place.find("] ")? + 1);
        let is_key = |line: &str| line == key.trim() || line.split('=').next() == Some(key.trim());
        (exact(header)?..lines.len()).find(|&at| is_key(lines[at]))
    });
    position.unwrap_or_else(|| panic!("no line {place}")) + 1
}

pub fn read(script: &str) -> Document {
    reading::read("test.eds", edited(script).as_bytes())
}

pub fn rule_names(diagnostics: &[Diagnostic]) -> Vec<&'static str> {
    diagnostics
        .iter()
        .map(|diagnostic| diagnostic.rule.name)
        .collect()
}
