//! A device as it was ordered: with another length, or with other values as delivered.

use toml::Spanned;

use crate::device::Device;
use crate::model::{Address, Value};
use crate::plan::{self, Plan};
use crate::quantity::Quantity;

/// Entries that give the length in steps.
const LENGTHS: [Address; 2] = [Address::new(0x6002, 0), Address::new(0x650A, 3)];

#[derive(Clone, Debug, Default)]
pub struct Order {
    /// Such as `2500mm`.
    pub length: Option<String>,
    /// Entries with their values, as under `[delivered]`.
    pub delivered: Vec<(String, toml::Value)>,
}

impl Order {
    /// Takes `ENTRY=VALUE`, where the value is a number or in the entry's own words.
    pub fn deliver(&mut self, text: &str) -> Result<(), String> {
        let (entry, value) = text
            .split_once('=')
            .ok_or("a delivered value is written as ENTRY=VALUE, such as 2001=500")?;
        let number = crate::typed::integer(value).map(toml::Value::Integer);
        let value = number
            .or(value.parse().ok())
            .unwrap_or_else(|| value.into());
        self.delivered.push((entry.into(), value));
        Ok(())
    }

    /// Turns the `usual` plan of a device into that of this order. Only a rod takes the length.
    pub fn plan(&self, device: &Device, usual: Plan) -> Result<Plan, String> {
        let rod = usual.rod().zip(self.length.as_ref());
        let description = device.description();
        let Some(description) = description.filter(|_| rod.is_some() || !self.delivered.is_empty())
        else {
            return Ok(usual);
        };
        let (mut description, mut file) = (
            description.clone(),
            device.content().cloned().unwrap_or_default(),
        );
        for (entry, value) in &self.delivered {
            file.delivered
                .insert(unplaced(entry.clone()), unplaced(value.clone()));
        }
        if let Some(((usual_length, step), text)) = rod {
            let length =
                Quantity::parse(text).filter(|it| !it.is_angle && !it.is_rate && it.raw > 0);
            let length = length.ok_or("a length is above zero and in mm, such as 2500mm")?;
            file.encoder.length = Some(unplaced(text.clone()));
            let [old, new] =
                [usual_length, length.raw as u64].map(|it| Value::Integer((it / step).into()));
            for address in LENGTHS {
                let entry = description.entry_mut(address);
                let Some(entry) = entry.filter(|it| it.start_value() == Some(&old)) else {
                    continue;
                };
                if !entry.data_type.holds(&new) {
                    return Err(format!("{address} cannot hold the {new} steps of {text}"));
                }
                for start in [&mut entry.default, &mut entry.value].into_iter().flatten() {
                    start.value = new.clone();
                }
            }
        }
        let (plan, findings) = plan::build(&description, &file, device.chosen_variant());
        match findings.into_iter().next() {
            Some(finding) => Err(finding.message),
            None => plan.map_err(|finding| finding.message),
        }
    }
}

fn unplaced<T>(value: T) -> Spanned<T> {
    Spanned::new(0..0, value)
}
