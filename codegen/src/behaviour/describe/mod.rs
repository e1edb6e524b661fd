//! Makes a description from a behaviour file's own keys, or adds what they say to an EDS's.

mod bootloader;
mod entries;
mod meanings;
mod pdos;
mod profiles;
mod services;

use toml::Spanned;

use super::schema::Behaviour;
use super::{VALUE, span_of, values};
use crate::catalogue::Profile;
use crate::diagnostic::{Diagnostic, Located, Span};
use crate::model::{Address, Description, Notation, Unit, Value};

struct Builder<'a> {
    file: &'a Behaviour,
    description: &'a mut Description,
    /// There is no EDS.
    is_whole: bool,
    /// The objects that were added from the catalogue.
    standard: Vec<u16>,
    findings: Vec<Diagnostic>,
}

/// The places of all that it adds are marked as the behaviour file's.
pub fn describe(description: &mut Description, file: &Behaviour) -> Vec<Diagnostic> {
    let is_whole = description.notation == Notation::Toml;
    let mut builder = Builder {
        file,
        description,
        is_whole,
        standard: Vec::new(),
        findings: Vec::new(),
    };
    builder.identity();
    builder.services();
    builder.bootloader();
    builder.profile();
    // Before the PDOs, which may map them.
    builder.add_entries();
    builder.pdos();
    // After the PDOs, whose entries it may name too.
    builder.amend_entries();
    builder.settle_mappability();
    builder.findings
}

fn place<T>(written: &Spanned<T>) -> Span {
    span_of(written).in_behaviour()
}

impl Builder<'_> {
    /// The place of the key at this dotted path.
    fn key(&self, path: &str) -> Option<Span> {
        self.file.places.get(path).map(|span| span.in_behaviour())
    }

    fn reject(&mut self, span: Span, message: impl Into<String>) {
        self.findings
            .push(VALUE.at(span.of_behaviour().unwrap_or(span), message));
    }

    fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|finding| self.findings.push(finding)).ok()
    }

    /// The number that a key gives, from 1 to `most`.
    fn count(&mut self, written: &Option<Spanned<u16>>, most: u16) -> Option<u16> {
        let written = written.as_ref()?;
        let count = Some(*written.get_ref()).filter(|count| (1..=most).contains(count));
        if count.is_none() {
            self.reject(
                place(written),
                format!("this takes a number from 1 to {most}"),
            );
        }
        count
    }

    /// Adds a standard object with these sub-indices and defaults, unless the EDS has it.
    fn add_parts(&mut self, profile: &Profile, index: u16, parts: &[(u8, Value)], span: Span) {
        let subindices: Vec<_> = parts
            .iter()
            .map(|part| part.0)
            .filter(|&it| it != 0)
            .collect();
        if self.description.objects.contains_key(&index) {
            return;
        }
        self.description.objects.extend(
            profile
                .object(index, &subindices, span)
                .map(|it| (index, it)),
        );
        self.standard.push(index);
        for (subindex, value) in parts {
            self.set(Address::new(index, *subindex), value.clone(), span);
        }
    }

    fn add_variable(&mut self, profile: &Profile, index: u16, default: i128, span: Span) {
        self.add_parts(profile, index, &[(0, Value::Integer(default))], span);
    }

    fn add_array(&mut self, profile: &Profile, index: u16, length: u16, default: i128, span: Span) {
        let parts: Vec<_> = (1..=length as u8)
            .map(|it| (it, Value::Integer(default)))
            .collect();
        self.add_parts(profile, index, &parts, span);
    }

    fn set(&mut self, address: Address, value: Value, span: Span) {
        match self.description.entry_mut(address) {
            Some(entry) if entry.data_type.holds(&value) => {
                (entry.default, entry.value) = (Some(Located { value, span }), None)
            }
            Some(entry) => {
                let message = format!(
                    "this makes {address} {value}, which does not fit {}",
                    entry.data_type
                );
                self.reject(span, message);
            }
            None => self.reject(span, format!("this needs {address}, which the EDS lacks")),
        }
    }

    fn set_written(&mut self, address: Address, written: &Spanned<toml::Value>) {
        let value = self
            .description
            .entry(address)
            .map_or(Ok(Value::Integer(0)), |it| values::value_of(written, it));
        if let Some(value) = self.keep(value) {
            self.set(address, value, place(written));
        }
    }

    /// Sets an entry that counts in `unit` to a time such as `100ms`.
    fn set_time(&mut self, address: Address, unit: &str, written: &Option<Spanned<String>>) {
        let Some(written) = written else {
            return;
        };
        let counts = Unit::parse(unit).and_then(|it| it.counts(written.get_ref()));
        match counts.filter(|counts| counts.fract() == 0.0 && *counts >= 0.0) {
            Some(counts) => self.set(address, Value::Integer(counts as i128), place(written)),
            None => self.reject(
                place(written),
                format!("this takes a time in steps of {unit}, such as \"100ms\""),
            ),
        }
    }
}
