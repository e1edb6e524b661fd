//! What a new crate leaves to its maker, and what the maker would not expect of it.

use edsmith_runtime::tables::{Analogue, Digital, Elements, Io};

use super::Project;
use crate::model::{Address, Entry};

/// The objects of a profile, without each logical device's type and error behaviour.
const PROFILE_AREA: std::ops::Range<u16> = 0x6000..0xA000;
const FIRST_OF_COMMUNICATION: u16 = 0x7FE;
const MOST_LISTED: usize = 12;

impl Project<'_> {
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let io = self
            .plan
            .tables()
            .profiles
            .io
            .filter(|_| !self.board.is_format_1());
        let notes = match io {
            Some(io) => [self.unserved_objects(&io), self.held_outputs(&io)],
            None => [self.unserved_profile(), None],
        };
        notes.into_iter().flatten()
    }

    fn unserved_profile(&self) -> Option<String> {
        let device_type = self.device.description()?.entry(Address::new(0x1000, 0))?;
        let profile = self.plan.start_value(device_type)?.integer(0)? as u16;
        let profiles = self.plan.tables().profiles;
        let why = match profile {
            0 | 301 => return None,
            _ if profiles.encoder.is_some() => return None,
            _ if profiles.io.is_some() => "a board of format 1 does not wire its pins",
            401 | 406 => "edsmith does not run it for this description",
            _ => "edsmith does not implement it",
        };
        Some(format!(
            "The profile CiA {profile} is left to you: {why}. Its objects are plain values.\n\
            Write their behaviour in src/application.rs, and the safe state in `on_fail_safe`."
        ))
    }

    fn entries(&self, elements: Elements) -> impl Iterator<Item = &Entry> {
        let rows = self
            .plan
            .tables()
            .rows
            .iter()
            .skip(elements.first_row.into());
        let rows = rows.take(elements.count.into());
        rows.filter_map(|row| self.device.description()?.entry(row.address()))
    }

    fn unserved_objects(&self, io: &Io) -> Option<String> {
        let served = io
            .digital
            .iter()
            .flatten()
            .chain(io.analogue)
            .chain([&io.digital_events]);
        let served = served.flat_map(|&elements| self.entries(elements));
        let served: Vec<_> = served.map(|entry| entry.address.index()).collect();
        let objects = self.device.description()?.objects.range(PROFILE_AREA);
        let indices = objects.map(|(&index, _)| index);
        let unserved =
            indices.filter(|it| !served.contains(it) && it % 0x800 < FIRST_OF_COMMUNICATION);
        Some(format!(
            "These objects of CiA 401 are left to you, as plain values that reach no pin: {}.",
            listed(unserved)?
        ))
    }

    fn held_outputs(&self, io: &Io) -> Option<String> {
        let start = |entry: &Entry| self.plan.start_value(entry)?.integer(0);
        let digital = io.digital[Digital::ErrorMode as usize]
            .iter()
            .flat_map(|&it| self.entries(it));
        let digital = digital.filter(|it| start(it) != it.data_type.range().map(|it| *it.end()));
        let analogue = self
            .entries(io.elements(Analogue::ErrorMode))
            .filter(|it| start(it) == Some(0));
        Some(format!(
            "warning: some outputs hold their level when the master is lost, by the defaults of {}.",
            listed(digital.chain(analogue).map(|entry| entry.address.index()))?
        ))
    }
}

fn listed(indices: impl Iterator<Item = u16>) -> Option<String> {
    let mut indices: Vec<_> = indices.map(|index| format!("{index:04X}h")).collect();
    indices.dedup();
    if indices.len() > MOST_LISTED {
        let more = indices.drain(MOST_LISTED..).count();
        indices.push(format!("and {more} more"));
    }
    (!indices.is_empty()).then(|| indices.join(", "))
}
