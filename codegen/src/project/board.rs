//! Boards: folders of templates, each with a manifest.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU16;
use std::path::Path;
use std::{fs, io};

use serde::Deserialize;

use super::{Error, Files};
use crate::diagnostic::{nearest, printable, quoted};

const MANIFEST: &str = "board.toml";
const FORMAT: u32 = 2;
/// Boards of format 1 replace parts of a main loop and of drivers that are in each crate. They
/// build on the templates in this folder, which keep that layout.
const FORMAT_1: &str = "format-1/";
const BOOTLOADER: &str = "shared/bootloader";
/// No sane board builds on more folders, so a deeper chain is a circle.
const DEEPEST: usize = 16;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Manifest {
    format: u32,
    pub summary: String,
    #[serde(default)]
    include: Vec<String>,
    pub target: Option<String>,
    pub page_kib: Option<NonZeroU16>,
    pub most_storage_kib: Option<usize>,
    /// It is not inherited, as a board that includes another often has another chip.
    pub bootloader: Option<super::bootloader::Manifest>,
    #[serde(default)]
    pub values: toml::Table,
}

impl Manifest {
    /// Takes from an included board what this one leaves open.
    fn inherit(&mut self, base: Self) {
        self.target = self.target.take().or(base.target);
        self.page_kib = self.page_kib.or(base.page_kib);
        self.most_storage_kib = self.most_storage_kib.or(base.most_storage_kib);
        fill(&mut self.values, base.values);
    }
}

fn fill(table: &mut toml::Table, base: toml::Table) {
    for (key, value) in base {
        match (table.get_mut(&key), value) {
            (Some(toml::Value::Table(inner)), toml::Value::Table(base)) => fill(inner, base),
            (Some(_), _) => {}
            (None, value) => drop(table.insert(key, value)),
        }
    }
}

/// A template, and its path among all of them.
#[derive(Debug)]
pub(super) struct Template {
    pub origin: String,
    pub bytes: Vec<u8>,
}

/// A board with all that it includes.
#[derive(Debug)]
pub struct Board {
    pub name: String,
    pub(super) manifest: Manifest,
    /// By path in the board, without `.hbs`.
    pub(super) templates: Layers,
    /// What replaces and adds to those in a crate with a bootloader.
    pub(super) bootloader_templates: Layers,
}

type Layers = BTreeMap<String, Template>;

impl Board {
    pub fn summary(&self) -> &str {
        &self.manifest.summary
    }

    pub(super) fn is_format_1(&self) -> bool {
        self.manifest.format == 1
    }

    /// Where the crate has its `main.rs`.
    pub(super) fn program_folder(&self) -> &'static str {
        if self.is_format_1() {
            "src/"
        } else {
            "board/src/"
        }
    }
}

/// The files of all boards.
pub struct Templates {
    built_in: Files,
    added: Files,
}

impl Templates {
    pub fn new(built_in: Files) -> Self {
        let added = Files::new();
        Self { built_in, added }
    }

