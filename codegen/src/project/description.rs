//! The crate's own copy of the description, with the options of `new` in its behaviour file.

use std::io;
use std::path::Path;

use edsmith_runtime::{Address, BitRate};
use toml_edit::{DocumentMut, Item, Value, value};

use super::{Error, Files};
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

pub fn carry(device: &Device, settings: &Settings) -> Result<Carried, Error> {
    check(&plan(device)?, settings)?;
    // The ending says whether the file configures a node.
    let is_configuration = device.description().is_some_and(|it| it.is_configuration);
    let eds = match (device.description().map(|it| it.notation), is_configuration) {
        (Some(Notation::Xml), false) => "device.xdd",
        (Some(Notation::Xml), true) => "device.xdc",
        (_, false) => "device.eds",
        (_, true) => "device.dcf",
    };
    let mut path = format!("description/{eds}");
    let mut files = Files::from([(path.clone(), device.eds_file.bytes.clone())]);
    if device.behaviour.is_some() || *settings != Settings::default() {
        path = BEHAVIOUR.into();
        files.insert(path.clone(), behaviour(device, eds, settings)?.into());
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
fn behaviour(device: &Device, eds: &str, settings: &Settings) -> Result<String, Error> {
    let text = device.behaviour.as_ref().map_or("", |it| &it.source.text);
    let mut file = (text.parse::<DocumentMut>()).map_err(|error| Error(error.to_string()))?;
    file["eds"] = value(eds);
    let variants = file.get_mut("variants").and_then(Item::as_table_like_mut);
    if let (Some(variants), Some(name)) = (variants, &device.variant) {
        remove_where(variants, |other| other != name);
        if let Some(variant) = variants.get_mut(name).and_then(Item::as_table_like_mut) {
            variant.remove("eds");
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
    for (address, number) in settings.identity() {
        let values = file.entry("values").or_insert(toml_edit::table());
        if let Some(values) = values.as_table_like_mut() {
            remove_where(values, |key| entry_of(key) == Some(address));
            let number = format!("0x{number:08X}").parse::<Value>();
            let key = format!("{IDENTITY:04X}:{:02X}", address.subindex());
            values.insert(&key, value(number.map_err(|it| Error(it.to_string()))?));
        }
    }
    Ok(file.to_string())
}

fn entry_of(key: &str) -> Option<Address> {
    let (index, sub) = key.split_once(':')?;
    let hex = |digits: &str| {
        let digits = digits.trim().trim_start_matches("0x").trim_end_matches('h');
        u16::from_str_radix(digits, 16).ok()
    };
    Some(Address::new(hex(index)?, hex(sub)?.try_into().ok()?))
}

fn remove_where(table: &mut dyn toml_edit::TableLike, is_unwanted: impl Fn(&str) -> bool) {
    let keys = Vec::from_iter(table.iter().map(|(key, _)| key.to_owned()));
    for key in keys.iter().filter(|key| is_unwanted(key)) {
        table.remove(key);
    }
}
