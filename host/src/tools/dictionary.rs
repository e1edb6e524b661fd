//! A description as the bus tools use it: names, types, units and texts.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, LazyLock};

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::{Located, nearest, printable, quoted};
use edsmith_codegen::model::{Class, DataType, Description, Entry, Meaning, Value};
use edsmith_codegen::names::Names;
use edsmith_codegen::plan::{is_scaled, scaled_unit};
use edsmith_codegen::settings::sets_scale;
use edsmith_runtime::Address;
use edsmith_runtime::encoder::Units;

use super::{Error, value};

/// What is known of a node's entries, which is next to nothing without a device.
#[derive(Clone, Copy, Default)]
pub struct Dictionary<'a> {
    pub device: Option<&'a Device>,
}

/// A value with what the description says about it.
#[derive(Clone, Debug)]
pub struct Reading {
    pub address: Address,
    pub name: Option<String>,
    pub data_type: Option<DataType>,
    pub value: Value,
    pub quantity: Option<Quantity>,
    pub meaning: Option<Arc<Meaning>>,
}

#[derive(Clone, Debug)]
pub struct Quantity {
    pub value: f64,
    pub unit: String,
}

impl<'a> From<&'a Device> for Dictionary<'a> {
    fn from(device: &'a Device) -> Self {
        let device = Some(device);
        Self { device }
    }
}

