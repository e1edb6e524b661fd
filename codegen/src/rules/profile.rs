//! Objects against the catalogue of standard objects.

use super::Checker;
use crate::catalogue::{self, Need, Part, Profile, Standard};
use crate::diagnostic::{Diagnostic, either, rules};
use crate::model::{Access, Address, Description, Entry, Notation, Object, ObjectKind, Setting};

rules! {
    PROFILE_TYPE: Error "profile-type" ["CiA 301, 7.5.2; CiA 401 and 406"]
    "A standard object has the wrong data type or lacks a part"
    "Masters know the objects of CiA 301, and those of CiA 401 or 406 if 1000h names that profile, \
     without looking at the file. A transfer of another length, or to a sub-index that is not there, is \
     aborted. If the device really is like this, allow the rule.";
    PROFILE_PART: Warning "profile-part" ["CiA 301, 7.5.2"]
    "A standard object departs from its profile where masters cope"
    "The profile requires a sub-index that the object lacks, such as sub-index 1 of 1010h, or \
     gives another type to one that no master uses or on which devices differ. If the device really is like this, allow the rule.";
    PROFILE_ACCESS: Warning "profile-access" ["CiA 301, 7.5.2; CiA 401 and 406"]
    "A standard object has the wrong access"
    "The profile says whether the entry can be written, and whether a PDO can map it. A setting that \
     the device keeps fixed is `const`.";
    PROFILE_SHAPE: Warning "profile-shape" ["CiA 301, 7.5.2; CiA 401 and 406"]
    "A standard ARRAY is declared as a RECORD, or the reverse"
    "The bus shows no difference, but tools that generate code or tables from the file do.";
}

pub(super) fn check(checker: &mut Checker) {
    apply(checker, &catalogue::CIA_301);
    match checker
        .description
        .number(0x1000, 0)
        .map(|it| it.value & 0xFFFF)
    {
        Some(401) => apply(checker, &catalogue::CIA_401),
        Some(406) => apply(checker, &catalogue::CIA_406),
        _ => {}
    }
}

fn apply(checker: &mut Checker, profile: &Profile) {
    let description = checker.description;
    for standard in &profile.objects {
        for (_, object) in description.objects.range(standard.indices.clone()) {
            let expectation = Expectation {
                description,
                notation: checker.notation,
                profile,
                standard,
                object,
            };
            let shape = expectation.shape();
            let is_comparable = shape
                .as_ref()
                .is_none_or(|finding| finding.rule == &PROFILE_SHAPE);
            let alike = standard
                .parts
                .chunk_by(|a, b| (&a.types, &a.access) == (&b.types, &b.access));
            for parts in alike.filter(|_| is_comparable) {
                let tests = [
                    Expectation::absent,
                    Expectation::data_type,
                    Expectation::access,
                    Expectation::mappable,
                ];
                let findings =
                    tests.map(|test| parts.iter().find_map(|part| test(&expectation, part)));
                findings
                    .into_iter()
                    .flatten()
                    .for_each(|finding| checker.report(finding));
            }
            shape
                .into_iter()
                .for_each(|finding| checker.report(finding));
        }
    }
}

/// Each method reports the first entry that is at fault: the others of a part tend to be copies.
struct Expectation<'a> {
    description: &'a Description,
    notation: Notation,
    profile: &'a Profile,
    standard: &'a Standard,
    object: &'a Object,
}

