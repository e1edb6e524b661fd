//! The order in which devices accept their settings, by CiA 301 and CiA 406.

use std::collections::BTreeMap;

use edsmith_codegen::model::Value;
use edsmith_codegen::settings::{Kind, OPERATING_PARAMETERS, SCALING, Switch};
use edsmith_runtime::Address;

use super::pdo;
use super::session::Session;
use super::wanted::Values;
use crate::tools::Error;

pub(super) struct Group {
    kind: Kind,
    pub values: Values,
}

pub(super) fn groups(wanted: &Values, is_encoder: bool) -> Vec<Group> {
    let mut groups = BTreeMap::<Kind, Values>::new();
    for (&address, value) in wanted {
        let kind = Kind::of(address, is_encoder);
        groups
            .entry(kind)
            .or_default()
            .insert(address, value.clone());
    }
    let groups = groups.into_iter();
    groups
        .map(|(kind, values)| Group { kind, values })
        .collect()
}

/// Writes all that the device can be brought to take, and calls `advance` for each group that it took.
pub(super) fn write_all(
    session: &mut Session,
    mut groups: Vec<Group>,
    advance: &mut dyn FnMut(&Group),
) -> Result<(), Error> {
    // A value may be refused until another is in place, as a low limit above the old high one.
    loop {
        let before = groups.len();
        groups = write_each(session, groups, advance)?;
        if groups.len() == before && before > 1 {
            groups = write_while_all_are_off(session, groups, advance)?;
        }
        if groups.len() == before {
            return Ok(());
        }
    }
}

/// Gives back the groups that were refused.
fn write_each(
    session: &mut Session,
    groups: Vec<Group>,
    advance: &mut dyn FnMut(&Group),
) -> Result<Vec<Group>, Error> {
    let mut refused = Vec::new();
    for group in groups {
        if group.write(session)? {
            advance(&group);
        } else {
            refused.push(group);
        }
    }
    Ok(refused)
}

/// Services that swap their CAN-IDs, or the nodes that they watch, are in each other's way.
fn write_while_all_are_off(
    session: &mut Session,
    groups: Vec<Group>,
    advance: &mut dyn FnMut(&Group),
) -> Result<Vec<Group>, Error> {
    let mut switched_off = BTreeMap::new();
    for switch in groups.iter().filter_map(Group::own_switch) {
        if let Some(before) = session.read_integer(switch.address)? {
            session.prepare(switch.address, (switch.off)(before))?;
            switched_off.insert(switch.address, before);
        }
    }
    let refused = write_each(session, groups, advance)?;
    for switch in refused.iter().filter_map(Group::own_switch) {
        if let Some(&before) = switched_off.get(&switch.address) {
            session.prepare(switch.address, before)?;
        }
    }
    Ok(refused)
}

impl Group {
    /// Tells whether the device took all values.
    pub fn write(&self, session: &mut Session) -> Result<bool, Error> {
        match self.kind {
            Kind::Scale => write_scale(session, &self.values),
            Kind::Pdo(record) => pdo::write(session, record, &self.values),
            Kind::Single(address) | Kind::Preset(address) => {
                write_single(session, address, &self.values[&address])
            }
        }
    }

    /// The switch that is one of the values, so that writing them switches it on again.
    fn own_switch(&self) -> Option<Switch> {
        let mut switches = self.values.keys().filter_map(|&entry| Switch::of(entry));
        switches.find(|switch| self.values.contains_key(&switch.address))
    }
}

fn write_single(session: &mut Session, address: Address, value: &Value) -> Result<bool, Error> {
    if !session.differs(address, value)? {
        return session.write(address, value);
    }
    let Some(switch) = Switch::of(address) else {
        return session.write(address, value);
    };
    while_set(session, switch.address, switch.off, address, value)
}

/// Writes a value while another entry, or the same, is changed by `change`.
fn while_set(
    session: &mut Session,
    other: Address,
    change: fn(i128) -> i128,
    address: Address,
    value: &Value,
) -> Result<bool, Error> {
    let Some(before) = session.read_integer(other)? else {
        return session.write(address, value);
    };
    session.prepare(other, change(before))?;
    let is_taken = session.write(address, value)?;
    if other != address || !is_taken {
        session.prepare(other, before)?;
    }
    Ok(is_taken)
}

/// Encoders take a scale only while scaling is on.
fn write_scale(session: &mut Session, values: &Values) -> Result<bool, Error> {
    let mut is_taken = true;
    for (&address, value) in values {
        let needs_scaling = matches!(address.index(), 0x6001 | 0x6002);
        is_taken &= if needs_scaling && session.differs(address, value)? {
            let scaling_on = |parameters| parameters | SCALING;
            while_set(session, OPERATING_PARAMETERS, scaling_on, address, value)?
        } else {
            session.write(address, value)?
        };
    }
    Ok(is_taken)
}
