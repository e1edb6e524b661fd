//! Makes a firmware crate from a device and a board's templates.

mod board;
mod description;
mod name;
mod render;
mod sources;
mod write;

use std::collections::BTreeMap;

use edsmith_runtime::tables::{Geometry, STRING, Tables};
use serde_json::json;

pub use self::board::{Board, Templates};
pub use self::description::Settings;
pub use self::name::package_name;
pub use self::sources::Origin;
pub use self::write::{check_folder, write};
use crate::device::Device;

/// Contents by relative path, with `/` between folders.
pub type Files = BTreeMap<String, Vec<u8>>;

/// Why no crate can be made. It is always the call or the templates, never the device.
#[derive(Debug)]
pub struct Error(String);

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

pub struct Project<'a> {
    pub name: &'a str,
    /// A device that has a plan.
    pub device: &'a Device,
    pub board: &'a Board,
    pub settings: Settings,
    pub origin: Origin,
}

impl Project<'_> {
    /// Every file of the crate.
    pub fn files(&self) -> Result<Files, Error> {
        let description = description::carry(self.device, &self.settings)?;
        let tables = description.plan.tables();
        let manifest = &self.board.manifest;
        let (module, user_type) = match tables.encoder {
            Some(_) => ("sensor", "Sensor"),
            None => ("application", "App"),
        };
        let context = json!({
            "name": self.name,
            "board": self.board.name,
            "summary": manifest.summary,
            "target": manifest.target,
            "values": manifest.values,
            "version": env!("CARGO_PKG_VERSION"),
            "rust_version": env!("CARGO_PKG_RUST_VERSION"),
            "sources": self.origin.dependencies(),
            "carried": matches!(self.origin, Origin::Carried(_)),
            "description": description.path,
            "device_name": code_span(&self.device.name),
            "user": { "module": module, "type": user_type },
            "encoder": tables.encoder.is_some(),
            "rotary": tables.encoder.is_some_and(|it| it.geometry != Geometry::Linear),
            "channels": tables.channels.len(),
            "switches": tables.nmt.has_switches,
            "termination": tables.nmt.termination.exists(),
            "unique_serial": self.settings.serial_number.is_none(),
            "storage_kib": self.storage_kib(&tables)?,
        });
        let mut files = render::render(self.board, context)?;
        files.extend(self.origin.carried_files(files.get("Cargo.toml"))?);
        files.extend(description.files);
        Ok(files)
    }

    /// Two banks of whole pages, with room for the stored values to grow by a quarter.
    fn storage_kib(&self, tables: &Tables<'_>) -> Result<usize, Error> {
        let manifest = &self.board.manifest;
        let page_kib = manifest.page_kib.map_or(1, |kib| usize::from(kib.get()));
        let kib_for = |bytes: usize| 2 * page_kib * bytes.div_ceil(page_kib * 1024);
        let (needed, most) = (bank_bytes(tables), manifest.most_storage_kib);
        if let Some(most) = most.filter(|&most| kib_for(needed) > most) {
            return Err(Error(format!(
                "the device's stored values need {} KiB of flash, and the board `{}` has {most} KiB \
                 for them",
                kib_for(needed),
                self.board.name
            )));
        }
        Ok(kib_for(needed + needed / 4).min(most.unwrap_or(usize::MAX)))
    }
}

/// The most that a save can take of a bank. `docs/storage.md` has the layout.
fn bank_bytes(tables: &Tables<'_>) -> usize {
    const BANK_HEADER: usize = 64 + 1;
    const KEY: usize = 4;
    let stored = tables.entries.iter().zip(tables.groups);
    let stored = stored.filter(|&(_, &groups)| groups != 0);
    let records = stored.map(|(entry, _)| {
        let at = usize::from(entry.at);
        let size = match tables.image.get(at + 2..at + 4) {
            Some(&[low, high]) if entry.kind() == STRING => 2 + u16::from_le_bytes([low, high]),
            _ => entry.kind().size().into(),
        };
        KEY + usize::from(size)
    });
    BANK_HEADER + records.sum::<usize>()
}

/// Text as inline code in Markdown.
fn code_span(text: &str) -> String {
    let text = crate::diagnostic::printable(text);
    format!("`{}`", text.replace(['`', '|'], "_"))
}
