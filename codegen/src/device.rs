//! A device as every front sees it: an EDS, DCF, XDD or XDC, a behaviour file, or both.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::behaviour::schema::Variant;
use crate::behaviour::{self, Behaviour, span_of};
use crate::diagnostic::{Diagnostic, Source, Span, nearest, quoted};
use crate::model::{Description, Notation};
use crate::plan::{self, Plan};
use crate::reading::{self, Document};
use crate::{built_in, rules};

/// A file as it was read.
#[derive(Clone, Debug, Default)]
pub struct InputFile {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct BehaviourFile {
    pub path: PathBuf,
    pub source: Source,
    /// What was found in reading it. [`Device::behaviour_findings`] has all.
    pub diagnostics: Vec<Diagnostic>,
    pub content: Behaviour,
}

#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    pub variant: Option<String>,
    /// Its description has all that the behaviour file adds and changes, and without an EDS only
    /// that. If the behaviour file cannot be followed, it has neither a description nor diagnostics.
    pub eds: Document,
    pub eds_file: Option<InputFile>,
    pub behaviour: Option<BehaviourFile>,
}

/// Why a device cannot be generated or simulated.
#[derive(Debug)]
pub struct Unusable<'a> {
    pub source: &'a Source,
    pub diagnostics: Vec<Diagnostic>,
}

pub type ReadFile<'a> = &'a dyn Fn(&Path) -> io::Result<Vec<u8>>;

/// Reads just past the reader's limit, which is enough for it to refuse an endless file.
pub fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path)?;
    file.take(reading::MAX_FILE_BYTES as u64 + 1)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn is_behaviour_file(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("toml"))
}

impl Device {
    /// A built-in name, a path from `folder`, or `PATH.toml#VARIANT`.
    pub fn open(spec: &str, folder: &Path, read: ReadFile<'_>) -> Result<Self, String> {
        if let Some(device) = built_in::find(spec) {
            return Ok(device);
        }
        let (path, variant) = match spec.rsplit_once('#') {
            Some((path, variant)) if is_behaviour_file(path.as_ref()) => (path, Some(variant)),
            _ => (spec, None),
        };
        Self::load(&folder.join(path), variant, read).map_err(|error| {
            match built_in::is_name(spec) && error.kind() == io::ErrorKind::NotFound {
                true => built_in::unknown(spec),
                false => format!("cannot read `{}`: {error}", path.escape_debug()),
            }
        })
    }

    /// Fails only if `path` itself cannot be read, or is an EDS and a variant is asked for.
    pub fn load(path: &Path, variant: Option<&str>, read: ReadFile<'_>) -> io::Result<Self> {
        let bytes = read(path)?;
        if variant.is_some() && !is_behaviour_file(path) {
            return Err(io::Error::other("only a behaviour file has variants"));
        }
        Ok(Self::from_bytes(path, bytes, variant, read))
    }

    pub fn from_bytes(
        path: &Path,
        bytes: Vec<u8>,
        variant: Option<&str>,
        read: ReadFile<'_>,
    ) -> Self {
        match is_behaviour_file(path) {
            true => Self::from_behaviour(path, &bytes, variant, read),
            false => Self::from_eds(path, bytes),
        }
    }

    pub fn from_eds(path: &Path, bytes: Vec<u8>) -> Self {
        Self {
            name: stem(path),
            variant: None,
            eds: reading::read(&path.to_string_lossy(), &bytes),
            eds_file: Some(InputFile {
                path: path.into(),
                bytes,
            }),
            behaviour: None,
        }
    }

    fn without_eds(path: &Path, description: Option<Description>) -> Self {
        let source = Source::new(path.to_string_lossy(), String::new());
        let eds = Document {
            source,
            description,
            diagnostics: Vec::new(),
            ini: None,
        };
        Self {
            name: stem(path),
            variant: None,
            eds,
            eds_file: None,
            behaviour: None,
        }
    }

    fn from_behaviour(
        path: &Path,
        bytes: &[u8],
        variant: Option<&str>,
        read: ReadFile<'_>,
    ) -> Self {
        let source = behaviour::decode(&path.to_string_lossy(), bytes);
        let mut content = Behaviour::default();
        let loaded = behaviour::parse(&source).and_then(|parsed| {
            content = parsed;
            Self::follow(&content, path, variant, read)
        });
        let (mut device, diagnostics) =
            loaded.unwrap_or_else(|finding| (Self::without_eds(path, None), vec![finding]));
        device.name = device.variant.clone().unwrap_or_else(|| stem(path));
        device.behaviour = Some(BehaviourFile {
            path: path.into(),
            source,
            diagnostics,
            content,
        });
        device
    }

