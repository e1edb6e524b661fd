//! Binds the PDOs to their records, and says what they may carry.

use edsmith_runtime::tables::{self as rt, Role, Trigger};

use super::cells::Cell;
use super::{Placed, Planner};
use crate::behaviour::{schema, span_of};
use crate::model::Address;
use crate::model::pdo::{Direction, MAX_PDOS};

const MOST_SLOTS: usize = 64;
/// In the set of data types that a PDO allows as gaps.
const BOOLEAN_DUMMY: u8 = 1 << 1;

pub struct Pdos {
    /// The TPDOs, then the RPDOs.
    pub list: Vec<rt::Pdo>,
    pub options: rt::PdoOptions,
}

impl Planner<'_, Placed> {
    pub(super) fn pdos(&mut self) -> Pdos {
        let (behaviour, mut list) = (self.behaviour, Vec::new());
        let bitwise = matches!(
            self.description.info.granularity.map(|it| it.value),
            Some(1..8)
        );
        for cell in self
            .cells
            .iter_mut()
            .filter(|cell| cell.flags & (rt::IN_TPDO | rt::IN_RPDO) != 0)
        {
            if cell.kind == rt::STRING || (bitwise && cell.is_integer()) {
                cell.flags |= rt::PARTLY;
            }
        }
        for direction in [Direction::Transmit, Direction::Receive] {
            list.extend((0..MAX_PDOS).filter_map(|slot| self.pdo(direction, slot)));
        }
        let tpdos = &list[..list.partition_point(|pdo| pdo.transmits())];
        for number in behaviour.tpdo.keys() {
            if !tpdos
                .iter()
                .any(|pdo| pdo.number().to_string() == *number.get_ref())
            {
                self.reject(
                    span_of(number),
                    "there is no TPDO of this number; they count from 1, and `maps` adds one",
                );
            }
        }
        let has_fixed_count = |pdo: &rt::Pdo| {
            let slots = &self.cells[usize::from(pdo.mapping) + 1..][..pdo.slots.into()];
            !pdo.count_is_writable && slots.iter().any(|cell| cell.is_writable())
        };
        let options = rt::PdoOptions {
            most_fields: self.most_fields(&list),
            tpdos: tpdos.len() as u16,
            shifts: self.needs_shifting(&list),
            has_fixed_counts: list.iter().any(has_fixed_count),
            watches_bus_load: false,
            silent_when: self.conditions(&behaviour.pdo.silent_when),
            remote_frames: behaviour.pdo.remote_frames.unwrap_or(true),
            send_on_start: behaviour.pdo.send_on_start.unwrap_or(true),
            type_252_as_253: behaviour.pdo.type_252_as_253,
            type_0_on_every_sync: behaviour.pdo.type_0_on_every_sync,
        };
        Pdos { list, options }
    }

    /// Without values of less than a byte, eight fill a PDO, however many slots it has.
    fn most_fields(&self, pdos: &[rt::Pdo]) -> u8 {
        let is_mappable = |cell: &&Cell| cell.flags & (rt::IN_TPDO | rt::IN_RPDO) != 0;
        let mut mappable = self.cells.iter().filter(is_mappable);
        let has_bits = mappable.any(|cell| cell.flags & rt::PARTLY != 0 || cell.kind == rt::BOOL)
            || pdos.iter().any(|pdo| pdo.dummies & BOOLEAN_DUMMY != 0);
        let slots = pdos.iter().map(|pdo| pdo.slots).max().unwrap_or(0);
        if has_bits { slots } else { slots.min(8) }
    }

    fn needs_shifting(&self, pdos: &[rt::Pdo]) -> bool {
        let mut mappable = self
            .cells
            .iter()
            .filter(|cell| cell.flags & (rt::IN_TPDO | rt::IN_RPDO) != 0);
        let has_gaps = pdos.iter().any(|pdo| {
            pdo.dummies
                & if pdo.transmits() {
                    u8::MAX
                } else {
                    BOOLEAN_DUMMY
                }
                != 0
        });
        has_gaps
            || mappable.any(|cell| {
                cell.flags & rt::PARTLY != 0
                    || cell.kind == rt::BOOL
                    || cell.constant
                    || cell.kind.size() > 4
            })
    }

    fn pdo(&mut self, direction: Direction, slot: u16) -> Option<rt::Pdo> {
        let (record, mapping) = (direction.communication(slot), direction.mapping(slot));
        let (cob_id, count) = (self.integer(record, 1)?, self.integer(mapping, 0)?);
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
        self.claim_at(Some(count), Role::MappingCount);
        for &position in &slots {
            self.claim_at(Some(position), Role::MappingSlot);
        }

        let of_transmitter = |subindex| self.integer(record, subindex).filter(|_| transmits);
        let (inhibit_time, sync_start) = (of_transmitter(3), of_transmitter(6));
        let other_timer = self
            .conventions
            .first_tpdo_timer
            .filter(|_| transmits && slot == 0);
        let other_timer = other_timer.and_then(|it| self.integer(it.index(), it.subindex()));
        let event_timer = self.integer(record, 5).or(other_timer);
        let [type_254, type_255] = self.triggers(slot + 1);
        let [cob_id_role, type_role] = match direction {
            Direction::Transmit => [Role::TpdoCobId, Role::TpdoType],
            Direction::Receive => [Role::RpdoCobId, Role::RpdoType],
        };
        Some(rt::Pdo {
            record,
            cob_id: self.claim_at(Some(cob_id), cob_id_role),
            transmission_type: self.claim_at(self.integer(record, 2), type_role),
            inhibit_time: self.claim_at(inhibit_time, Role::InhibitTime),
            event_timer: self.claim_at(event_timer, Role::EventTimer),
            sync_start: self.claim_at(sync_start, Role::SyncStart),
            count_is_writable: self.cells[count].is_writable(),
            mapping: count as u16,
            slots: slots.len() as u8,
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
                rt::IN_TPDO
            } else {
                rt::IN_RPDO
            };
            if cell.kind == rt::STRING || (cell.kind != rt::BOOL && bits < cell.kind.size() * 8) {
                cell.flags |= rt::PARTLY;
            }
        }
        0
    }

    fn triggers(&self, number: u16) -> [Trigger; 2] {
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
            None => self.conventions.trigger,
        })
    }
}
