//! Finds the entries that a behaviour file names.

use super::schema::Reference;
use super::{ENTRY, span_of};
use crate::diagnostic::{Diagnostic, quoted};
use crate::model::{Address, Description};

/// The entries that a reference covers. An array or record stands for all but its sub-index 0.
pub fn all(description: &Description, reference: &Reference) -> Result<Vec<Address>, Diagnostic> {
    let text = reference.get_ref();
    let problem = |message: String| ENTRY.at(span_of(reference), message);
    let malformed = || {
        problem(format!("{} is not the address of an entry", quoted(text)))
            .help("write it in hexadecimal, as \"1800:05\", \"6010\" or \"6310-6313\"")
    };
    let hex = |digits: &str| {
        let digits = digits.trim().trim_start_matches("0x").trim_end_matches('h');
        u16::from_str_radix(digits, 16).map_err(|_| malformed())
    };
    let object = |index: u16| {
        let object = description.objects.get(&index);
        object.ok_or_else(|| problem(format!("the EDS has no object {index:04X}h")))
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
                problem(format!("the EDS has no entry {address}")).help(format!(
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
        let object = object(index)?;
        let all = object.entries.iter().map(|entry| entry.address);
        addresses.extend(all.filter(|it| !object.has_subindices() || it.subindex() != 0));
    }
    if addresses.is_empty() {
        return Err(problem(format!("{} covers no entry", quoted(text))));
    }
    Ok(addresses)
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
