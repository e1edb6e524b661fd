//! `--format table` and `--format markdown`.

use std::io::{self, Write};

use edsmith_codegen::diagnostic::printable;
use edsmith_codegen::markdown::escaped;

use super::View;

const HEADINGS: [&str; 10] = [
    "Entry", "Name", "Type", "Access", "PDO", "Default", "Low", "High", "Value", "Meaning",
];
/// A longer cell pushes the rest of its row aside, instead of widening its column.
const WIDEST_COLUMN: usize = 48;

/// The headings, then a row for each entry and for each object that has several.
fn rows(view: &View, indent: &str) -> Vec<Vec<String>> {
    let mut rows = vec![HEADINGS.map(String::from).to_vec()];
    for object in view.description.objects.values() {
        if object.has_subindices() {
            let mut row = vec![
                format!("{:04X}", object.index),
                printable(&object.name),
                object.kind.name().to_owned(),
            ];
            row.resize(HEADINGS.len(), String::new());
            rows.push(row);
        }
        let indent = if object.has_subindices() { indent } else { "" };
        for entry in &object.entries {
            let mut row = vec![
                entry.address.to_string(),
                format!("{indent}{}", printable(&entry.name)),
                entry.data_type.to_string(),
                entry.access.name().to_owned(),
                if entry.pdo_mappable { "yes" } else { "" }.to_owned(),
            ];
            let values =
                [&entry.default, &entry.low, &entry.high, &entry.value].map(|v| view.resolve(v));
            row.extend(values.map(|v| {
                v.map(|v| printable(&entry.display_in_words(&v)))
                    .unwrap_or_default()
            }));
            row.push(
                entry
                    .meaning
                    .as_ref()
                    .map(|it| printable(&it.legend().join(", ")))
                    .unwrap_or_default(),
            );
            rows.push(row);
        }
    }
    let is_used: Vec<_> = (0..HEADINGS.len())
        .map(|column| column == 0 || rows[1..].iter().any(|row| !row[column].is_empty()))
        .collect();
    for row in &mut rows {
        let mut is_used = is_used.iter();
        row.retain(|_| is_used.next() == Some(&true));
    }
    rows
}

pub fn plain(out: &mut impl Write, view: &View) -> io::Result<()> {
    let rows = rows(view, "  ");
    let width = |column: usize| {
        let widths = rows.iter().map(|row| row[column].chars().count());
        widths
            .filter(|&width| width <= WIDEST_COLUMN)
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    for row in &rows {
        let cells = row
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:width$}  "));
        writeln!(out, "{}", cells.collect::<String>().trim_end())?;
    }
    Ok(())
}

pub fn markdown(out: &mut impl Write, view: &View) -> io::Result<()> {
    for (number, row) in rows(view, "").iter().enumerate() {
        let cells: Vec<_> = row.iter().map(|cell| escaped(cell)).collect();
        writeln!(out, "| {} |", cells.join(" | "))?;
        if number == 0 {
            writeln!(out, "|{}", "---|".repeat(row.len()))?;
        }
    }
    Ok(())
}
