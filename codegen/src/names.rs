//! The Rust names of entries. They are part of the released interface.
//!
//! A name comes from the EDS name alone. Where two entries would share one, each gets its address
//! as a suffix, so that code which used the name stops compiling instead of changing its meaning.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::model::{Address, Description, Object, ObjectKind};

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return self static struct super trait true try type typeof unsafe unsized use virtual \
    where while yield";

/// What a generated type or module has already, itself or through a trait of the prelude.
const TAKEN: &str = "new zeroed get set get_string set_string string units default clone clone_from \
    clone_into to_owned eq ne fmt from into try_from try_into borrow borrow_mut type_id";

/// Names in snake case. A constant has the same name in upper case.
pub struct Names {
    entries: BTreeMap<Address, String>,
    arrays: BTreeMap<u16, String>,
}

impl Names {
    pub fn of(description: &Description) -> Self {
        let objects: Vec<_> = description
            .objects
            .values()
            .filter(|it| it.index != 0)
            .collect();
        let mut stems: Vec<_> = objects.iter().map(|object| stem(object)).collect();
        for position in shared(&stems) {
            stems[position] += &format!("_x{:04x}", objects[position].index);
        }

        // An owner is an entry, or with no sub-index a whole array.
        let (mut owners, mut names) = (Vec::new(), Vec::new());
        for (object, stem) in objects.iter().zip(&stems) {
            if !object.has_subindices() || is_uniform_array(object) {
                owners.push((object.index, None, !object.has_subindices()));
                names.push(stem.clone());
            }
            if object.has_subindices() {
                for (entry, part) in object.entries.iter().zip(parts(object)) {
                    owners.push((object.index, Some(entry.address.subindex()), true));
                    names.push(format!("{stem}_{part}"));
                }
            }
        }
        let suffix = |&(index, subindex, _): &(u16, Option<u8>, bool)| match subindex {
            Some(subindex) => format!("_x{index:04x}_{subindex:02x}"),
            None => format!("_x{index:04x}"),
        };
        let mut clashes = vec![false; names.len()];
        let setters = names.iter().map(|name| format!("set_{name}"));
        for position in shared(&names.iter().cloned().chain(setters).collect::<Vec<_>>()) {
            clashes[position % names.len()] = true;
        }

        let (mut entries, mut arrays) = (BTreeMap::new(), BTreeMap::new());
        for ((owner, mut name), clashes) in owners.iter().zip(names).zip(clashes) {
            let is_own = name.ends_with(&suffix(owner));
            if !is_own && (clashes || ends_with_address(&name)) {
                name += &suffix(owner);
            } else if is_reserved(&name) || is_listed(TAKEN, &name) {
                name.push('_');
            }
            match *owner {
                (index, subindex, true) => {
                    entries.insert(Address::new(index, subindex.unwrap_or(0)), name)
                }
                (index, _, false) => arrays.insert(index, name),
            };
        }
        Self { entries, arrays }
    }

    pub fn entry(&self, address: Address) -> Option<&str> {
        self.entries.get(&address).map(String::as_str)
    }

    /// The name for all the elements of an array together.
    pub fn array(&self, index: u16) -> Option<&str> {
        self.arrays.get(&index).map(String::as_str)
    }

    /// The names that the entries and arrays have taken.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.entries
            .values()
            .chain(self.arrays.values())
            .map(String::as_str)
    }

    pub fn entries(&self) -> impl Iterator<Item = (Address, &str)> {
        self.entries
            .iter()
            .map(|(address, name)| (*address, name.as_str()))
    }
}

fn is_listed(list: &str, name: &str) -> bool {
    name.len() <= "clone_from_".len()
        && list.contains(name)
        && list.split(' ').any(|word| word == name)
}

pub fn is_reserved(name: &str) -> bool {
    is_listed(KEYWORDS, name)
}

/// Whether the elements are numbered from 1 without a gap, and have one type of fixed size.
fn is_uniform_array(object: &Object) -> bool {
    let mut elements = object
        .entries
        .iter()
        .filter(|entry| entry.address.subindex() != 0);
    let Some(first) = elements.clone().next() else {
        return false;
    };
    let mut numbers = 1..;
    object.kind == ObjectKind::Array
        && first.data_type.bits().is_some()
        && elements.all(|entry| {
            entry.data_type == first.data_type
                && numbers.next() == Some(u16::from(entry.address.subindex()))
        })
}

fn stem(object: &Object) -> String {
    match snake_case(&object.name) {
        name if name.is_empty() => format!("entry_x{:04x}", object.index),
        name if name.starts_with(|c: char| c.is_ascii_digit()) => format!("entry_{name}"),
        name => name,
    }
}

