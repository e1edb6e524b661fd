//! The findings that a team has accepted. They are known by their text, not by their line.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use edsmith_codegen::diagnostic::{Diagnostic, Source, Span};
use serde::{Deserialize, Serialize};

use super::Report;
use crate::failure::{Failure, Outcome};
use crate::output;

const VERSION: u32 = 1;
const LONGEST_TEXT: usize = 200;

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

#[derive(Deserialize)]
struct Stored {
    findings: Vec<Accepted>,
}

#[derive(Serialize, Deserialize)]
struct Accepted {
    #[serde(flatten)]
    finding: Fingerprint,
    count: usize,
}

#[derive(Serialize, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
struct Fingerprint {
    /// From the baseline's folder, with forward slashes.
    path: String,
    rule: String,
    section: String,
    text: String,
}

pub struct Baseline {
    folder: PathBuf,
    /// How many more of each finding are accepted.
    left: BTreeMap<Fingerprint, usize>,
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let unusable = |cause: String| {
            Failure::usage(format!(
                "cannot use the baseline {}: {cause}",
                path.display()
            ))
        };
        let text = fs::read_to_string(path).map_err(|error| unusable(error.to_string()))?;
        let text = text.trim_start_matches('\u{FEFF}');
        let malformed = |error: serde_json::Error| unusable(error.to_string());
        let Versioned { version } = serde_json::from_str(text).map_err(malformed)?;
        if version != VERSION {
            return Err(unusable(format!(
                "it has version {version}, and this edsmith reads version {VERSION}"
            )));
        }
        let Stored { findings } = serde_json::from_str(text).map_err(malformed)?;
        let left = findings
            .into_iter()
            .map(|accepted| (accepted.finding, accepted.count))
            .collect();
        Ok(Self {
            folder: folder_of(path),
            left,
        })
    }

    /// One finding a line, in order, so that the file is easy to review and merge.
    pub fn write(path: &Path, reports: &[Report]) -> Outcome {
        let unwritable =
            |cause: String| Failure::usage(format!("cannot write {}: {cause}", path.display()));
        // `--write-baseline *.eds` must not destroy the first description.
        if fs::read(path).is_ok_and(|old| !old.is_empty() && !is_baseline(&old)) {
            return Err(unwritable("it exists and is not a baseline".to_owned()));
        }
        let mut counts = BTreeMap::<Fingerprint, usize>::new();
        for Report {
            source,
            diagnostics,
        } in reports
        {
            let file = File::new(source, &folder_of(path));
            for diagnostic in diagnostics {
                *counts.entry(file.fingerprint(diagnostic)).or_default() += 1;
            }
        }
        let line =
            |(finding, count)| format!("\n    {}", serde_json::json!(Accepted { finding, count }));
        let lines = counts.into_iter().map(line).collect::<Vec<_>>().join(",");
        let text = format!("{{\n  \"version\": {VERSION},\n  \"findings\": [{lines}\n  ]\n}}\n");

        output::replace(path, &text)
    }

    /// Takes the accepted findings out of the report, and gives their number.
    pub fn filter(
        &mut self,
        Report {
            source,
            diagnostics,
        }: &mut Report,
    ) -> usize {
        let file = File::new(source, &self.folder);
        let before = diagnostics.len();
        diagnostics.retain(
            |diagnostic| match self.left.get_mut(&file.fingerprint(diagnostic)) {
                Some(left @ 1..) => {
                    *left -= 1;
                    false
                }
                _ => true,
            },
        );
        before - diagnostics.len()
    }

    /// How many of the accepted findings in these files did not occur.
    pub fn stale(&self, reports: &[Report]) -> usize {
        let checked: HashSet<_> = reports
            .iter()
            .map(|r| relative(&r.source.path, &self.folder))
            .collect();
        let left = self
            .left
            .iter()
            .filter(|(finding, _)| checked.contains(&finding.path));
        left.fold(0, |sum, (_, &count)| sum.saturating_add(count))
    }
}

fn is_baseline(bytes: &[u8]) -> bool {
    String::from_utf8_lossy(bytes).contains("\"findings\"")
}

/// In XML, the lines that open an object or a parameter stand for section headers.
fn is_header(line: &str) -> bool {
    line.starts_with('[')
        || (line.starts_with('<')
            && (line.contains("CANopenObject ") || line.contains("parameter ")))
}

struct File<'a> {
    source: &'a Source,
    path: String,
    /// The numbers of the lines that start a section.
    headers: Vec<usize>,
}

impl<'a> File<'a> {
    fn new(source: &'a Source, folder: &Path) -> Self {
        let headers = (1..)
            .zip(source.text.split('\n'))
            .filter(|(_, line)| is_header(line.trim_start()));
        let headers = headers.map(|(number, _)| number).collect();
        Self {
            source,
            path: relative(&source.path, folder),
            headers,
        }
    }

    fn fingerprint(&self, diagnostic: &Diagnostic) -> Fingerprint {
        let line = self.source.line_of(diagnostic.span.start);
        let header = self.headers[..self.headers.partition_point(|&header| header <= line)].last();
        let (section, text) = match diagnostic.span == Span::default() {
            // The finding is about the whole file, whatever its first line is.
            true => (String::new(), String::new()),
            false => (
                header.map(|&header| self.plain(header)).unwrap_or_default(),
                self.plain(line),
            ),
        };
        Fingerprint {
            path: self.path.clone(),
            rule: diagnostic.rule.name.to_owned(),
            section,
            text,
        }
    }

    /// A line without what an editor may change: blanks and letter case.
    fn plain(&self, line: usize) -> String {
        let text = self.source.text[self.source.line(line).range()]
            .chars()
            .take(LONGEST_TEXT);
        text.filter(|c| !c.is_whitespace())
            .map(|c| c.to_ascii_lowercase())
            .collect()
    }
}

fn folder_of(file: &Path) -> PathBuf {
    let folder = file
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    folder.canonicalize().unwrap_or_else(|_| folder.to_owned())
}

/// The same from any working directory. A built-in's path stays as it is.
fn relative(path: &str, folder: &Path) -> String {
    let file = Path::new(path);
    let Some(name) = file.file_name().filter(|_| file.exists()) else {
        return path.to_owned();
    };
    let file = folder_of(file).join(name);
    let shared = file
        .components()
        .zip(folder.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = folder.components().skip(shared).map(|_| "..".into());
    let down = file
        .components()
        .skip(shared)
        .map(|part| part.as_os_str().to_string_lossy());
    up.chain(down).collect::<Vec<_>>().join("/")
}
