//! Makes a firmware crate from a device and a board's templates.

mod board;
mod bootloader;
mod checksums;
mod description;
mod name;
mod notes;
mod render;
mod sources;
mod storage;
mod upgrade;
mod write;

use std::collections::BTreeMap;

use edsmith_runtime::Address;
use edsmith_runtime::tables::{Analogue, Digital, Geometry, Tables};
use serde_json::json;

pub use self::board::{Board, Templates};
pub use self::description::Settings;
pub use self::name::package_name;
pub use self::sources::Origin;
pub use self::upgrade::{Libraries, Upgrade, upgrade};
pub use self::write::{check_folder, write};
use crate::device::Device;
use crate::plan::Plan;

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
    pub device: &'a Device,
    pub plan: &'a Plan,
    pub board: &'a Board,
    pub settings: Settings,
    pub origin: Origin,
    /// The flash for saved values, in place of what suits the description.
    pub storage_kib: Option<usize>,
    /// The PEM file of the key that updates must be signed for.
    pub public_key: Option<String>,
}

impl Project<'_> {
    /// Every file of the crate, and what its maker should be told.
    pub fn files(&self) -> Result<(Files, Vec<String>), Error> {
        let description = description::carry(self.device, self.plan, &self.settings)?;
        let tables = description.plan.tables();
        let manifest = &self.board.manifest;
        let (module, user_type) = match tables.profiles.encoder {
            Some(_) => ("sensor", "Sensor"),
            None => ("application", "App"),
        };
        let storage_kib = storage::kib(self.board, &tables, self.storage_kib)?;
        let has_key = self.public_key.is_some();
        let bootloader = match description.plan.updatable_product() {
            Some(_) => bootloader::context(self.board, storage_kib, has_key)?,
            None if has_key => return Err(Error("a public key needs --bootloader".into())),
            None => false.into(),
        };
        let of_updates = bootloader::notes(&bootloader, description.plan.updatable_product());
        let notes = self.notes().chain(of_updates).collect();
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
            "encoder": tables.profiles.encoder.is_some(),
            "rotary": tables.profiles.encoder.is_some_and(|it| it.geometry != Geometry::Linear),
            "position": position(&description.plan),
            "channels": tables.profiles.encoder.map_or(0, |it| it.channels.len()),
            "io": tables.profiles.io.is_some(),
            "pins": pins(&tables),
            "switches": tables.nmt.has_switches,
            "termination": tables.nmt.termination.exists(),
            "unique_serial": self.settings.serial_number.is_none(),
            "storage_kib": storage_kib,
            "bootloader": bootloader,
        });
        let mut files = render::render(self.board, context)?;
        files.extend(self.origin.carried_files(files.get("Cargo.toml"))?);
        files.extend(description.files);
        let key = self.public_key.clone();
        files.extend(key.map(|pem| ("board/public-key.pem".into(), pem.into())));
        Ok((files, notes))
    }
}

/// The lengths of an I/O module's lists of levels.
fn pins(tables: &Tables<'_>) -> serde_json::Value {
    let groups = |object| tables.profiles.io.map_or(0, |io| io.groups(object));
    let channels = |object| tables.profiles.io.map_or(0, |io| io.channels(object));
    json!({
        "input_bytes": groups(Digital::Input),
        "output_bytes": groups(Digital::Output),
        "analogue_inputs": channels(Analogue::Input),
        "analogue_outputs": channels(Analogue::Output),
    })
}

/// The index and sub-index of an encoder's position, as the bytes of an SDO request.
fn position(plan: &Plan) -> Option<String> {
    plan.tables().profiles.encoder?;
    let mut candidates = [Address::new(0x6020, 1), Address::new(0x6004, 0)].into_iter();
    let address = candidates.find(|&it| plan.row(it).is_some())?;
    let [low, high] = address.index().to_le_bytes();
    Some(format!("{low:02X}{high:02X}{:02X}", address.subindex()))
}

/// Text as inline code in Markdown.
fn code_span(text: &str) -> String {
    let text = crate::diagnostic::printable(text);
    format!("`{}`", text.replace(['`', '|'], "_"))
}