/// What follows the object's name for each entry: a field's name, or else its number.
fn parts(object: &Object) -> Vec<String> {
    let number = |position: usize| object.entries[position].address.subindex().to_string();
    let part = |(position, entry): (usize, &crate::model::Entry)| match entry.address.subindex() {
        0 => "count".into(),
        _ if object.kind == ObjectKind::Array => number(position),
        _ => Some(snake_case(&entry.name))
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| number(position)),
    };
    let mut parts: Vec<_> = object.entries.iter().enumerate().map(part).collect();
    for position in shared(&parts) {
        parts[position] = number(position);
    }
    parts
}

/// The positions of the names that occur more than once.
fn shared(names: &[String]) -> Vec<usize> {
    let mut first = HashMap::with_capacity(names.len());
    let mut is_shared = vec![false; names.len()];
    for (position, name) in names.iter().enumerate() {
        let earlier = *first.entry(name.as_str()).or_insert(position);
        if earlier != position {
            (is_shared[earlier], is_shared[position]) = (true, true);
        }
    }
    (0..names.len())
        .filter(|&position| is_shared[position])
        .collect()
}

/// Whether a name ends as `x6020` or `x6020_01` does, and so might clash with a suffix.
fn ends_with_address(name: &str) -> bool {
    let is_hex =
        |digits: &str, len| digits.len() == len && digits.bytes().all(|it| it.is_ascii_hexdigit());
    let is_index = |word: &str| {
        word.strip_prefix('x')
            .is_some_and(|digits| is_hex(digits, 4))
    };
    let mut words = name.rsplit('_');
    let last = words.next().unwrap_or_default();
    is_index(last) || (is_hex(last, 2) && words.next().is_some_and(is_index))
}

/// Lower-case ASCII words joined by `_`. Accents are dropped, and other scripts left out.
pub fn snake_case(text: &str) -> String {
    let mut ascii = Vec::with_capacity(text.len());
    for c in text.chars() {
        match c.is_ascii() {
            true => ascii.push(c as u8),
            false => ascii.extend(fold(c).bytes()),
        }
    }
    let mut name = String::with_capacity(ascii.len());
    let mut previous = b' ';
    for (position, &byte) in ascii.iter().enumerate() {
        if byte.is_ascii_alphanumeric() {
            // "COBIdUsed" has three words, and "PDOs" one.
            let rest = &ascii[position + 1..];
            let is_plural =
                rest.first() == Some(&b's') && !rest.get(1).is_some_and(u8::is_ascii_lowercase);
            let starts_word = rest.first().is_some_and(u8::is_ascii_lowercase) && !is_plural;
            let hump = byte.is_ascii_uppercase() && (previous.is_ascii_lowercase() || starts_word);
            if !name.is_empty() && (hump || !previous.is_ascii_alphanumeric()) {
                name.push('_');
            }
            name.push(byte.to_ascii_lowercase().into());
        }
        previous = byte;
    }
    name
}

/// A letter in ASCII, or a blank.
pub fn fold(letter: char) -> String {
    let plain = match letter.to_lowercase().next().unwrap_or(' ') {
        'ä' | 'æ' => "ae",
        'ö' | 'ø' | 'œ' => "oe",
        'ü' => "ue",
        'ß' => "ss",
        'à'..='å' => "a",
        'ç' => "c",
        'è'..='ë' => "e",
        'ì'..='ï' => "i",
        'ñ' => "n",
        'ò'..='õ' => "o",
        'ù'..='û' | 'µ' | 'μ' => "u",
        _ => " ",
    };
    let (first, rest) = plain.split_at(usize::from(letter.is_uppercase()));
    first.to_uppercase() + rest
}

/// The words of a name in snake case, each with a capital.
pub fn upper_camel_case(name: &str) -> String {
    let words = name.split('_').filter(|word| !word.is_empty());
    words
        .map(|word| word[..1].to_ascii_uppercase() + &word[1..])
        .collect()
}

/// Names in snake case for some labelled numbers. One that is taken gets its number.
pub fn labels<'a>(labelled: impl Iterator<Item = (&'a str, i128)>) -> Vec<String> {
    let mut taken = HashSet::from(["self".to_owned(), String::new()]);
    let label = |(label, number): (&str, i128)| {
        let mut name = snake_case(label);
        if name.starts_with(|c: char| c.is_ascii_digit()) {
            name.insert(0, 'n');
        }
        // Without its underscores, as in a variant's name, it must still be unique.
        while !taken.insert(name.replace('_', "")) {
            let stem = if name.is_empty() { "value" } else { &name };
            name = format!("{stem}_{}", number.to_string().replace('-', "minus_"));
        }
        name
    };
    labelled.map(label).collect()
}
