//! The unit, choices, bits and documentation of an entry.

use std::collections::BTreeMap;

use toml::Spanned;

use super::{Builder, place};
use crate::behaviour::schema::EntryRules;
use crate::diagnostic::quoted;
use crate::model::{Bits, Choice, Class, Entry, Unit};
use crate::names::snake_case;

impl Builder<'_> {
    pub(super) fn explain(&mut self, entry: &mut Entry, rules: &EntryRules) {
        let (address, data_type) = (entry.address, entry.data_type);
        if let Some(text) = &rules.doc {
            entry.meaning_mut().documentation = Some(text.clone());
        }
        if let Some(written) = &rules.unit {
            match Unit::parse(written.get_ref()) {
                Some(unit) if data_type.is_integer() || data_type.class() == Class::Real => entry.meaning_mut().unit = Some(unit),
                Some(_) => self.reject(place(written), format!("{address} is {data_type}, and only a number has a unit")),
                None => self.reject(place(written), "this takes a symbol, with or without a factor above 0, such as \"ms\" or \"0.1 °C\""),
            }
        }
        let width = data_type
            .bits()
            .filter(|_| data_type.is_integer())
            .unwrap_or(0);
        if let Some(first) = rules.choices.keys().next() {
            let Some(range) = data_type.range().filter(|_| (1..=32).contains(&width)) else {
                return self.reject(place(first), format!("{address} is {data_type}, and only an integer of at most 32 bits has choices"));
            };
            let named = self.named_numbers(&rules.choices, range.into_inner());
            entry.meaning_mut().choices = named
                .into_iter()
                .map(|(value, name)| Choice { name, value })
                .collect();
        }
        if let Some(first) = rules.bits.keys().next() {
            if width == 0 || !rules.choices.is_empty() {
                return self.reject(place(first), "only an integer without `choices` has `bits`");
            }
            let named = self.named_numbers(&rules.bits, (0, i128::from(width) - 1));
            entry.meaning_mut().bits = named
                .into_iter()
                .map(|(at, name)| Bits {
                    name,
                    position: at as u8,
                })
                .collect();
        }
    }

    fn named_numbers<T: Copy + Into<i128>>(
        &mut self,
        written: &BTreeMap<Spanned<String>, Spanned<T>>,
        (least, greatest): (i128, i128),
    ) -> BTreeMap<i128, String> {
        let (mut by_number, mut by_spelling) = (BTreeMap::<_, String>::new(), BTreeMap::new());
        for (key, number) in written {
            let (name, value) = (key.get_ref(), (*number.get_ref()).into());
            // A command line must be able to tell a name from a number, and from a list of names.
            let is_number = name.parse::<f64>().is_ok_and(f64::is_finite) || name.starts_with("0x");
            if is_number
                || name.trim() != name
                || name.is_empty()
                || name.contains([',', '|'])
                || name.contains(char::is_control)
            {
                self.reject(
                    place(key),
                    "a name is a word such as `too-hot`: no number, and without `,` or `|`",
                );
            } else if !(least..=greatest).contains(&value) {
                self.reject(
                    place(number),
                    format!("this takes a number from {least} to {greatest}"),
                );
            } else if let Some(other) = by_number.get(&value) {
                self.reject(
                    place(number),
                    format!("{value} is {} already", quoted(other)),
                );
            } else if let Some(other) = by_spelling
                .insert(snake_case(name), name)
                .filter(|it| it.is_ascii() && name.is_ascii())
            {
                self.reject(
                    place(key),
                    format!(
                        "this is too like {} to be told from it in code",
                        quoted(other)
                    ),
                );
            } else {
                by_number.insert(value, name.clone());
            }
        }
        by_number
    }
}
