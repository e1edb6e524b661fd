//! `[tpdo.N]` and `[rpdo.N]`.

use toml::Spanned;

use super::{Builder, place};
use crate::behaviour::reference;
use crate::behaviour::schema::{Reference, Service};
use crate::catalogue::CIA_301;
use crate::diagnostic::{Located, Span};
use crate::model::pdo::{Direction, INVALID, MAX_PDOS};
use crate::model::{Access, Address, DataType, Value};

const SLOTS: usize = 8;
const NO_REMOTE_FRAMES: i128 = 1 << 30;
const ON_EVENT: i128 = 255;

/// The keys that both directions have.
struct Keys<'a> {
    maps: &'a Option<Spanned<Vec<Reference>>>,
    cob_id: &'a Option<Spanned<toml::Value>>,
    transmission_type: Option<Located<i128>>,
}

impl Builder<'_> {
    pub(super) fn pdos(&mut self) {
        let file = self.file;
        for (number, pdo) in &file.tpdo {
            let sync = self.count(&pdo.sync, 240).zip(pdo.sync.as_ref());
            let transmission_type = sync.map(|(count, written)| Located {
                value: count.into(),
                span: place(written),
            });
            let keys = Keys {
                maps: &pdo.maps,
                cob_id: &pdo.cob_id,
                transmission_type,
            };
            if let Some(record) = self.pdo(Direction::Transmit, number, keys) {
                self.set_time(Address::new(record, 3), "100 µs", &pdo.inhibit);
                self.set_event_timer(record, &pdo.every);
            }
            if let (Some(every), Some(_)) = (&pdo.every, &pdo.sync) {
                self.reject(place(every), "a TPDO that follows SYNC has no timer");
            }
        }
        for (number, pdo) in &file.rpdo {
            let transmission_type = pdo.sync.as_ref().map(|it| Located {
                value: if *it.get_ref() { 0 } else { ON_EVENT },
                span: place(it),
            });
            let keys = Keys {
                maps: &pdo.maps,
                cob_id: &pdo.cob_id,
                transmission_type,
            };
            if let Some(record) = self.pdo(Direction::Receive, number, keys) {
                self.set_time(Address::new(record, 5), "1 ms", &pdo.timeout);
            }
        }
    }

    /// An encoder's first TPDO has its timer in 6200h too, or only there.
    fn set_event_timer(&mut self, record: u16, every: &Option<Spanned<String>>) {
        let (own, cyclic) = (Address::new(record, 5), Address::new(0x6200, 0));
        let is_encoder = self
            .description
            .number(0x1000, 0)
            .is_some_and(|it| it.value & 0xFFFF == 406);
        let has_cyclic = record == 0x1800 && is_encoder && self.description.entry(cyclic).is_some();
        if has_cyclic {
            self.set_time(cyclic, "1 ms", every);
        }
        if !has_cyclic || self.description.entry(own).is_some() {
            self.set_time(own, "1 ms", every);
        }
    }

    /// Gives the index of the communication record.
    fn pdo(&mut self, direction: Direction, number: &Spanned<String>, keys: Keys) -> Option<u16> {
        let (name, span) = (direction.name(), place(number));
        let slot = (0..MAX_PDOS).find(|slot| (slot + 1).to_string() == *number.get_ref());
        let exists = |slot: &u16| {
            self.description
                .objects
                .contains_key(&direction.communication(*slot))
        };
        let Some(slot) = slot.filter(|slot| keys.maps.is_some() || exists(slot)) else {
            self.reject(
                span,
                format!(
                    "there is no {name} of this number; they count from 1, and `maps` adds one"
                ),
            );
            return None;
        };
        let record = direction.communication(slot);
        if let Some(maps) = keys.maps {
            let mut mapped = Vec::new();
            for name in maps.get_ref() {
                let addresses = self
                    .keep(reference::all(self.description, name))
                    .unwrap_or_default();
                mapped.extend(addresses.into_iter().map(|value| Located {
                    value,
                    span: place(name),
                }));
            }
            if slot >= 4
                && !mapped.is_empty()
                && keys.cob_id.is_none()
                && !self.description.objects.contains_key(&record)
            {
                self.reject(span, format!("only the first four {name}s have a predefined COB-ID, so this needs `cob-id`"));
            }
            self.add_pdo(direction, slot, mapped.len(), span);
            self.map(direction, slot, &mapped, place(maps));
        }
        if let Some(cob_id) = keys.cob_id {
            self.set_written(Address::new(record, 1), cob_id);
        }
        if let Some(Located { value, span }) = keys.transmission_type {
            self.set(Address::new(record, 2), Value::Integer(value), span);
            if value != ON_EVENT {
                self.service(Service::Sync, span);
            }
        }
        Some(record)
    }

    /// A profile's own PDO, unless the file or its EDS says what that one maps.
    pub(super) fn usual_pdo(
        &mut self,
        direction: Direction,
        slot: u16,
        mapped: Vec<Address>,
        span: Span,
    ) {
        let is_mapped = self
            .key(&format!(
                "{}.{}.maps",
                direction.name().to_lowercase(),
                slot + 1
            ))
            .is_some();
        if !is_mapped
            && !self
                .description
                .objects
                .contains_key(&direction.communication(slot))
        {
            self.add_pdo(direction, slot, mapped.len(), span);
            let mapped: Vec<_> = mapped
                .into_iter()
                .map(|value| Located { value, span })
                .collect();
            self.map(direction, slot, &mapped, span);
        }
    }

    fn add_pdo(&mut self, direction: Direction, slot: u16, mapped: usize, span: Span) {
        let is_tpdo = direction == Direction::Transmit;
        let mut flags = if mapped == 0 { INVALID } else { 0 };
        if is_tpdo && self.file.pdo.remote_frames == Some(false) {
            flags |= NO_REMOTE_FRAMES;
        }
        let cob_id = direction
            .predefined_id(slot)
            .map_or(Value::Integer(INVALID), |id| {
                Value::NodeRelative(flags | id)
            });
        let mut parts = vec![
            (1, cob_id),
            (2, Value::Integer(ON_EVENT)),
            (3, Value::Integer(0)),
            (5, Value::Integer(0)),
        ];
        parts.retain(|part| is_tpdo || part.0 != 3);
        self.add_parts(&CIA_301, direction.communication(slot), &parts, span);
        self.add_array(
            &CIA_301,
            direction.mapping(slot),
            mapped.clamp(SLOTS, 64) as u16,
            0,
            span,
        );
        let info = &mut self.description.info;
        info.pdo_counts[direction as usize] = None;
        if self.is_whole && !is_tpdo {
            info.dummies = (2..=7).map(DataType).collect();
        }
        if self.standard.contains(&direction.mapping(slot))
            && info.granularity.is_none_or(|it| it.value == 0)
        {
            info.granularity = Some(Located { value: 8, span });
        }
    }

    fn map(&mut self, direction: Direction, slot: u16, mapped: &[Located<Address>], span: Span) {
        let index = direction.mapping(slot);
        let slots = self.description.objects[&index]
            .entries
            .iter()
            .filter(|it| it.address.subindex() > 0)
            .count();
        if mapped.len() > slots {
            return self.reject(
                span,
                format!(
                    "this maps {} entries, and {index:04X}h has room for {slots}",
                    mapped.len()
                ),
            );
        }
        self.set(
            Address::new(index, 0),
            Value::Integer(mapped.len() as i128),
            span,
        );
        for (
            subindex,
            &Located {
                value: address,
                span,
            },
        ) in (1..).zip(mapped)
        {
            let Some(entry) = self.description.entry_mut(address) else {
                continue;
            };
            let Some(bits) = entry.data_type.bits() else {
                let message = format!(
                    "{address} is {}, and only numbers can be mapped here",
                    entry.data_type
                );
                self.reject(span, message);
                continue;
            };
            // An entry of the EDS, or a standard one, keeps what that says.
            if entry.span.of_behaviour().is_some() && !self.standard.contains(&address.index()) {
                entry.pdo_mappable = true;
                entry.access = match (entry.access, direction) {
                    (Access::Rw, Direction::Transmit) => Access::Rwr,
                    (Access::Rw, Direction::Receive) => Access::Rww,
                    (access, _) => access,
                };
            }
            self.set(
                Address::new(index, subindex),
                Value::Integer(address.mapping(bits).into()),
                span,
            );
        }
    }

    /// An added entry is mappable only where the device has a PDO that could carry it.
    pub(super) fn settle_mappability(&mut self) {
        let objects = &mut self.description.objects;
        let [has_rpdo, has_tpdo] = Direction::BOTH.map(|it| {
            objects
                .range(it.communication(0)..it.mapping(0))
                .next()
                .is_some()
        });
        let mut has_booleans = false;
        for object in objects.values_mut() {
            let is_channel = (0x1200..0x1300).contains(&object.index);
            for entry in object
                .entries
                .iter_mut()
                .filter(|it| it.span.of_behaviour().is_some())
            {
                let is_carried = if entry.access.is_writable() && entry.access != Access::Rwr {
                    has_rpdo
                } else {
                    has_tpdo
                };
                let is_written = entry.places.pdo_mappable.span != entry.span;
                entry.pdo_mappable &=
                    is_written || (!is_channel && (is_carried || entry.access == Access::Rw));
                has_booleans |= entry.pdo_mappable && entry.data_type == DataType::BOOLEAN;
            }
        }
        if let Some(granularity) = self
            .description
            .info
            .granularity
            .as_mut()
            .filter(|_| has_booleans && self.is_whole)
        {
            granularity.value = 1;
        }
    }
}
