//! Changes a PDO as a whole or not at all.

use edsmith_codegen::model::Value;
use edsmith_codegen::model::pdo::{Direction, MAX_PDOS};
use edsmith_codegen::settings::Switch;
use edsmith_runtime::Address;
use edsmith_runtime::wire::cob_id;

use super::session::Session;
use super::wanted::Values;
use crate::tools::Error;

const NO_RTR: i128 = cob_id::NO_REMOTE as i128;
const EVENT_TIMER: u8 = 5;

/// Whether this is a mapping entry beyond the count, which has no effect.
pub(super) fn is_spare_slot(address: Address, wanted: &Values) -> bool {
    let count = wanted.get(&Address::new(address.index(), 0));
    let count = count.and_then(|count| count.integer(0));
    Direction::of_mapping(address.index()).is_some()
        && count.is_some_and(|count| i128::from(address.subindex()) > count)
}

/// A PDO's COB-ID with the bit that a device without remote frames insists on (CiA 301, 7.5.2.37).
pub(super) fn without_rtr(address: Address, value: &Value) -> Option<Value> {
    let is_cob_id = matches!(address.index(), 0x1400..=0x15FF | 0x1800..=0x19FF);
    let cob_id = value.integer(0).filter(|cob_id| cob_id & NO_RTR == 0)?;
    (is_cob_id && address.subindex() == 1).then_some(Value::Integer(cob_id | NO_RTR))
}

/// `record` is the index of the communication parameters. Tells whether the device took all.
pub(super) fn write(session: &mut Session, record: u16, wanted: &Values) -> Result<bool, Error> {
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

    // Most devices change the event timer on the fly.
    let timer = Address::new(record, EVENT_TIMER);
    let is_timer_or_same = |(&address, value)| address == timer || old.get(&address) == Some(value);
    if new.iter().all(is_timer_or_same)
        && (new.get(&timer)).map_or(Ok(true), |value| session.write(timer, value))?
    {
        return Ok(true);
    }
    let write = |session: &mut Session, address, value: &Value| {
        let fallback = without_rtr(address, value).filter(|_| pdo.had_no_rtr(&old));
        Ok(session.write(address, value)?
            || fallback.map_or(Ok(false), |value| session.write(address, &value))?)
    };
    if pdo.change(session, &old, &new, write)? {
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
    fn had_no_rtr(&self, old: &Values) -> bool {
        let cob_id = old.get(&self.cob_id).and_then(|value| value.integer(0));
        cob_id.is_some_and(|cob_id| cob_id & NO_RTR != 0)
    }

    /// Switches off only what `new` will switch on again.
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
        if let (Some(switch), Some(wanted)) = (Switch::of(self.cob_id), new.get(&self.cob_id)) {
            let cob_id = session.read_integer(self.cob_id)?.or(wanted.integer(0));
            session.prepare(self.cob_id, (switch.off)(cob_id.unwrap_or(0)))?;
        }
        let is_remapped = changed().any(|(address, _)| address.index() == self.count.index());
        if is_remapped && new.contains_key(&self.count) {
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
