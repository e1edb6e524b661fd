//! The course of one `apply`: write, mend, verify, date and store.

use std::collections::BTreeMap;

use edsmith_codegen::device::Device;
use edsmith_codegen::model::Value;
use edsmith_runtime::Address;

use super::session::Session;
use super::wanted::Values;
use super::wired::{self, Intent};
use super::{order, pdo};
use crate::tools::{Error, Progress, settings};

/// The date and time of the configuration. A device clears them at any other change, so they are
/// written last (CiA 301, 7.5.2.23).
const VERIFY_CONFIGURATION: u16 = 0x1020;

pub(super) fn run(
    session: &mut Session,
    device: &Device,
    wanted: Values,
    progress: Progress,
) -> Result<(), Error> {
    let (date, mut wanted): (Values, Values) =
        (wanted.into_iter()).partition(|(address, _)| address.index() == VERIFY_CONFIGURATION);
    let (total, mut done) = (3 * wanted.len(), 0);
    let mut advance = |values| {
        done += values;
        progress(done, total);
    };

    let mut intents = BTreeMap::new();
    let dumped = settings::dumped_values(device);
    for (&address, value) in &wanted {
        let original = dumped.get(&address).cloned().or(session.default(address));
        let intent = match session.differs(address, value)? {
            _ if original.as_ref() == Some(value) => Intent::Untouched,
            false => Intent::Kept,
            true => Intent::Changed,
        };
        intents.insert(address, intent);
        advance(1);
    }

    let groups = order::groups(&wanted, session.is_encoder());
    order::write_all(session, groups, &mut |group| advance(group.values.len()))?;
    for (follower, leader) in wired::settle(session, &wanted, &intents)? {
        wanted.remove(&follower);
        session.report.values -= 1;
        let reason = format!("it changes with {leader}, for which the file has a newer value");
        session.report.warn(follower, reason);
    }
    for (&address, value) in &wanted {
        verify(session, address, value, &wanted)?;
        advance(1);
    }
    progress(total, total);

    if !session.report.failed.is_empty() {
        let reason = "it would vouch for a configuration that is incomplete";
        let skipped = date.keys().map(|&address| (address, reason.to_owned()));
        session.report.skipped.extend(skipped);
        return Ok(());
    }
    for (&address, value) in &date {
        session.write(address, value)?;
    }
    for (&address, value) in &date {
        verify(session, address, value, &date)?;
    }
    if session.report.failed.is_empty() {
        session.store_if_asked()?;
    }
    Ok(())
}

/// Reports the value as failed unless the device has it.
fn verify(
    session: &mut Session,
    address: Address,
    value: &Value,
    wanted: &Values,
) -> Result<(), Error> {
    let held = session.read(address)?;
    if held.as_ref() == Some(value) || pdo::is_spare_slot(address, wanted) {
        return Ok(());
    }
    let reason = match (session.refusal(address), held) {
        (None, held @ Some(_)) if held == pdo::without_rtr(address, value) => {
            let reason = "the node keeps bit 30 set, since it answers no remote frames";
            session.report.departures.push((address, reason.to_owned()));
            return Ok(());
        }
        (Some(refusal), _) => refusal.to_owned(),
        (None, Some(held)) => format!(
            "it reads back as {}, not {}",
            session.shown(address, held),
            session.shown(address, value.clone())
        ),
        (None, None) if session.is_readable(address) => "it cannot be read back".to_owned(),
        (None, None) => return Ok(()),
    };
    session.report.failed.push((address, reason));
    Ok(())
}
