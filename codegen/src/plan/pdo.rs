//! Binds the PDOs to their records, and says what they may carry.

use edsmith_runtime::tables::{self as rt, Role, Trigger};

use super::Planner;
use crate::behaviour::{schema, span_of};
use crate::model::Address;
use crate::model::pdo::{Direction, MAX_PDOS};

const MOST_SLOTS: usize = 64;

impl Planner<'_> {
    /// Gives the options, and how many fields all mappings can have together.
    pub(super) fn pdos(&mut self, is_encoder: bool) -> (rt::PdoOptions, u16) {
        let (behaviour, mut fields) = (self.behaviour, 0);
        let bitwise = matches!(self.description.info.granularity, Some(1..8));
        for cell in self
            .cells
            .iter_mut()
            .filter(|cell| cell.flags & (rt::TX | rt::RX) != 0)
        {
            if cell.kind == rt::STRING || (bitwise && cell.is_integer()) {
                cell.flags |= rt::PART;
            }
        }
        for direction in [Direction::Transmit, Direction::Receive] {
            for slot in 0..MAX_PDOS {
                let Some(pdo) = self.pdo(direction, slot, fields, is_encoder) else {
                    continue;
                };
                fields += u16::from(pdo.slots);
                match direction {
                    Direction::Transmit => self.lists.tpdos.push(pdo),
                    Direction::Receive => self.lists.rpdos.push(pdo),
                }
            }
        }
        for number in behaviour.tpdo.keys() {
            if !self
                .lists
                .tpdos
                .iter()
                .any(|pdo| pdo.number.to_string() == *number.get_ref())
            {
                self.reject(
                    span_of(number),
                    "the EDS has no TPDO of this number; they count from 1",
                );
            }
        }
        let options = rt::PdoOptions {
            shifts: self.needs_shifting(),
            remote_frames: behaviour.pdo.remote_frames.unwrap_or(true),
            send_on_start: behaviour.pdo.send_on_start.unwrap_or(true),
            type_252_as_253: behaviour.pdo.type_252_as_253,
            type_0_on_every_sync: behaviour.pdo.type_0_on_every_sync,
        };
        (options, fields)
    }

    fn needs_shifting(&self) -> bool {
        let mut mappable = self
            .cells
            .iter()
            .filter(|cell| cell.flags & (rt::TX | rt::RX) != 0);
        let has_gaps = self.lists.tpdos.iter().any(|pdo| pdo.dummies != 0);
        has_gaps
            || mappable.any(|cell| {
                cell.flags & rt::PART != 0
                    || cell.kind == rt::BOOL
                    || cell.constant
                    || cell.kind.size() > 4
            })
    }

    fn pdo(
        &mut self,
        direction: Direction,
        slot: u16,
        first_field: u16,
        is_encoder: bool,
    ) -> Option<rt::Pdo> {
        let (record, mapping) = (direction.communication(slot), direction.mapping(slot));
        let (cob_id, count) = (self.integer(record, 1)?, self.integer(mapping, 0)?);
        let unit = self.lists.tpdos.len() + self.lists.rpdos.len();
        let transmits = direction == Direction::Transmit;

        let mut slots = self.elements(mapping);
        slots.truncate(MOST_SLOTS);
        let mut dummies = 0;
        for &position in slots.iter().take(self.cells[count].start_number() as usize) {
            dummies |= self.permit(self.cells[position].start_number() as u32, direction);
        }
        if !transmits {
            let allowed = self
                .description
                .info
                .dummies
                .iter()
                .filter(|dummy| dummy.0 < 8);
            dummies = allowed.fold(dummies, |mask, dummy| mask | 1 << dummy.0);
        }
        self.claim_at(Some(count), Role::MappingCount, unit);
        for &position in &slots {
            self.claim_at(Some(position), Role::MappingSlot, unit);
        }

        let of_transmitter = |subindex| self.integer(record, subindex).filter(|_| transmits);
        let (inhibit_time, sync_start) = (of_transmitter(3), of_transmitter(6));
        let cyclic_timer = self
            .integer(0x6200, 0)
            .filter(|_| is_encoder && transmits && slot == 0);
        let event_timer = self.integer(record, 5).or(cyclic_timer);
        let [type_254, type_255] = self.triggers(slot + 1, is_encoder);
        Some(rt::Pdo {
            number: slot + 1,
            cob_id: self.claim_at(Some(cob_id), Role::PdoCobId, unit),
            transmission_type: self.claim_at(self.integer(record, 2), Role::PdoType, unit),
            inhibit_time: self.claim_at(inhibit_time, Role::PdoSetting, unit),
            event_timer: self.claim_at(event_timer, Role::PdoTimer, unit),
            sync_start: self.claim_at(sync_start, Role::PdoSetting, unit),
            count: self.cells[count].slot(),
            count_is_writable: self.cells[count].is_writable(),
            is_remappable: slots
                .iter()
                .chain([&count])
                .any(|&it| self.cells[it].is_writable()),
            mapping: count as u16,
            slots: slots.len() as u8,
            first_field,
            dummies,
            can_be_invalidated: self.cells[cob_id].is_writable(),
            type_254,
            type_255,
        })
    }

    /// Lets a default mapping work even where the file forgets to allow it. Gives a dummy's bit.
    fn permit(&mut self, mapping: u32, direction: Direction) -> u8 {
        let (address, bits) = (Address::of_mapping(mapping), mapping as u8);
        if address.index() < 8 {
            return (1 << address.index()) & !1;
        }
        let cell = self
            .position(address)
            .map(|position| &mut self.cells[position]);
        if let Some(cell) = cell.filter(|cell| cell.kind != rt::DOMAIN) {
            cell.flags |= if direction == Direction::Transmit {
                rt::TX
            } else {
                rt::RX
            };
            if cell.kind == rt::STRING || (cell.kind != rt::BOOL && bits < cell.kind.size() * 8) {
                cell.flags |= rt::PART;
            }
        }
        0
    }

    fn triggers(&self, number: u16, is_encoder: bool) -> [Trigger; 2] {
        let (all, own) = (
            &self.behaviour.pdo,
            self.behaviour.tpdo.get(number.to_string().as_str()),
        );
        let choices = [
            own.and_then(|own| own.type_254).or(all.type_254),
            own.and_then(|own| own.type_255).or(all.type_255),
        ];
        choices.map(|choice| match choice {
            Some(schema::Trigger::Timer) => Trigger::Timer,
            Some(schema::Trigger::Change) => Trigger::Change,
            Some(schema::Trigger::ChangeWithoutTimer) => Trigger::ChangeWithoutTimer,
            Some(schema::Trigger::Measurement) => Trigger::Measurement,
            // A moving encoder changes with every sample, which would make its timer pointless.
            None if is_encoder => Trigger::ChangeWithoutTimer,
            None => Trigger::Change,
        })
    }
}