impl<'a> Dictionary<'a> {
    pub fn description(self) -> &'a Description {
        static EMPTY: LazyLock<Description> = LazyLock::new(Description::default);
        self.device.and_then(Device::description).unwrap_or(&EMPTY)
    }

    /// The type in the description, or else the one that CiA 301 leaves no doubt about.
    pub fn data_type(self, address: Address) -> Option<DataType> {
        let standard = match (address.index(), address.subindex()) {
            (0x1008..=0x100A, 0) => Some(DataType::VISIBLE_STRING),
            (0x1010 | 0x1011, 1..) => Some(DataType::UNSIGNED32),
            (0x1017, 0) => Some(DataType::UNSIGNED16),
            _ => None,
        };
        let entry = self.description().entry(address);
        entry.map(|entry| entry.data_type).or(standard)
    }

    /// The entry's name, behind its object's if it is a part of one.
    pub fn name(self, address: Address) -> Option<String> {
        let object = self.description().objects.get(&address.index())?;
        let name = &object.entry(address.subindex())?.name;
        let stem = spelling(&object.name);
        let stands_alone = spelling(name).starts_with(stem.trim_end_matches('s'));
        Some(if stands_alone {
            name.clone()
        } else {
            format!("{}.{name}", object.name)
        })
    }

    /// The address and, if there is one, the name; safe for a terminal.
    pub fn label(self, address: Address) -> String {
        label(address, self.name(address).as_deref())
    }

    /// The entry of this name: its own, `Object.Entry`, or that of its constant in Rust.
    pub fn find(self, name: &str) -> Result<Address, Error> {
        let wanted = Some(spelling(name)).filter(|wanted| !wanted.is_empty());
        let in_rust = Names::of(self.description());
        let names_of = |entry: &Entry| {
            let object = &self.description().objects[&entry.address.index()];
            let in_rust = in_rust.entry(entry.address).map(spelling);
            let full = spelling(&format!("{}{}", object.name, entry.name));
            let is_only_element = object.entries.len() == 2 && entry.address.subindex() != 0;
            let whole = is_only_element.then(|| spelling(&object.name));
            [Some(spelling(&entry.name)), Some(full), in_rust, whole]
        };
        let entries = self.description().entries();
        let entries = entries.filter(|entry| wanted.is_some() && names_of(entry).contains(&wanted));
        let matches: Vec<_> = entries.map(|entry| entry.address).collect();
        let message = match matches[..] {
            [address] => return Ok(address),
            [] => {
                let names = || in_rust.entries().map(|(_, name)| name);
                let typed = name.replace(' ', "_").to_lowercase();
                let longer = || {
                    names()
                        .filter(|name| name.starts_with(&typed))
                        .min_by_key(|name| name.len())
                };
                let hint = match nearest(&typed, names()).or_else(longer) {
                    Some(near) => format!("did you mean {}?", quoted(near)),
                    None => "`edsmith show` lists the entries".to_owned(),
                };
                format!("no entry is named {}; {hint}", quoted(name))
            }
            _ => {
                let labels: Vec<_> = matches.iter().take(6).map(|&a| self.label(a)).collect();
                let more = if matches.len() > labels.len() {
                    ", ..."
                } else {
                    ""
                };
                format!("{} could be {}{more}", quoted(name), labels.join(", "))
            }
        };
        Err(Error::Usage(message))
    }

    /// What the entry's values mean. An encoder's scale goes before a unit that the file gives.
    pub fn meaning(self, address: Address, units: Option<Units>) -> Option<Arc<Meaning>> {
        let mut meaning = self
            .description()
            .entry(address)
            .and_then(|it| it.meaning.clone());
        if let Some(unit) = units.and_then(|units| scaled_unit(address, units)) {
            Arc::make_mut(meaning.get_or_insert_default()).unit = Some(unit);
        }
        meaning
    }

    pub fn reading(self, address: Address, value: Value, units: Option<Units>) -> Reading {
        let meaning = self.meaning(address, units);
        let quantity = meaning.as_ref().and_then(|it| {
            let unit = it.unit.as_ref()?;
            let amount = unit.amount(&value)?;
            // To the nanometre, which is an encoder's finest step.
            let value = if is_scaled(address) && units.is_some() {
                (amount * 1e6).round() / 1e6
            } else {
                amount
            };
            Some(Quantity {
                value,
                unit: unit.symbol.clone(),
            })
        });
        Reading {
            address,
            name: self.name(address),
            data_type: self.data_type(address),
            value,
            quantity,
            meaning,
        }
    }

    pub fn is_encoder(self) -> bool {
        self.units(&BTreeMap::new()).is_some()
    }

    /// An encoder's scale once these entries have these values.
    pub fn units(self, values: &BTreeMap<Address, i128>) -> Option<Units> {
        let mut device = self.device?.clone();
        let objects = device.eds.description.as_mut()?.objects.values_mut();
        for entry in objects.flat_map(|object| &mut object.entries) {
            if let Some(&value) = values
                .get(&entry.address)
                .filter(|_| sets_scale(entry.address))
            {
                let (value, span) = (Value::Integer(value), entry.span);
                entry.value = Some(Located { value, span });
            }
        }
        device.plan().ok()?.units()
    }

    /// The maker's meaning of an emergency.
    pub fn emergency_text(self, code: u16) -> Option<&'a str> {
        self.device?.emcy_text(code)
    }
}

/// What is left of a name without its case, blanks and punctuation.
fn spelling(name: &str) -> String {
    let letters = name.chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

fn label(address: Address, name: Option<&str>) -> String {
    match name {
        Some(name) => format!("{address} {}", printable(name)),
        None => address.to_string(),
    }
}

impl Reading {
    /// The value with its names or its quantity, or with its hex form where bits may matter.
    pub fn value_text(&self) -> String {
        let plain = value::plain(&self.value);
        let is_signed = self.data_type.is_some_and(|t| t.class() == Class::Signed);
        if let Some(names) = self.meaning.as_ref().and_then(|it| it.names(&self.value)) {
            return format!("{plain} ({})", printable(&names));
        }
        match (&self.value, &self.quantity) {
            (_, Some(Quantity { value, unit })) => format!("{plain} ({value} {})", printable(unit)),
            (Value::Integer(bits @ 10..), _) if !is_signed => format!("{plain} (0x{bits:X})"),
            (Value::Text(_), _) => format!("\"{plain}\""),
            _ => plain,
        }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = label(self.address, self.name.as_deref());
        write!(f, "{label} = {}", self.value_text())
    }
}
