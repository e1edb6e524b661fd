//! The reader of EDS and DCF files (CiA 306).

pub(crate) mod annex;
pub(crate) mod compact;
mod entry;
mod foreign;
mod grammar;
pub(crate) mod header;
mod implicit;
pub(crate) mod ini;
pub(crate) mod lint;
pub(crate) mod modules;
mod name;
pub(crate) mod objects;
pub(crate) mod syntax;

use crate::diagnostic::Diagnostic;
use crate::model::{Description, Omissions};
use crate::reading::Role;
use crate::reading::refusal::{self, Budget};
use ini::{Ini, Sections};

struct Reader<'a> {
    sections: Sections<'a>,
    findings: Vec<Diagnostic>,
    budget: Budget,
    omissions: Omissions,
    node_id: Option<u8>,
}

pub(crate) fn read(
    text: &str,
    role: Role,
    findings: &mut Vec<Diagnostic>,
) -> Result<(Description, Ini), Diagnostic> {
    let ini = syntax::parse(text, findings);
    foreign::refuse(text, ini.over(text))?;
    refusal::of_flaws(findings)?;

    let mut reader = Reader {
        sections: ini.over(text),
        findings: std::mem::take(findings),
        budget: Budget::default(),
        omissions: Omissions::default(),
        node_id: None,
    };
    let mut description = reader.header(role);
    reader.node_id = description.own_node_id();
    description.objects = reader.objects(name::DEVICE);
    reader.add_implicit_pdos(&mut description);
    reader.add_modules(&mut description);
    reader.read_annexes(&mut description);
    reader.note_listed_objects(&description);

    reader.budget.settle()?;
    description.omissions = reader.omissions;
    *findings = reader.findings;
    Ok((description, ini))
}
