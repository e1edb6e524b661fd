//! Where the dictionary keeps its PDOs.

use super::{Address, Description, Entry, Object, Value};

/// How many PDOs of one direction a dictionary has room for.
pub const MAX_PDOS: u16 = 512;

/// The bit of a COB-ID that switches its PDO off.
pub const INVALID: i128 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Receive,
    Transmit,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Receive, Self::Transmit];

    /// The direction of the mapping record at this index, if it is one.
    pub fn of_mapping(index: u16) -> Option<Self> {
        match index {
            0x1600..=0x17FF => Some(Self::Receive),
            0x1A00..=0x1BFF => Some(Self::Transmit),
            _ => None,
        }
    }

    /// The direction and the slot of the communication record at this index, if it is one.
    pub fn of_communication(index: u16) -> Option<(Self, u16)> {
        let direction = Self::of_mapping(index.checked_add(MAX_PDOS)?)?;
        Some((direction, index - direction.communication(0)))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Receive => "RPDO",
            Self::Transmit => "TPDO",
        }
    }

    /// The key of `[DeviceInfo]` that counts these PDOs.
    pub fn count_key(self) -> &'static str {
        match self {
            Self::Receive => "NrOfRXPDO",
            Self::Transmit => "NrOfTXPDO",
        }
    }

    /// The index of a PDO's communication record. Slots count from 0.
    pub fn communication(self, slot: u16) -> u16 {
        match self {
            Self::Receive => 0x1400 + slot,
            Self::Transmit => 0x1800 + slot,
        }
    }

    /// What the predefined connection set adds the node-ID to. It has the first four PDOs.
    pub fn predefined_id(self, slot: u16) -> Option<i128> {
        let first = match self {
            Self::Receive => 0x200,
            Self::Transmit => 0x180,
        };
        (slot < 4).then(|| first + 0x100 * i128::from(slot))
    }

    /// The index of a PDO's mapping record.
    pub fn mapping(self, slot: u16) -> u16 {
        self.communication(slot) + MAX_PDOS
    }
}

/// The slots that a mapping record's count covers at the start, each with its entry if it has one.
pub fn active_slots(mapping: &Object) -> impl Iterator<Item = (u8, Option<&Entry>)> {
    let count = match mapping.entry(0).and_then(Entry::start_value) {
        // 254 and 255 mark a multiplexed PDO, which has no list.
        Some(&Value::Integer(count @ 0..254)) => count as u8,
        _ => 0,
    };
    (1..=count).map(|subindex| (subindex, mapping.entry(subindex)))
}

/// What a PDO carries at the start.
pub struct Mapped<'a> {
    pub fields: Vec<Field<'a>>,
}

pub struct Field<'a> {
    pub offset: u32,
    pub bits: u32,
    /// None for a gap.
    pub entry: Option<&'a Entry>,
}

impl<'a> Mapped<'a> {
    /// None if the PDO maps nothing, or too much.
    pub fn of(description: &'a Description, direction: Direction, slot: u16) -> Option<Self> {
        let (mut fields, mut offset) = (Vec::new(), 0);
        for (_, slot) in active_slots(description.objects.get(&direction.mapping(slot))?) {
            let mapped = slot
                .and_then(Entry::start_number)
                .map_or(0, |it| it.value as u32);
            let (address, bits) = (Address::of_mapping(mapped), mapped & 0xFF);
            let entry = description
                .entry(address)
                .filter(|_| address.index() >= 0x1000);
            fields.extend((bits > 0).then_some(Field {
                offset,
                bits,
                entry,
            }));
            offset += bits;
        }
        (1..=64).contains(&offset).then_some(Self { fields })
    }

    pub fn bytes(&self) -> u32 {
        self.fields
            .last()
            .map_or(0, |last| (last.offset + last.bits).div_ceil(8))
    }
}