    /// Loads the EDS that a behaviour file names for a variant.
    fn follow(
        content: &Behaviour,
        path: &Path,
        variant: Option<&str>,
        read: ReadFile<'_>,
    ) -> Result<(Self, Vec<Diagnostic>), Diagnostic> {
        let written = content.variant.as_ref().filter(|_| variant.is_none());
        let name = variant.or(written.map(|name| name.get_ref().as_str()));
        let variant = name.map(|name| find_variant(content, name, written.map(span_of)));
        let variant = variant.transpose()?;
        let eds = variant
            .and_then(|it| it.eds.as_ref())
            .or(content.eds.as_ref());
        let mut device = match (eds, &content.device) {
            (Some(eds), _) => {
                let eds_path = path.with_file_name(eds.get_ref());
                let bytes = read(&eds_path).map_err(|error| {
                    let name = quoted(eds.get_ref());
                    (behaviour::EDS.at(span_of(eds), format!("cannot read {name}: {error}")))
                        .help("the path is relative to the behaviour file")
                })?;
                Self::from_eds(&eds_path, bytes)
            }
            (None, Some(_)) => Self::without_eds(
                path,
                Some(Description {
                    notation: Notation::Toml,
                    ..Description::default()
                }),
            ),
            (None, None) => {
                let finding = behaviour::EDS.at(
                    Span::default(),
                    "the behaviour file names no EDS, and has no `[device]`",
                );
                return Err(finding.help("add `eds = \"device.eds\"` above the first table, or start from `edsmith init`"));
            }
        };
        device.variant = name.map(String::from);
        let mut findings = Vec::new();
        if let Some(description) = &mut device.eds.description {
            findings = behaviour::describe(description, content);
            for values in variant
                .map(|it| &it.values)
                .into_iter()
                .chain([&content.values])
            {
                findings.extend(behaviour::override_defaults(description, values));
            }
            if findings.is_empty() {
                findings = rules::of_behaviour(description, content);
                findings.retain(Diagnostic::is_error);
            }
        }
        Ok((device, findings))
    }

    /// The files that the device is read from.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let behaviour = self.behaviour.iter().map(|file| file.path.as_path());
        behaviour.chain(self.eds_file.iter().map(|file| file.path.as_path()))
    }

    pub fn description(&self) -> Option<&Description> {
        self.eds.description.as_ref()
    }

    pub(crate) fn content(&self) -> Option<&Behaviour> {
        self.behaviour.as_ref().map(|file| &file.content)
    }

    pub(crate) fn chosen_variant(&self) -> Option<&Variant> {
        self.content()?.variants.get(self.variant.as_ref()?)
    }

    /// One line about the device.
    pub fn summary(&self) -> Option<&str> {
        let of_variant = self.chosen_variant().and_then(|it| it.summary.as_deref());
        of_variant
            .or_else(|| self.content()?.summary.as_deref())
            .or_else(|| self.description()?.info.product_name.as_deref())
    }

    /// The node-ID that the behaviour file or the DCF gives.
    pub fn node_id(&self) -> Option<u8> {
        let of_behaviour = self.content().and_then(|it| it.node_id.as_ref());
        let of_dcf = || Some(self.description()?.node_id?.value);
        of_behaviour.map(|id| *id.get_ref()).or_else(of_dcf)
    }

    /// How far the node-ID of a second, equal node in the same housing is from that of the first.
    pub fn twin_distance(&self) -> Option<i16> {
        let twin = *self.chosen_variant()?.twin_node_id.as_ref()?.get_ref();
        Some(i16::from(twin) - i16::from(self.node_id()?))
    }

    /// The rules whose findings in the EDS the behaviour file accepts.
    pub fn allowed_rules(&self) -> impl Iterator<Item = &str> {
        let names = self.content().into_iter().flat_map(|it| &it.allow);
        names.map(|name| name.get_ref().as_str())
    }

    /// What the behaviour file calls an EMCY code.
    pub fn emcy_text(&self, code: u16) -> Option<&str> {
        let behaviour = self.content()?;
        let mut errors = behaviour.emcy.errors.iter();
        match errors.find(|error| error.code.get() == code) {
            Some(error) => error.text.as_deref(),
            None if behaviour.encoder.cam_emcy == Some(code) => Some("a cam has switched"),
            None if behaviour.encoder.area_emcy == Some(code) => {
                Some("the work-area state has changed")
            }
            None => None,
        }
    }

    /// Every finding in the behaviour file, in order of place.
    pub fn behaviour_findings(&self) -> Vec<Diagnostic> {
        match (self.plan(), &self.behaviour) {
            (Err(unusable), Some(file)) if std::ptr::eq(unusable.source, &file.source) => {
                unusable.diagnostics
            }
            _ => Vec::new(),
        }
    }

    /// Works out the tables that drive the runtime.
    pub fn plan(&self) -> Result<Plan, Unusable<'_>> {
        let plain = Behaviour::default();
        let planned = self.description().map(|description| {
            plan::build(
                description,
                self.content().unwrap_or(&plain),
                self.chosen_variant(),
            )
        });
        let (planned, mut findings) = planned.unzip();
        if let (Some(Err(finding)), Some(findings)) = (&planned, &mut findings) {
            findings.extend(finding.clone().of_behaviour());
        }
        if let Some(file) = &self.behaviour {
            let mut diagnostics = findings.take().unwrap_or_default();
            // Where both have a finding, the planner's follows from the other.
            diagnostics.splice(..0, file.diagnostics.iter().cloned());
            diagnostics.sort_by_key(|finding| finding.span);
            diagnostics.dedup_by_key(|finding| finding.span);
            if !diagnostics.is_empty() {
                let source = &file.source;
                return Err(Unusable {
                    source,
                    diagnostics,
                });
            }
        }
        let diagnostics = match planned {
            Some(Ok(plan)) => return Ok(plan),
            Some(Err(finding)) => vec![finding],
            None => self.eds.diagnostics.clone(),
        };
        let source = &self.eds.source;
        Err(Unusable {
            source,
            diagnostics,
        })
    }
}

fn stem(path: &Path) -> String {
    path.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

fn find_variant<'a>(
    content: &'a Behaviour,
    name: &str,
    span: Option<Span>,
) -> Result<&'a Variant, Diagnostic> {
    content.variants.get(name).ok_or_else(|| {
        let message = format!("the behaviour file has no variant {}", quoted(name));
        let finding = behaviour::VALUE.at(span.unwrap_or_default(), message);
        match nearest(name, content.variants.keys().map(String::as_str)) {
            Some(name) => finding.help(format!("did you mean {}?", quoted(name))),
            None => finding,
        }
    })
}
