//! The list by which `upgrade` tells the files that edsmith wrote from those that have been edited.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::{Component, Path};

use super::Files;

pub const FILE: &str = "checksums.txt";
/// The first release wrote no list. This is the one that it would have written.
pub const OF_FIRST_RELEASE: &str = include_str!("first-release.txt");

const VERSION: &str = env!("CARGO_PKG_VERSION");
const PREAMBLE: &str = "# What edsmith wrote here, so that `edsmith upgrade` can tell your edits.";

/// The 64-bit FNV-1a hash. It passes over carriage returns, which git may add or remove.
pub fn of(bytes: &[u8]) -> u64 {
    let mix = |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
    let bytes = bytes.iter().filter(|&&byte| byte != b'\r');
    bytes.fold(0xCBF2_9CE4_8422_2325, mix)
}

pub fn list(files: &Files) -> Vec<u8> {
    let mut text = format!("{PREAMBLE}\nversion {VERSION}\n");
    for (path, bytes) in files {
        let _ = writeln!(text, "{:016x} {path}", of(bytes));
    }
    text.into()
}

pub struct Checksums(BTreeMap<String, BTreeSet<u64>>);

impl Checksums {
    /// The error is to follow the name of the file.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut sums = BTreeMap::<_, BTreeSet<_>>::new();
        for (number, line) in (1..).zip(text.lines()) {
            match line.split_once(' ') {
                _ if line.is_empty() || line.starts_with('#') => {}
                Some(("version", version)) if numbers(version) > numbers(VERSION) => {
                    return Err(format!(" is from a later edsmith than this {VERSION}"));
                }
                Some(("version", _)) => {}
                entry => {
                    let (path, sum) = entry.and_then(parse_entry).ok_or_else(|| {
                        format!(", line {number}: expected a checksum, and a path in its folder")
                    })?;
                    sums.entry(path.into()).or_default().insert(sum);
                }
            }
        }
        Ok(Self(sums))
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn has(&self, path: &str, sum: u64) -> bool {
        self.0.get(path).is_some_and(|sums| sums.contains(&sum))
    }
}

/// `upgrade` removes what the list names, so a path must not lead out of the copy.
fn parse_entry<'a>((sum, path): (&str, &'a str)) -> Option<(&'a str, u64)> {
    let is_inside = (Path::new(path).components()).all(|it| matches!(it, Component::Normal(_)));
    Some((path, u64::from_str_radix(sum, 16).ok()?)).filter(|_| is_inside && !path.is_empty())
}

fn numbers(version: &str) -> Vec<u64> {
    version.split('.').map_while(|it| it.parse().ok()).collect()
}