    /// Adds a folder that is a board or that holds boards. Its files replace those of the same path.
    pub fn add_folder(&mut self, folder: &Path) -> Result<(), Error> {
        let mut add = || {
            let mut prefix = String::new();
            if folder.join(MANIFEST).is_file() {
                let folder = folder.canonicalize()?;
                prefix = format!("{}/", folder.file_name().unwrap_or_default().display());
            }
            read_folder(folder, &prefix, &mut self.added)
        };
        add().map_err(|error| {
            let folder = printable(&folder.to_string_lossy());
            Error(format!("cannot read the templates in `{folder}`: {error}"))
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        let paths = self.built_in.keys().chain(self.added.keys());
        let paths = paths.filter_map(|path| path.split_once('/'));
        let names = paths.filter_map(|(name, rest)| (rest == MANIFEST).then_some(name));
        Vec::from_iter(BTreeSet::from_iter(names)).into_iter()
    }

    pub fn board(&self, name: &str) -> Result<Board, Error> {
        if !self.names().any(|it| it == name) {
            return Err(self.unknown(name));
        }
        let (mut templates, mut bootloader_templates) = (Layers::new(), Layers::new());
        let library = self.library_for(name)?;
        let manifest = library.stack(name, 0, &mut templates)?;
        library.stack(BOOTLOADER, 0, &mut bootloader_templates)?;
        Ok(Board {
            name: name.into(),
            manifest: manifest.ok_or_else(|| self.unknown(name))?,
            templates,
            bootloader_templates,
        })
    }

    fn unknown(&self, name: &str) -> Error {
        let containing = || self.names().find(|it| it.contains(&name.to_lowercase()));
        let hint = match nearest(name, self.names()).or_else(containing) {
            Some(name) => format!("did you mean {}?", quoted(name)),
            None => format!("the boards are {}", Vec::from_iter(self.names()).join(", ")),
        };
        Error(format!("there is no board {}; {hint}", quoted(name)))
    }

    /// The added files, over the built-in ones of the board's format.
    fn library_for(&self, board: &str) -> Result<Library, Error> {
        // Files that replace built-in ones and have no manifest can only be meant for format 1.
        let is_loose = |path: &String| {
            let path = path.strip_suffix(".hbs").unwrap_or(path);
            let is_known = |end| {
                self.built_in
                    .contains_key(&format!("{FORMAT_1}{path}{end}"))
            };
            let is_ours = path.starts_with("shared/") || path.starts_with(&format!("{board}/"));
            is_ours && (is_known("") || is_known(".hbs"))
        };
        let format = match manifest(&self.added, board)? {
            Some(manifest) => manifest.format,
            None if self.added.keys().any(is_loose) => 1,
            None => FORMAT,
        };
        let prefix = if format == 1 { FORMAT_1 } else { "" };
        let built_in = (self.built_in.iter())
            .filter_map(|(path, bytes)| Some((path.strip_prefix(prefix)?.into(), bytes.clone())));
        let files = built_in.chain(self.added.clone()).collect();
        Ok(Library { files, format })
    }
}

/// The folders that boards of one format can include.
struct Library {
    files: Files,
    format: u32,
}

impl Library {
    /// Lays a folder over those that it includes. Gives its manifest, if it has one.
    fn stack(
        &self,
        folder: &str,
        depth: usize,
        layers: &mut Layers,
    ) -> Result<Option<Manifest>, Error> {
        let mut manifest = manifest(&self.files, folder)?;
        if let Some(manifest) = &mut manifest {
            if manifest.format != self.format {
                return Err(Error(format!(
                    "{folder}/{MANIFEST} has the format {}, and a board of format {} includes it",
                    manifest.format, self.format
                )));
            }
            let mut bases = Vec::new();
            for included in &manifest.include {
                let refuse = |reason| {
                    let included = quoted(included);
                    Error(format!("{folder}/{MANIFEST} includes {included}, {reason}"))
                };
                if self.files_in(included).next().is_none() {
                    return Err(refuse("which is no folder of templates"));
                } else if depth == DEEPEST {
                    return Err(refuse("which leads back to it"));
                }
                bases.extend(self.stack(included, depth + 1, layers)?);
            }
            for base in bases.into_iter().rev() {
                manifest.inherit(base);
            }
        }
        for (path, bytes) in self.files_in(folder).filter(|(path, _)| *path != MANIFEST) {
            let (origin, bytes) = (format!("{folder}/{path}"), bytes.to_vec());
            let path = path.strip_suffix(".hbs").unwrap_or(path);
            layers.insert(path.into(), Template { origin, bytes });
        }
        Ok(manifest)
    }

    fn files_in(&self, folder: &str) -> impl Iterator<Item = (&str, &[u8])> {
        self.files.iter().filter_map(move |(path, bytes)| {
            let path = path.strip_prefix(folder)?.strip_prefix('/')?;
            Some((path, bytes.as_slice()))
        })
    }
}

fn manifest(files: &Files, folder: &str) -> Result<Option<Manifest>, Error> {
    let path = format!("{folder}/{MANIFEST}");
    let Some(bytes) = files.get(&path) else {
        return Ok(None);
    };
    let source = crate::behaviour::decode(&path, bytes);
    let manifest: Manifest = toml::from_str(&source.text).map_err(|error| {
        let (line, column) = source.position(error.span().unwrap_or_default().start as u32);
        let message = printable(error.message().trim_end());
        Error(format!("{path}:{line}:{column}: {message}"))
    })?;
    if !(1..=FORMAT).contains(&manifest.format) {
        let format = manifest.format;
        return Err(Error(format!(
            "{path} has the format {format}, and this edsmith knows only 1 and {FORMAT}"
        )));
    }
    Ok(Some(manifest))
}

/// Hidden files, such as `.git`, are left out.
fn read_folder(folder: &Path, prefix: &str, files: &mut Files) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, name) = (entry.path(), entry.file_name().display().to_string());
        if name.starts_with('.') {
            continue;
        } else if path.is_dir() {
            read_folder(&path, &format!("{prefix}{name}/"), files)?;
        } else if path.is_file() {
            files.insert(format!("{prefix}{name}"), fs::read(path)?);
        }
    }
    Ok(())
}