impl Expectation<'_> {
    fn entries(&self, part: &Part) -> impl Iterator<Item = &Entry> {
        self.object
            .entries
            .iter()
            .filter(|entry| part.subindices.contains(&entry.address.subindex()))
    }

    fn source(&self) -> String {
        match self.standard.clause {
            Some(clause) => format!("{} ({clause})", self.profile.name),
            None => self.profile.name.to_owned(),
        }
    }

    /// The file must describe the device, so it is changed only if the device is right.
    fn help(&self, setting: Setting) -> String {
        format!(
            "write {}, or allow this rule if the device is like this",
            self.notation.spell(setting)
        )
    }

    fn shape(&self) -> Option<Diagnostic> {
        let (object, kinds) = (self.object, &self.standard.kinds);
        let kind = if object.kind == ObjectKind::Domain {
            ObjectKind::Var
        } else {
            object.kind
        };
        let is_alike = kind.has_subindices() == kinds[0].has_subindices();
        if kinds.contains(&kind) || (is_alike && object.kind_place.is_doubtful) {
            return None;
        }
        let (index, source, expected) = (object.index, self.source(), kinds[0].name());
        let message = format!(
            "{index:04X}h is of object type {}, but {source} says {expected}",
            kind.name()
        );
        let rule = if is_alike {
            &PROFILE_SHAPE
        } else if self
            .standard
            .parts
            .iter()
            .all(|part| part.need == Need::Loose)
        {
            &PROFILE_PART
        } else {
            &PROFILE_TYPE
        };
        Some(
            rule.at(object.kind_place.span, message)
                .help(format!("describe it as {expected}")),
        )
    }

    fn absent(&self, part: &Part) -> Option<Diagnostic> {
        let rule = match part.need {
            Need::Essential => &PROFILE_TYPE,
            Need::Required => &PROFILE_PART,
            Need::Optional | Need::Loose => return None,
        };
        let address = Address::new(self.object.index, *part.subindices.start());
        let is_absent =
            self.object.entry(address.subindex()).is_none() && !self.description.has_lost(address);
        // An object without any entry has a finding of its own.
        (is_absent && (part.need == Need::Essential || !self.object.entries.is_empty())).then(
            || {
                let message = format!(
                    "{} requires {address}, which is not described",
                    self.source()
                );
                let section = self.notation.spell(Setting::SubObject(address));
                rule.at(self.object.span, message)
                    .help(format!("add {section}, if the device has it"))
            },
        )
    }

    fn data_type(&self, part: &Part) -> Option<Diagnostic> {
        // The type of a size has a rule of its own.
        let is_size = |entry: &Entry| self.object.has_subindices() && entry.address.subindex() == 0;
        let is_wrong = |it: &&Entry| {
            !part.types.contains(&it.data_type) && !it.places.data_type.is_doubtful && !is_size(it)
        };
        let (entry, expected) = (self.entries(part).find(is_wrong)?, part.types[0]);
        let message = format!(
            "{} is {}, but {} says {expected}",
            entry.address,
            entry.data_type,
            self.source()
        );
        let rule = if part.need == Need::Loose {
            &PROFILE_PART
        } else {
            &PROFILE_TYPE
        };
        Some(
            rule.at(entry.places.data_type.span, message)
                .help(self.help(Setting::DataType(expected))),
        )
    }

    fn access(&self, part: &Part) -> Option<Diagnostic> {
        let is_allowed = |access| match access {
            Access::Rwr | Access::Rww => part.access.contains(&Access::Rw),
            _ => part.access.contains(&access),
        };
        let entry = self
            .entries(part)
            .find(|it| !is_allowed(it.access) && !it.places.access.is_doubtful)?;
        let allowed = either(
            part.access
                .iter()
                .map(|access| format!("`{}`", access.name())),
        );
        let message = format!(
            "{} is `{}`, but {} says {allowed}",
            entry.address,
            entry.access.name(),
            self.source()
        );
        Some(
            PROFILE_ACCESS
                .at(entry.places.access.span, message)
                .help(self.help(Setting::Access(part.access[0]))),
        )
    }

    fn mappable(&self, part: &Part) -> Option<Diagnostic> {
        let is_barred = !part.is_mappable && self.standard.clause.is_some();
        let entry = self.entries(part).find(|it| is_barred && it.pdo_mappable)?;
        let message = format!(
            "{} is mappable, but {} says that it is not",
            entry.address,
            self.source()
        );
        Some(
            PROFILE_ACCESS
                .at(entry.places.pdo_mappable.span, message)
                .help(self.help(Setting::PdoMappable(false))),
        )
    }
}
