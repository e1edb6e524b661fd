//! The frames that a device sends and takes as delivered: its PDOs and its EMCYs.

use super::Export;
use crate::model::pdo::{Direction, INVALID, MAX_PDOS, Mapped};
use crate::model::{Address, Value};

pub(super) struct Pdo<'a> {
    pub direction: Direction,
    /// As in `TPDO1`.
    pub name: String,
    pub record: u16,
    pub cob_id: &'a Value,
    pub mapped: Mapped<'a>,
}

impl Pdo<'_> {
    pub fn is_on(&self) -> bool {
        self.cob_id.integer(1).is_some_and(|it| it & INVALID == 0)
    }
}

impl Export<'_> {
    /// Those that map something, TPDOs first.
    pub(super) fn pdos(&self) -> Vec<Pdo<'_>> {
        let all = [Direction::Transmit, Direction::Receive]
            .into_iter()
            .flat_map(|it| (0..MAX_PDOS).map(move |slot| (it, slot)));
        all.filter_map(|(direction, slot)| self.pdo(direction, slot))
            .collect()
    }

    fn pdo(&self, direction: Direction, slot: u16) -> Option<Pdo<'_>> {
        let (description, record) = (&self.description, direction.communication(slot));
        let cob_id = description.entry(Address::new(record, 1))?.start_value()?;
        let name = format!("{}{}", direction.name(), slot + 1);
        Some(Pdo {
            direction,
            name,
            record,
            cob_id,
            mapped: Mapped::of(description, direction, slot)?,
        })
    }

    /// The error codes that the runtime sends by itself, each with its bits of 1001h and its cause.
    pub(super) fn emergencies(&self) -> Vec<(u16, u8, String)> {
        let tables = self.plan.tables();
        if !tables.emcy.cob_id.exists() {
            return Vec::new();
        }
        let mut errors = vec![(0, 0, "an error has ended".to_owned())];
        for reaction in tables.reactions {
            let (code, register) = (
                reaction.error.code,
                reaction.error.register & tables.emcy.register_mask,
            );
            let names = self.plan.names_of(reaction.when);
            let names = names.collect::<Vec<_>>().join(", ");
            let text = self.device.emcy_text(code).or(reaction.error.meaning());
            errors.push((
                code,
                register,
                text.map_or(names.clone(), |text| format!("{text} ({names})")),
            ));
        }
        let of_encoder = tables
            .profiles
            .encoder
            .into_iter()
            .flat_map(|it| [it.cam_emcy, it.area_emcy]);
        errors.extend(
            of_encoder
                .flatten()
                .filter_map(|code| Some((code, 0, self.device.emcy_text(code)?.to_owned()))),
        );
        errors.sort();
        errors
    }
}
