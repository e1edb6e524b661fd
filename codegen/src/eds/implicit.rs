//! The PDOs that `CompactPDO` implies: those counted in `[DeviceInfo]` but not described.

use super::compact::{element, implied_entry};
use super::{Reader, value};
use crate::diagnostic::Span;
use crate::model::pdo::{Direction, MAX_PDOS};
use crate::model::{Access, Address, DataType, Description, Entry, Object, ObjectKind, Value};

/// Sub-indices 1 to 6 of a communication record, which bits 0 to 5 of `CompactPDO` switch on.
const PARAMETERS: [(&str, DataType); 6] = [
    ("COB-ID", DataType::UNSIGNED32),
    ("Transmission type", DataType::UNSIGNED8),
    ("Inhibit time", DataType::UNSIGNED16),
    ("Compatibility entry", DataType::UNSIGNED8),
    ("Event timer", DataType::UNSIGNED16),
    ("SYNC start value", DataType::UNSIGNED8),
];

impl Reader<'_> {
    pub(super) fn add_implicit_pdos(&mut self, description: &mut Description) {
        let info = self.sections.header("DeviceInfo");
        let Some(field) = info.and_then(|info| info.find("CompactPDO")) else {
            return;
        };
        let Some(mask @ 1..) = value::bounded(field, 0..=0xFF, &mut self.findings) else {
            return;
        };
        let granularity = description.info.granularity.filter(|&bits| bits > 0);
        let slots = 64 / granularity.unwrap_or(8);
        let objects = &mut description.objects;
        for direction in Direction::BOTH {
            let declared = info.and_then(|info| info.find(direction.count_key())?.integer());
            let declared = declared.filter(|count| (0..=MAX_PDOS.into()).contains(count));
            let is_free = |&slot: &u16| !objects.contains_key(&direction.communication(slot));
            let free: Vec<_> = (0..MAX_PDOS).filter(is_free).collect();
            let described = usize::from(MAX_PDOS) - free.len();
            let missing = (declared.unwrap_or(0) as usize).saturating_sub(described);
            for &slot in &free[..missing] {
                let pdo = Implicit {
                    direction,
                    slot,
                    span: field.span,
                };
                for object in [pdo.communication(mask), pdo.mapping(slots)] {
                    if self.budget.admits(&object.entries[0], object.entries.len()) {
                        objects.entry(object.index).or_insert(object);
                    }
                }
            }
        }
    }
}

struct Implicit {
    direction: Direction,
    slot: u16,
    span: Span,
}

impl Implicit {
    fn communication(&self, mask: u32) -> Object {
        let index = self.direction.communication(self.slot);
        let mut entries = Vec::new();
        for (subindex, (name, data_type)) in (1..).zip(PARAMETERS) {
            if mask & (1 << (subindex - 1)) != 0 {
                let default = (subindex == 1).then(|| self.cob_id());
                let (address, shape) = (Address::new(index, subindex), (data_type, Access::Rw));
                entries.push(implied_entry(address, name, shape, default, self.span));
            }
        }
        let highest = entries.last().map_or(0, |last| last.address.subindex());
        let first = self.first(index, "Highest sub-index supported", Access::Ro, highest);
        entries.insert(0, first);
        self.record(index, "communication", entries)
    }

    /// The predefined connection set has the first four PDOs; the others start switched off.
    fn cob_id(&self) -> Value {
        match (self.direction, i128::from(self.slot)) {
            (Direction::Receive, slot @ 0..4) => Value::NodeRelative(0x200 + 0x100 * slot),
            (Direction::Transmit, slot @ 0..4) => Value::NodeRelative(0x180 + 0x100 * slot),
            _ => Value::Integer(0x8000_0000),
        }
    }

    fn mapping(&self, slots: u8) -> Object {
        let index = self.direction.mapping(self.slot);
        let count = self.first(index, "Number of mapped objects", Access::Rw, 0);
        let shape = (DataType::UNSIGNED32, Access::Rw);
        let pattern = implied_entry(count.address, "Mapped object ", shape, None, self.span);
        let slots = (1..=slots).map(|subindex| element(&pattern, Address::new(index, subindex)));
        self.record(index, "mapping", [count].into_iter().chain(slots).collect())
    }

    fn first(&self, index: u16, name: &str, access: Access, default: u8) -> Entry {
        let (shape, default) = (
            (DataType::UNSIGNED8, access),
            Value::Integer(default.into()),
        );
        implied_entry(
            Address::new(index, 0),
            name,
            shape,
            Some(default),
            self.span,
        )
    }

    fn record(&self, index: u16, part: &str, entries: Vec<Entry>) -> Object {
        let name = format!(
            "{}{} {part} parameter",
            self.direction.name(),
            self.slot + 1
        );
        Object {
            index,
            name,
            kind: ObjectKind::Record,
            entries,
            span: self.span,
        }
    }
}
