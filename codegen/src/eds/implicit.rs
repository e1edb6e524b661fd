//! The PDOs that `CompactPDO` implies: those counted in `[DeviceInfo]` but not described.

use super::Reader;
use super::compact::element;
use crate::diagnostic::{Located, Span};
use crate::model::pdo::{Direction, INVALID, MAX_PDOS};
use crate::model::{Access, Address, DataType, Description, Entry, Object, ObjectKind, Value};
use crate::reading::value;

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
        let granularity = description
            .info
            .granularity
            .map(|it| it.value)
            .filter(|&bits| bits > 0);
        let slots = 64 / granularity.unwrap_or(8);
        let objects = &mut description.objects;
        for direction in Direction::BOTH {
            let declared = description.info.pdo_counts[direction as usize].map(|it| it.value);
            let is_free = |&slot: &u16| !objects.contains_key(&direction.communication(slot));
            let free: Vec<_> = (0..MAX_PDOS).filter(is_free).collect();
            let described = usize::from(MAX_PDOS) - free.len();
            let missing = (declared.unwrap_or(0) as usize).saturating_sub(described);
            for &slot in &free[..missing] {
                let pdo = Implicit {
                    direction,
                    slot,
                    is_off: description.is_configuration,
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
    /// A DCF describes the PDOs that it uses, and disables the others (CiA 306, 5.3.3.1).
    is_off: bool,
    span: Span,
}

impl Implicit {
    fn communication(&self, mask: u32) -> Object {
        let index = self.direction.communication(self.slot);
        let mut entries = Vec::new();
        for (subindex, (name, data_type)) in (1..).zip(PARAMETERS) {
            if mask & (1 << (subindex - 1)) != 0 {
                let address = Address::new(index, subindex);
                let entry = Entry::new(address, name, data_type, Access::Rw, self.span);
                entries.push(if subindex == 1 {
                    self.with_cob_id(entry)
                } else {
                    entry
                });
            }
        }
        let highest = entries.last().map_or(0, |last| last.address.subindex());
        let first = self.first(index, "Highest sub-index supported", Access::Ro, highest);
        entries.insert(0, first);
        self.record(index, "communication", entries)
    }

    /// The predefined connection set has the first four PDOs; the others start switched off.
    fn with_cob_id(&self, entry: Entry) -> Entry {
        let predefined = self.direction.predefined_id(self.slot);
        let cob_id =
            |off| predefined.map_or(Value::Integer(INVALID), |id| Value::NodeRelative(off | id));
        let value = self.is_off.then(|| Located {
            value: cob_id(INVALID),
            span: self.span,
        });
        Entry {
            value,
            ..entry.with_default(cob_id(0))
        }
    }

    fn mapping(&self, slots: u8) -> Object {
        let index = self.direction.mapping(self.slot);
        let count = self.first(index, "Number of mapped objects", Access::Rw, 0);
        let pattern = Entry::new(
            count.address,
            "Mapped object ",
            DataType::UNSIGNED32,
            Access::Rw,
            self.span,
        );
        let slots = (1..=slots).map(|subindex| element(&pattern, Address::new(index, subindex)));
        self.record(index, "mapping", [count].into_iter().chain(slots).collect())
    }

    fn first(&self, index: u16, name: &str, access: Access, default: u8) -> Entry {
        Entry::new(
            Address::new(index, 0),
            name,
            DataType::UNSIGNED8,
            access,
            self.span,
        )
        .with_default(Value::Integer(default.into()))
    }

    fn record(&self, index: u16, part: &str, entries: Vec<Entry>) -> Object {
        let name = format!(
            "{}{} {part} parameter",
            self.direction.name(),
            self.slot + 1
        );
        let record = Object::new(index, &name, ObjectKind::Record, self.span);
        Object {
            is_implicit: true,
            ..record.with(entries)
        }
    }
}
