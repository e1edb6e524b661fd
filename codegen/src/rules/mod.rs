//! The validator. The reader reports what it cannot read; these rules judge what it has read.

mod cob_ids;
mod encoder;
mod headers;
mod lists;
mod mapping;
mod modules;
mod names;
pub mod network;
mod pdos;
mod profile;
mod services;
mod structure;
mod values;

use std::collections::{BTreeSet, HashSet};

use crate::behaviour::{self, Behaviour};
use crate::diagnostic::{Diagnostic, Located, Rule, Severity, Span, nearest, quoted};
use crate::eds::ini::{Field, Key, Section, Sections};
use crate::eds::name::{DEVICE, Name};
use crate::eds::{self, Document};
use crate::model::{Address, Description, Entry, Object, Value};
use crate::plan;

/// The rules under one heading of the reference.
pub struct Area {
    pub title: &'static str,
    parts: &'static [&'static [&'static Rule]],
}

impl Area {
    pub fn rules(&self) -> impl Iterator<Item = &'static Rule> + use<> {
        self.parts.iter().copied().flatten().copied()
    }
}

macro_rules! areas {
    ($($title:literal: $($($module:ident)::+),+;)*) => {
        pub static AREAS: &[Area] = &[$(Area { title: $title, parts: &[$($($module)::+::RULES),+] }),*];
    };
}

areas! {
    "Files": eds::refusal, eds::decode;
    "Syntax": eds::syntax, names;
    "Headers": headers, eds::annex;
    "Lists": lists;
    "Structure": eds::objects, eds::entry, eds::compact, structure;
    "Values": eds::value, values;
    "Mappings": mapping;
    "PDOs": pdos;
    "Communication": cob_ids, services;
    "Profiles": profile, encoder;
    "Modules": eds::modules, modules;
    "DCFs and networks": eds::header, network;
    "Behaviour files and generated code": behaviour, plan;
}

/// Every rule, in the order of the reference.
pub fn all() -> impl Iterator<Item = &'static Rule> {
    AREAS.iter().flat_map(Area::rules)
}

/// The rule of this name, or a message that there is none.
pub fn named(name: &str) -> Result<&'static Rule, String> {
    all().find(|rule| rule.name == name).ok_or_else(|| {
        match nearest(name, all().map(|rule| rule.name)) {
            Some(near) => format!("there is no rule {}; did you mean `{near}`?", quoted(name)),
            None => format!(
                "there is no rule {}; `edsmith list` names them all",
                quoted(name)
            ),
        }
    })
}

/// A finding for each name in a behaviour file's `allow` list that is no rule.
pub fn unknown_in(file: &Behaviour) -> impl Iterator<Item = Diagnostic> {
    file.allow.iter().filter_map(|name| {
        Some(behaviour::VALUE.at(behaviour::span_of(name), named(name.get_ref()).err()?))
    })
}

/// The reader's findings and those of every rule for a single file, in order of place.
pub fn check(document: &Document) -> Vec<Diagnostic> {
    let Some(description) = &document.description else {
        return document.diagnostics.clone();
    };
    let errors = document
        .diagnostics
        .iter()
        .filter(|d| d.rule.severity == Severity::Error);
    let mut checker = Checker {
        is_named_dcf: document.source.path.to_ascii_lowercase().ends_with(".dcf"),
        sections: document.sections(),
        description,
        modules: &document.modules,
        unreadable: errors.map(|error| error.span.start).collect(),
        module_indices: modules::indices(document.sections()),
        findings: document.diagnostics.clone(),
        reported: HashSet::new(),
    };
    let passes = [
        headers::check,
        lists::check,
        // Before the structure, whose flaws may follow from a wrong object type.
        profile::check,
        structure::check,
        values::check,
        mapping::check,
        pdos::check,
        cob_ids::check,
        services::check,
        encoder::check,
        modules::check,
        // Last, because it is silent on a misspelling that another rule has explained.
        names::check,
    ];
    for pass in passes {
        pass(&mut checker);
    }
    let mut findings = checker.findings;
    findings.sort_by_key(|finding| finding.span.start);
    findings
}

