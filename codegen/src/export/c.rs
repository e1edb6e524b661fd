//! Writes a C header of addresses, types and choices.

use std::collections::HashSet;
use std::fmt::Write;

use super::Export;
use crate::model::{Class, DataType, Entry};
use crate::names::{Names, labels};

/// Text that cannot end its comment, start another, or form a trigraph.
fn comment(text: &str) -> String {
    let safe = |c: char| match c {
        '*' | '?' | '\\' => '_',
        _ => c,
    };
    format!(
        "/* {} */",
        super::ascii(text).chars().map(safe).collect::<String>()
    )
}

/// A type that holds the entry's, if that has a fixed size.
fn c_type(data_type: DataType) -> Option<String> {
    let bits = data_type.bits()?.max(8).next_power_of_two();
    Some(match data_type.class() {
        Class::Real if bits == 32 => "float".to_owned(),
        Class::Real => "double".to_owned(),
        Class::Signed => format!("int{bits}_t"),
        _ => format!("uint{bits}_t"),
    })
}

fn literal(number: i128) -> String {
    match number {
        // C has no negative literals, and 2147483648 is no `int`.
        -0x8000_0000 => "(-2147483647 - 1)".to_owned(),
        ..0 => format!("({number})"),
        0..=0x7FFF => number.to_string(),
        _ => format!("{number}u"),
    }
}

struct Header {
    text: String,
    taken: HashSet<String>,
}

impl Header {
    fn define(&mut self, name: &str, value: &str) {
        let mut name = name.to_ascii_uppercase();
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        let _ = writeln!(self.text, "#define {name} {value}");
    }

    fn address(&mut self, name: &str, entry: &Entry) {
        let unit = entry
            .meaning
            .as_ref()
            .and_then(|it| Some(format!(", in {}", it.unit.as_ref()?)));
        let title = format!(
            "{} {}: {}, {}{}",
            entry.address,
            entry.name,
            entry.data_type,
            entry.access.name(),
            unit.unwrap_or_default()
        );
        let _ = writeln!(self.text, "\n{}", comment(&title));
        if let Some(text) = entry
            .meaning
            .as_ref()
            .and_then(|it| it.documentation.as_ref())
        {
            let _ = writeln!(self.text, "{}", comment(text));
        }
        let upper = name.to_ascii_uppercase();
        let _ = writeln!(
            self.text,
            "#define {upper}_INDEX 0x{:04X}u",
            entry.address.index()
        );
        let _ = writeln!(
            self.text,
            "#define {upper}_SUBINDEX 0x{:02X}u",
            entry.address.subindex()
        );
        if let Some(c_type) = c_type(entry.data_type) {
            let _ = writeln!(self.text, "typedef {c_type} {name}_t;");
        }
    }

    fn values(&mut self, name: &str, entry: &Entry) {
        let Some(meaning) = &entry.meaning else {
            return;
        };
        let choices = meaning.named_choices();
        for (label, choice) in labels(choices.clone().map(|it| (it.name.as_str(), it.value)))
            .iter()
            .zip(choices)
        {
            self.define(&format!("{name}_{label}"), &literal(choice.value));
        }
        for (label, bit) in labels(
            meaning
                .bits
                .iter()
                .map(|it| (it.name.as_str(), it.position.into())),
        )
        .iter()
        .zip(&meaning.bits)
        {
            let suffix = if bit.position < 32 { "u" } else { "ull" };
            self.define(
                &format!("{name}_{label}"),
                &format!("0x{:X}{suffix}", 1_u64 << bit.position),
            );
        }
    }
}

impl Export<'_> {
    pub(super) fn c_header(&self) -> String {
        // The prefix keeps the names clear of those of <stdint.h>.
        let (names, prefix) = (Names::of(&self.description), format!("{}_od", self.stem()));
        let entries = self
            .description
            .entries()
            .filter_map(|it| Some((format!("{prefix}_{}", names.entry(it.address)?), it)));
        let entries: Vec<_> = entries.collect();
        let addresses = entries.iter().flat_map(|(name, _)| {
            ["INDEX", "SUBINDEX"].map(|end| format!("{}_{end}", name.to_ascii_uppercase()))
        });
        let guard = format!("{}_H", prefix.to_ascii_uppercase());
        let title = comment(&format!(
            "The object dictionary of {}. Written by edsmith.",
            self.product_name()
        ));
        let mut header = Header {
            text: format!("{title}\n#ifndef {guard}\n#define {guard}\n\n#include <stdint.h>\n\n"),
            taken: addresses.collect(),
        };
        for (name, part) in ["vendor_id", "product_code", "revision"]
            .into_iter()
            .zip(self.description.info.identity)
        {
            part.into_iter().for_each(|it| {
                header.define(&format!("{prefix}_{name}"), &format!("0x{:08X}u", it.value))
            });
        }
        for (name, entry) in &entries {
            header.address(name, entry);
            header.values(name, entry);
        }
        header.text + "\n#endif\n"
    }
}
