//! The validator. The reader reports what it cannot read; these rules judge what it has read.
//! They see only the model, so they hold for every format.

pub(crate) mod cob_ids;
mod device;
mod encoder;
pub mod live;
mod mapping;
mod modules;
pub mod network;
mod pdos;
mod profile;
mod services;
pub(crate) mod structure;
mod values;

use crate::behaviour::{self, Behaviour};
use crate::device::Device;
use crate::diagnostic::{Diagnostic, Findings, Rule, Source, Span, nearest, quoted};
use crate::eds::{self, lint};
use crate::model::{Description, Entry, Notation, Setting};
use crate::reading::{self, Document};
use crate::{plan, xdd};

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
    "Files": reading::refusal, reading::decode;
    "EDS syntax": eds::syntax, lint::names;
    "EDS headers": lint::headers, eds::annex;
    "EDS lists": lint::lists;
    "EDS objects": eds::objects, eds::compact, lint::structure;
    "XDD files": xdd::xml, xdd;
    "The device": device;
    "Structure": reading::entry, structure;
    "Values": reading::value, values;
    "Mappings": mapping;
    "PDOs": pdos;
    "Communication": cob_ids, services;
    "Profiles": profile, encoder;
    "Modules": eds::modules, lint::modules, modules;
    "Configurations": reading::commissioning, network;
    "Network files": crate::network;
    "Behaviour files and generated code": behaviour, plan;
    "Live devices": live;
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

/// One file's findings.
pub struct Verdict {
    pub source: Source,
    pub diagnostics: Vec<Diagnostic>,
    /// The rules that a behaviour file allows for this file.
    pub allowed: Vec<String>,
    /// What the rules about networks need of it.
    pub node: Option<network::Node>,
}

impl Verdict {
    fn of(document: &Document) -> Self {
        let (source, node) = (document.source.clone(), network::Node::of(document));
        Self {
            source,
            diagnostics: check(document),
            allowed: Vec::new(),
            node,
        }
    }

    pub fn allows(&self, rule: &Rule) -> bool {
        self.allowed.iter().any(|name| name == rule.name)
            || reading::is_allowed_in(&self.source.text, rule.name)
    }
}

/// A verdict for each of a device's files, the behaviour file first.
pub fn check_device(device: &Device) -> Vec<Verdict> {
    let Some(file) = &device.behaviour else {
        return vec![Verdict::of(&device.eds)];
    };
    let mut diagnostics = device.behaviour_findings();
    if let Some(description) = device.description().filter(|_| diagnostics.is_empty()) {
        diagnostics = of_behaviour(description, &file.content);
    }
    diagnostics.extend(file.content.allow.iter().filter_map(|name| {
        Some(behaviour::VALUE.at(behaviour::span_of(name), named(name.get_ref()).err()?))
    }));
    let mut verdicts = vec![Verdict {
        source: file.source.clone(),
        diagnostics,
        allowed: Vec::new(),
        node: None,
    }];
    if let Some(eds_file) = &device.eds_file {
        // The rules judge the file as other tools see it, without the behaviour file's values.
        let document = reading::read(&device.eds.source.path, &eds_file.bytes);
        let allowed = device.allowed_rules().map(String::from).collect();
        verdicts.push(Verdict {
            allowed,
            ..Verdict::of(&document)
        });
    }
    verdicts
}

/// The reader's findings and those of every rule for a single file, in order of place.
pub fn check(document: &Document) -> Vec<Diagnostic> {
    let Some(description) = &document.description else {
        return document.diagnostics.clone();
    };
    let mut findings = of_model(description, description.notation);
    findings
        .list
        .splice(..0, document.diagnostics.iter().cloned());
    if let Some(ini) = &document.ini {
        lint::check(ini.over(&document.source.text), description, &mut findings);
    }
    findings.list.sort_by_key(|finding| finding.span.start);
    findings.list
}

/// The rules' findings in what a behaviour file has added to a description, or changed in it.
pub(crate) fn of_behaviour(description: &Description, file: &Behaviour) -> Vec<Diagnostic> {
    if !description.entries().any(Entry::has_place_in_behaviour) {
        return Vec::new();
    }
    let findings = of_model(description, Notation::Toml).list.into_iter();
    let is_allowed = |finding: &Diagnostic| {
        file.allow
            .iter()
            .any(|it| it.get_ref() == finding.rule.name)
    };
    let mut findings: Vec<_> = findings
        .filter_map(Diagnostic::of_behaviour)
        .filter(|it| !is_allowed(it))
        .collect();
    findings.sort_by_key(|finding| finding.span.start);
    findings
}

/// The rules' findings in the values that a network file gives a node. Clashes are left to the
/// network, and mappings have been judged as a master meets them.
pub(crate) fn of_network(description: &Description) -> impl Iterator<Item = Diagnostic> {
    let findings = of_model(description, Notation::Toml).list.into_iter();
    let is_judged = |rule| rule == &cob_ids::SHARED_COB_ID || mapping::RULES.contains(&rule);
    let findings = findings.filter(move |finding| !is_judged(finding.rule));
    findings.filter_map(|finding| finding.within(Span::of_network))
}

fn of_model(description: &Description, notation: Notation) -> Findings {
    let mut checker = Checker {
        description,
        notation,
        findings: Findings::default(),
    };
    let passes = [
        device::check,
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
    ];
    for pass in passes {
        pass(&mut checker);
    }
    checker.findings
}

struct Checker<'a> {
    description: &'a Description,
    /// That of the file in which findings are sought.
    notation: Notation,
    findings: Findings,
}

impl Checker<'_> {
    fn report(&mut self, finding: Diagnostic) {
        self.findings.report(finding);
    }

    /// A setting as the file's format writes it.
    fn spell(&self, setting: Setting) -> String {
        self.notation.spell(setting)
    }
}
