//! Finds the entries that a behaviour file names.

use super::schema::Reference;
use super::{ENTRY, span_of};
use crate::diagnostic::{Diagnostic, nearest, quoted};
use crate::model::{Address, Description, Notation, Object};
use crate::typed::hex;

/// The entries that a reference covers. An array or record stands for all but its sub-index 0.
pub fn all(description: &Description, reference: &Reference) -> Result<Vec<Address>, Diagnostic> {
    let text = reference.get_ref();
    let problem = |message: String| ENTRY.at(span_of(reference), message);
    // A name such as `ADC1` reads as an index too, which goes first if the device has it.
    let is_index = address(text).is_some_and(|(index, _)| description.objects.contains_key(&index));
    if !is_index && let Some(addresses) = by_name(description, reference).transpose() {
        return addresses;
    }
    let malformed = || {
        let names = description.entries().map(|entry| entry.name.as_str());
        let help = match nearest(text, names) {
            Some(name) => format!("did you mean {}?", quoted(name)),
            None => "write it in hexadecimal, as \"1800:05\", \"6010\" or \"6310-6313\"".to_owned(),
        };
        problem(format!(
            "{} is not the address of an entry, nor its name",
            quoted(text)
        ))
        .help(help)
    };
    let file = if description.notation == Notation::Toml {
        "device"
    } else {
        "EDS"
    };
    let hex = |digits| hex::<u16>(digits).ok_or_else(malformed);
    let object = |index: u16| {
        let object = description.objects.get(&index);
        object.ok_or_else(|| problem(format!("the {file} has no object {index:04X}h")))
    };

    if let Some((index, subindex)) = text.split_once(':') {
        let subindex = u8::try_from(hex(subindex)?).map_err(|_| malformed())?;
        let object = object(hex(index)?)?;
        let address = Address::new(object.index, subindex);
        if object.entry(subindex).is_none() {
            let known = object
                .entries
                .iter()
                .map(|it| format!("{:02X}", it.address.subindex()));
            let known: Vec<_> = known.take(12).collect();
            return Err(
                problem(format!("the {file} has no entry {address}")).help(format!(
                    "the object has the sub-indices {}",
                    known.join(", ")
                )),
            );
        }
        return Ok(vec![address]);
    }
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let mut addresses = Vec::new();
    for index in hex(first)?..=hex(last)? {
        addresses.extend(contents(object(index)?));
    }
    if addresses.is_empty() {
        return Err(problem(format!("{} covers no entry", quoted(text))));
    }
    Ok(addresses)
}

/// The index of a key that is one address, and its sub-index if it has one.
pub fn address(text: &str) -> Option<(u16, Option<u8>)> {
    match text.split_once(':') {
        Some((index, subindex)) => Some((hex(index)?, Some(hex(subindex)?))),
        None => Some((hex(text)?, None)),
    }
}

fn contents(object: &Object) -> impl Iterator<Item = Address> {
    let all = object.entries.iter().map(|entry| entry.address);
    all.filter(|it| !object.has_subindices() || it.subindex() != 0)
}

/// The entries of the object, or else the one entry, that has this name.
fn by_name(
    description: &Description,
    reference: &Reference,
) -> Result<Option<Vec<Address>>, Diagnostic> {
    let is_named = |name: &str| !name.is_empty() && name.eq_ignore_ascii_case(reference.get_ref());
    let objects = description.objects.values().filter(|it| is_named(&it.name));
    let mut found: Vec<Vec<_>> = objects.map(|it| contents(it).collect()).collect();
    found.retain(|addresses| !addresses.is_empty());
    if found.is_empty() {
        found.extend(
            description
                .entries()
                .filter(|it| is_named(&it.name))
                .map(|it| vec![it.address]),
        );
    }
    match &found[..] {
        [first, second, ..] => {
            let message = format!("both {} and {} have this name", first[0], second[0]);
            Err(ENTRY
                .at(span_of(reference), message)
                .help("write the address"))
        }
        _ => Ok(found.pop()),
    }
}

pub fn one(description: &Description, reference: &Reference) -> Result<Address, Diagnostic> {
    match all(description, reference)?[..] {
        [address] => Ok(address),
        ref several => Err(ENTRY
            .at(
                span_of(reference),
                format!("this names {} entries, and one is needed", several.len()),
            )
            .help(format!("add a sub-index, as in \"{}\"", several[0]))),
    }
}
