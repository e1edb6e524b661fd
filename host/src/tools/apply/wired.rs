//! Mends the values that a later write has changed.
//!
//! A write may reset another entry, and then that one is simply written again. But two entries may
//! also be one value, as an encoder's 6200h and 1800h:05 are. A dump of which only one was edited
//! then contradicts itself, and the edit must win.

use std::collections::BTreeMap;

use edsmith_codegen::model::Value;
use edsmith_runtime::Address;

use super::order;
use super::session::Session;
use super::wanted::Values;
use crate::tools::Error;

/// How surely a value of the file is meant: the later variants win.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Intent {
    /// It is what was dumped, or else the default.
    Untouched,
    /// It is not, but the device had it.
    Kept,
    Changed,
}

/// Gives each entry whose value has had to give way, with the entry that it follows.
pub(super) fn settle(
    session: &mut Session,
    wanted: &Values,
    intents: &BTreeMap<Address, Intent>,
) -> Result<BTreeMap<Address, Address>, Error> {
    let mut followers = BTreeMap::new();
    let order = order::groups(wanted, session.is_encoder());
    for (&address, value) in order.iter().flat_map(|group| &group.values) {
        if followers.contains_key(&address) || !session.was_disturbed(address, value)? {
            continue;
        }
        let mut intact = Vec::new();
        for (&other, value) in wanted {
            if session.has_written(other) && !session.differs(other, value)? {
                intact.push((other, value));
            }
        }
        rewrite(session, address, value)?;
        for (other, value) in intact {
            if !session.differs(other, value)? {
                continue;
            }
            if intents[&other] < intents[&address] {
                followers.insert(other, address);
                continue;
            }
            rewrite(session, other, value)?;
            if intents[&other] > intents[&address] && session.differs(address, &wanted[&address])? {
                followers.insert(address, other);
            }
        }
    }
    Ok(followers)
}

fn rewrite(session: &mut Session, address: Address, value: &Value) -> Result<(), Error> {
    let values = Values::from([(address, value.clone())]);
    let groups = order::groups(&values, session.is_encoder());
    order::write_all(session, groups, &mut |_| {})
}
