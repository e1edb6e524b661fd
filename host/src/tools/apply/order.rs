//! The order in which devices accept their settings, by CiA 301 and CiA 406.

use std::collections::BTreeMap;

use edsmith_codegen::model::Value;
use edsmith_codegen::model::pdo::{Direction, MAX_PDOS};
use edsmith_runtime::Address;

use super::session::Session;
use super::wanted::Values;
use crate::tools::Error;

const INVALID: i128 = 1 << 31;
const PRODUCER: i128 = 1 << 30;
const SYNC_PERIOD: Address = Address::new(0x1006, 0);
const OPERATING_PARAMETERS: Address = Address::new(0x6000, 0);
const SCALING: i128 = 1 << 2;

/// Values that are written together. The variants stand in the order of writing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// An encoder's direction and scale, whose change may reset its other settings.
    Scale,
    Single(Address),
    /// By the index of its communication record.
    Pdo(u16),
    /// It sets the position in the scale that is in force by then.
    Preset(Address),
}

pub(super) struct Group {
    kind: Kind,
    pub values: Values,
}

pub(super) fn groups(wanted: &Values, is_encoder: bool) -> Vec<Group> {
    let mut groups = BTreeMap::<Kind, Values>::new();
    for (&address, value) in wanted {
        let kind = match address.index() {
            index @ 0x1400..=0x1BFF => Kind::Pdo(index & !MAX_PDOS),
            0x6000..=0x6002 | 0x6005 if is_encoder => Kind::Scale,
            0x6003 | 0x6009 | 0x6010 if is_encoder => Kind::Preset(address),
            _ => Kind::Single(address),
        };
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

/// Whether this is a mapping entry beyond the count, which has no effect.
pub(super) fn is_spare_slot(address: Address, wanted: &Values) -> bool {
    let count = wanted.get(&Address::new(address.index(), 0));
    let count = count.and_then(|count| count.integer(0));
    Direction::of_mapping(address.index()).is_some()
        && count.is_some_and(|count| i128::from(address.subindex()) > count)
}

impl Group {
    /// Tells whether the device took all values.
    pub fn write(&self, session: &mut Session) -> Result<bool, Error> {
        match self.kind {
            Kind::Scale => write_scale(session, &self.values),
            Kind::Pdo(record) => write_pdo(session, record, &self.values),
            Kind::Single(address) | Kind::Preset(address) => {
                write_single(session, address, &self.values[&address])
            }
        }
    }
}

/// Some entries change only while their service is switched off.
fn write_single(session: &mut Session, address: Address, value: &Value) -> Result<bool, Error> {
    let (switch, off): (_, fn(i128) -> i128) = match (address.index(), address.subindex()) {
        (0x1005 | 0x1012, 0) => (address, |cob_id| cob_id & !PRODUCER),
        (0x1014, 0) | (0x1201..=0x12FF, 1 | 2) => (address, |cob_id| cob_id | INVALID),
        (0x1015, 0) => (Address::new(0x1014, 0), |cob_id| cob_id | INVALID),
        (0x1019, 0) => (SYNC_PERIOD, |_| 0),
        _ => return session.write(address, value),
    };
    if !session.differs(address, value)? {
        return Ok(true);
    }
    let Some(before) = session.read_integer(switch)? else {
        return session.write(address, value);
    };
    session.prepare(switch, off(before))?;
    let is_taken = session.write(address, value)?;
    if switch != address || !is_taken {
        session.prepare(switch, before)?;
    }
    Ok(is_taken)
}

/// Encoders take a scale only while scaling is on.
fn write_scale(session: &mut Session, values: &Values) -> Result<bool, Error> {
    let mut is_taken = true;
    for (&address, value) in values {
        let needs_scaling = matches!(address.index(), 0x6001 | 0x6002);
        let mut parameters = None;
        if needs_scaling && session.differs(address, value)? {
            parameters = session.read_integer(OPERATING_PARAMETERS)?;
        }
        if let Some(parameters) = parameters {
            session.prepare(OPERATING_PARAMETERS, parameters | SCALING)?;
        }
        is_taken &= session.write(address, value)?;
        if let Some(parameters) = parameters {
            session.prepare(OPERATING_PARAMETERS, parameters)?;
        }
    }
    Ok(is_taken)
}

/// A PDO is changed as a whole or not at all.
fn write_pdo(session: &mut Session, record: u16, wanted: &Values) -> Result<bool, Error> {
    let pdo = Pdo {
        cob_id: Address::new(record, 1),
        count: Address::new(record + MAX_PDOS, 0),
    };
    let mut old = Values::new();
    for &address in wanted.keys().chain([&pdo.cob_id, &pdo.count]) {
        old.extend(session.read(address)?.map(|value| (address, value)));
    }
    let mut new = old.clone();
    new.extend(wanted.clone());
    if pdo.change(session, &old, &new, Session::write)? {
        return Ok(true);
    }
    let put_back = |session: &mut Session, address, value: &Value| {
        let integer = value.integer(0).unwrap_or(0);
        session.prepare(address, integer).map(|()| true)
    };
    pdo.change(session, &new, &old, put_back)?;
    Ok(false)
}

struct Pdo {
    cob_id: Address,
    count: Address,
}

impl Pdo {
    fn change<'a, 'b>(
        &self,
        session: &mut Session<'a, 'b>,
        old: &Values,
        new: &Values,
        write: impl Fn(&mut Session<'a, 'b>, Address, &Value) -> Result<bool, Error>,
    ) -> Result<bool, Error> {
        let changed = || {
            new.iter()
                .filter(|&(address, value)| old.get(address) != Some(value))
        };
        let is_mapping = |address: &Address| address.index() == self.count.index();
        // The event timer is the one parameter that every device changes on the fly.
        let needs_pause =
            changed().any(|(address, _)| is_mapping(address) || address.subindex() != 5);
        if needs_pause && let Some(cob_id) = session.read_integer(self.cob_id)? {
            session.prepare(self.cob_id, cob_id | INVALID)?;
        }
        if changed().any(|(address, _)| is_mapping(address)) {
            session.prepare(self.count, 0)?;
        }
        let last = [self.count, self.cob_id];
        let first = changed().filter(|(address, _)| !last.contains(address));
        for (&address, value) in first.chain(last.iter().filter_map(|a| new.get_key_value(a))) {
            if !write(session, address, value)? && !is_spare_slot(address, new) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