struct Checker<'a> {
    is_named_dcf: bool,
    sections: Sections<'a>,
    description: &'a Description,
    modules: &'a [eds::modules::Module],
    /// Where the reader's errors start.
    unreadable: HashSet<u32>,
    module_indices: BTreeSet<u16>,
    findings: Vec<Diagnostic>,
    reported: HashSet<(&'static str, Span)>,
}

impl<'a> Checker<'a> {
    /// Keeps one finding of a rule for each place: a compact object's entries share their lines.
    fn report(&mut self, finding: Diagnostic) {
        if self.reported.insert((finding.rule.name, finding.span)) {
            self.findings.push(finding);
        }
    }

    /// The device's objects, then the fixed objects of its modules.
    fn all_objects(&self) -> impl Iterator<Item = &'a Object> + use<'a> {
        let of_modules = self.modules.iter().flat_map(|module| module.fixed.values());
        self.description.objects.values().chain(of_modules)
    }

    /// The section whose header is at `span`. Implicit PDOs have none.
    fn section(&self, span: Span) -> Option<Section<'a>> {
        self.sections
            .around(span)
            .filter(|section| section.span() == span)
    }

    /// The place of a key's value in the section at `header`, else the header.
    fn place(&self, header: Span, key: Key) -> Span {
        let field = self.section(header).and_then(|section| section.get(key));
        field.map_or(header, |field| field.span)
    }

    /// Whether the reader has reported this key of the entry, so that nothing follows from it.
    fn doubts(&self, entry: &Entry, key: Key) -> bool {
        match self.section(entry.span).map(|section| section.get(key)) {
            Some(Some(field)) => self.unreadable.contains(&field.span.start),
            Some(None) => key == Key::AccessType,
            None => false,
        }
    }

    fn doubts_value(&self, entry: &Entry) -> bool {
        self.doubts(entry, Key::ParameterValue)
            || (entry.value.is_none() && self.doubts(entry, Key::DefaultValue))
    }

    /// Whether the file has the object, even if the reader had to leave it out.
    fn has_object(&self, index: u16) -> bool {
        self.description.objects.contains_key(&index)
            || self.sections.get(Name::object(index)).is_some()
    }

    /// Whether the entry has a section, but the reader had to leave it out.
    fn has_lost(&self, address: Address) -> bool {
        let (index, subindex) = (address.index(), Some(address.subindex()));
        match self.description.objects.get(&index) {
            Some(object) if !object.entries.is_empty() => {
                let is_untyped = |s: Section| {
                    s.get(Key::CompactSubObj).is_some() && s.get(Key::DataType).is_none()
                };
                let name = Name::Object {
                    module: DEVICE,
                    index,
                    subindex,
                };
                object.entry(address.subindex()).is_none()
                    && (self.sections.get(name).is_some()
                        || self.section(object.span).is_some_and(is_untyped))
            }
            _ => self.has_object(index),
        }
    }

    /// A key of `[DeviceInfo]` that is not blank.
    fn info(&self, key: &str) -> Option<Field<'a>> {
        self.sections.header("DeviceInfo")?.find(key)?.token()
    }

    /// The whole number that an entry starts with.
    fn number(&self, index: u16, subindex: u8) -> Option<Located<i128>> {
        number(self.description.entry(Address::new(index, subindex))?)
    }
}

/// The configured value, else the default.
fn start(entry: &Entry) -> Option<&Located<Value>> {
    entry.value.as_ref().or(entry.default.as_ref())
}

fn number(entry: &Entry) -> Option<Located<i128>> {
    match *start(entry)? {
        Located {
            value: Value::Integer(value),
            span,
        } => Some(Located { value, span }),
        _ => None,
    }
}

/// The items as a message lists them: `a, b or c`.
fn either(items: impl IntoIterator<Item = String>) -> String {
    let items: Vec<_> = items.into_iter().collect();
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => items.concat(),
    }
}
