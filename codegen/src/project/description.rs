//! The crate's own copy of the description, with the options of `new` in its behaviour file.

use std::io;
use std::path::Path;

use edsmith_runtime::{Address, BitRate};
use toml_edit::{DocumentMut, Item, Value, value};

use super::{Error, Files};
use crate::behaviour::reference;
use crate::device::Device;
use crate::model::Notation;
use crate::plan::Plan;

const BEHAVIOUR: &str = "description/device.toml";
const IDENTITY: u16 = 0x1018;

/// What replaces the description's own values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Settings {
    pub node_id: Option<u8>,
    pub bit_rate: Option<BitRate>,
    pub vendor_id: Option<u32>,
    pub product_code: Option<u32>,
    pub revision: Option<u32>,
    pub serial_number: Option<u32>,
    pub bootloader: bool,
}

impl Settings {
    fn identity(&self) -> impl Iterator<Item = (Address, u32)> {
        let values = [
            self.vendor_id,
            self.product_code,
            self.revision,
            self.serial_number,
        ];
        let entry = |(sub, value): (u8, Option<u32>)| Some((Address::new(IDENTITY, sub), value?));
        (1..).zip(values).filter_map(entry)
    }
}

pub struct Carried {
    pub files: Files,
    /// The file that the macro gets.
    pub path: String,
    pub plan: Plan,
}

pub fn carry(device: &Device, as_it_is: &Plan, settings: &Settings) -> Result<Carried, Error> {
    check(as_it_is, settings)?;
    let has_behaviour = device.behaviour.is_some() || *settings != Settings::default();
    let (mut files, mut path, mut eds) = (Files::new(), BEHAVIOUR.to_owned(), None);
    if let Some(file) = &device.eds_file {
        // What a behaviour file builds on is not the device's own EDS, and must not look like it.
        let name = match has_behaviour {
            true => format!("base.{}.in", ending(device)),
            false => format!("device.{}", ending(device)),
        };
        path = format!("description/{name}");
        files.insert(path.clone(), file.bytes.clone());
        eds = Some(name);
    }
    if has_behaviour {
        path = BEHAVIOUR.into();
        files.insert(
            path.clone(),
            behaviour(device, eds.as_deref(), settings)?.into(),
        );
    }

    // The copy is read as the macro will read it, so that a crate that is written also builds.
    let read = |path: &Path| {
        let file = files.iter().find(|(name, _)| Path::new(name) == path);
        Ok(file.ok_or(io::ErrorKind::NotFound)?.1.clone())
    };
    let copy = Device::load(path.as_ref(), None, &read).map_err(|it| Error(it.to_string()))?;
    let plan = plan(&copy)?;
    Ok(Carried { files, path, plan })
}

/// The ending also says whether the file configures a node.
fn ending(device: &Device) -> &'static str {
    match device
        .description()
        .map(|it| (it.notation, it.is_configuration))
    {
        Some((Notation::Xml, false)) => "xdd",
        Some((Notation::Xml, true)) => "xdc",
        Some((_, true)) => "dcf",
        _ => "eds",
    }
}

fn plan(device: &Device) -> Result<Plan, Error> {
    device.plan().map_err(|unusable| {
        let reasons = Vec::from_iter(unusable.diagnostics.into_iter().map(|it| it.message));
        let reasons = reasons.join("; ");
        Error(format!("the options do not suit the device: {reasons}"))
    })
}

fn check(plan: &Plan, settings: &Settings) -> Result<(), Error> {
    let supported = |rate: &&BitRate| plan.tables().nmt.bit_rates & (1 << rate.index()) != 0;
    if let Some(rate) = settings.bit_rate.filter(|rate| !supported(&rate)) {
        let rates = BitRate::ALL.iter().filter(supported);
        let rates = Vec::from_iter(rates.map(|rate| rate.kbit().to_string())).join(", ");
        return Err(Error(format!(
            "the device does not support {rate}, only {rates} kbit/s"
        )));
    }
    match settings.identity().find(|it| plan.row(it.0).is_none()) {
        Some((address, _)) => Err(Error(format!("the device has no entry {address} to set"))),
        None => Ok(()),
    }
}

/// The behaviour file with its comments, for the one variant that is carried.
fn behaviour(device: &Device, eds: Option<&str>, settings: &Settings) -> Result<String, Error> {
    let text = device.behaviour.as_ref().map_or("", |it| &it.source.text);
    let mut file = (text.parse::<DocumentMut>()).map_err(|error| Error(error.to_string()))?;
    if let Some(eds) = eds {
        file["eds"] = value(eds);
    }
    let variants = file.get_mut("variants").and_then(Item::as_table_like_mut);
    if let (Some(variants), Some(name)) = (variants, &device.variant) {
        remove_where(variants, |other| other != name);
        if let Some(variant) = variants.get_mut(name).and_then(Item::as_table_like_mut) {
            variant.remove("eds");
            // A crate is the firmware of one node.
            variant.remove("twin-node-id");
        }
        file["variant"] = value(name);
    } else {
        file.remove("variants");
    }
    if let Some(node_id) = settings.node_id {
        file["node-id"] = value(i64::from(node_id));
    }
    if let Some(rate) = settings.bit_rate {
        file["bit-rate"] = value(i64::from(rate.kbit()));
    }
    if settings.bootloader {
        file["bootloader"] = value(true);
    }
    for (address, number) in settings.identity() {
        let number = format!("0x{number:08X}")
            .parse::<Value>()
            .map_err(|it| Error(it.to_string()))?;
        let subindex = address.subindex();
        let key = ["vendor-id", "product-code", "revision"].get(usize::from(subindex) - 1);
        if let Some(written) =
            key.and_then(|key| file.get_mut("device")?.as_table_like_mut()?.get_mut(key))
        {
            *written = value(number.clone());
            // `[values]` and variants would have the last word.
            if device
                .behaviour
                .as_ref()
                .is_some_and(|it| it.content.values.is_empty() && it.content.variants.is_empty())
            {
                continue;
            }
        }
        let values = file.entry("values").or_insert(toml_edit::table());
        if let Some(values) = values.as_table_like_mut() {
            remove_where(values, |key| {
                reference::address(key) == Some((IDENTITY, Some(subindex)))
            });
            values.insert(&format!("{IDENTITY:04X}:{subindex:02X}"), value(number));
        }
    }
    Ok(file.to_string())
}

fn remove_where(table: &mut dyn toml_edit::TableLike, is_unwanted: impl Fn(&str) -> bool) {
    let keys = Vec::from_iter(table.iter().map(|(key, _)| key.to_owned()));
    for key in keys.iter().filter(|key| is_unwanted(key)) {
        table.remove(key);
    }
}
