//! What the supervisor reads and writes to boot a node: the owned form of the runtime's tables.

use std::collections::BTreeMap;
use std::ops::Range;

use edsmith_runtime::wire::cob_id::{INVALID, NO_REMOTE};

use super::node::{HEARTBEAT_TIME, Node, SERIAL_NUMBER, USUAL_HEARTBEAT};
use super::pdos::COB_ID;
use super::{Network, Pdo};
use crate::diagnostic::Located;
use crate::model::pdo::MAX_PDOS;
use crate::model::{Access, Address, DataType, Entry, Value};
use crate::plan::is_scaled;
use crate::settings::{Kind, OPERATING_PARAMETERS, SCALING, Switch, sets_scale};

const DEVICE_TYPE: Address = Address::new(0x1000, 0);
const ERROR_REGISTER: Address = Address::new(0x1001, 0);
const REVISION: Address = Address::new(0x1018, 3);
const MAJOR_REVISION: u64 = 0xFFFF_0000;

#[derive(Default)]
pub struct Group {
    pub checks: Vec<Check>,
    pub writes: Vec<Write>,
    pub needs_save: bool,
}

#[derive(Clone)]
pub struct Target {
    pub address: Address,
    pub name: String,
    pub size: u8,
}

pub struct Check {
    pub target: Target,
    pub value: u64,
    pub mask: u64,
    pub is_required: bool,
}

pub struct Write {
    pub target: Target,
    pub data: Data,
    pub after: Range<u8>,
    pub is_optional: bool,
}

pub enum Data {
    Number { set: u64, kept: u64 },
    Bytes(Vec<u8>),
}

/// What the first check has read, as it was.
const AS_READ: Data = Data::Number {
    set: 0,
    kept: u64::MAX,
};

pub struct Boot {
    pub groups: Vec<Group>,
    /// How often the node is guarded, if it has no heartbeat.
    pub guard_time: u32,
}

impl Boot {
    pub fn of(network: &Network, node: &Node) -> Self {
        let is_encoder = node.plan.units().is_some();
        let heartbeat = heartbeat(node);
        let mut kinds = BTreeMap::<Kind, Vec<&Entry>>::new();
        let configured = node.description().entries().filter(|it| it.value.is_some());
        let others = configured.filter(|entry| entry.address != HEARTBEAT_TIME);
        for entry in others.chain(&heartbeat) {
            kinds
                .entry(Kind::of(entry.address, is_encoder))
                .or_default()
                .push(entry);
        }
        let writer = Writer { node };
        let shows_scale = |(_, pdo): (_, Pdo)| {
            (pdo.mapped.fields.iter()).any(|it| it.entry.is_some_and(|it| is_scaled(it.address)))
        };
        let shows_scale = is_encoder && network.inputs(node).any(shows_scale);
        let mut groups = vec![writer.identity(shows_scale)];
        groups.extend(kinds.iter().filter_map(|(kind, entries)| match *kind {
            Kind::Scale => Some(writer.scale(entries)),
            Kind::Single(_) => Some(writer.single(entries[0])),
            Kind::Pdo(record) => Some(writer.pdo(record, entries)),
            Kind::Preset(_) => None,
        }));
        groups.extend(writer.expectations(shows_scale));
        let has_heartbeat = heartbeat.is_some() || node.heartbeat() != 0;
        Self {
            groups,
            guard_time: if has_heartbeat || node.longest_silence() == 0 {
                0
            } else {
                USUAL_HEARTBEAT
            },
        }
    }

    /// Only a reset of the whole node makes it read back the values that it has saved.
    pub fn resets_node(&self) -> bool {
        self.groups.iter().any(|group| group.needs_save)
    }
}

/// 1017h with the value that it is to get, which is the usual one if no file has any.
fn heartbeat(node: &Node) -> Option<Entry> {
    let mut entry = node.description().entry(HEARTBEAT_TIME)?.clone();
    let is_off = node.heartbeat() == 0 && node.place_of(HEARTBEAT_TIME).is_some();
    if is_off || !entry.access.is_writable() {
        return None;
    }
    let (value, span) = (
        Value::Integer((node.error_control() / 1000).into()),
        entry.span,
    );
    entry.value = Some(Located { value, span });
    Some(entry)
}

struct Writer<'a> {
    node: &'a Node,
}

fn target(entry: &Entry) -> Target {
    Target {
        address: entry.address,
        name: crate::diagnostic::printable(&entry.name),
        size: entry.data_type.bits().unwrap_or(0).div_ceil(8),
    }
}

impl Group {
    /// Gives the checks that call for a write of the entry: its own, or none for always.
    fn check(&mut self, check: Option<Check>) -> Range<u8> {
        let start = self.checks.len() as u8;
        self.checks.extend(check);
        start..self.checks.len() as u8
    }

    fn write(&mut self, entry: &Entry, data: Data, after: Range<u8>) {
        self.writes.push(Write {
            target: target(entry),
            data,
            after,
            is_optional: false,
        });
    }

    fn prepare(&mut self, entry: &Entry, data: Data, after: Range<u8>) {
        self.write(entry, data, after);
        self.writes
            .last_mut()
            .into_iter()
            .for_each(|it| it.is_optional = true);
    }
}

impl Writer<'_> {
    fn entry(&self, address: Address) -> Option<&Entry> {
        self.node.description().entry(address)
    }

    fn bytes(&self, entry: &Entry) -> Vec<u8> {
        let value = entry.start_value().unwrap_or(&Value::Integer(0));
        value.bytes(entry.data_type, self.node.id.value)
    }

    fn number(&self, entry: &Entry) -> u64 {
        let bytes = self.bytes(entry).into_iter().take(8);
        bytes
            .rev()
            .fold(0, |number, byte| number << 8 | u64::from(byte))
    }

    fn data(&self, entry: &Entry) -> Data {
        match entry.data_type.bits() {
            Some(_) => Data::Number {
                set: self.number(entry),
                kept: 0,
            },
            None => Data::Bytes(self.bytes(entry)),
        }
    }

    /// None for what cannot be read as a number.
    fn check(&self, entry: &Entry, mask: u64) -> Option<Check> {
        let is_readable = entry.access.is_readable() && !entry.flags.refuses_scan();
        (is_readable && entry.data_type.bits().is_some()).then(|| Check {
            target: target(entry),
            value: self.number(entry),
            mask,
            is_required: entry.value.is_none(),
        })
    }

    /// As CiA 302-2 has it, a number that is 0 or unknown may be anything. So may a spare part's
    /// minor revision, and its serial number unless the file gives one.
    ///
    /// A sensor's error register is noted too, as its fault may be older than the boot.
    fn identity(&self, notes_errors: bool) -> Group {
        let parts = [DEVICE_TYPE]
            .into_iter()
            .chain((1..=4).map(|it| Address::new(0x1018, it)));
        let names = [
            "Device type",
            "Vendor-ID",
            "Product code",
            "Revision",
            "Serial number",
        ];
        let checks = parts.zip(names).filter_map(|(address, name)| {
            let described = self.entry(address).map(|entry| self.number(entry));
            let value = described.or((address == DEVICE_TYPE).then_some(0))?;
            let mask = match address {
                _ if value == 0 => 0,
                _ if self.node.expected.contains(&address) => u64::MAX,
                REVISION if value & MAJOR_REVISION != 0 => MAJOR_REVISION,
                REVISION | SERIAL_NUMBER => 0,
                _ => u64::MAX,
            };
            let entry = Entry::new(
                address,
                name,
                DataType::UNSIGNED32,
                Access::Ro,
                Default::default(),
            );
            Some(Check {
                target: target(&entry),
                value,
                mask,
                is_required: true,
            })
        });
        let register = self.entry(ERROR_REGISTER).filter(|_| notes_errors);
        let checks = checks.chain(register.and_then(|it| self.check(it, 0)));
        Group {
            checks: checks.collect(),
            ..Group::default()
        }
    }

    fn single(&self, entry: &Entry) -> Group {
        let mut group = Group::default();
        let switch = Switch::of(entry.address).and_then(|it| Some((it, self.entry(it.address)?)));
        let other = switch
            .map(|(_, it)| it)
            .filter(|it| it.address != entry.address);
        group.check(other.and_then(|other| self.check(other, 0)));
        let own = group.check(self.check(entry, u64::MAX));
        if let Some((switch, guard)) = switch {
            group.prepare(guard, off(switch), own.clone());
        }
        group.write(entry, self.data(entry), own.clone());
        if let Some(other) = other {
            group.prepare(other, AS_READ, own);
        }
        group
    }

    fn scale(&self, entries: &[&Entry]) -> Group {
        let encoder = self.node.plan.tables().profiles.encoder;
        let is_scale = |entry: &&Entry| entry.address != OPERATING_PARAMETERS;
        let mut group = Group {
            needs_save: encoder.is_some_and(|it| it.scale_applies_when_saved)
                && entries.iter().any(is_scale),
            ..Group::default()
        };
        let needs_scaling = |entry: &Entry| matches!(entry.address.index(), 0x6001 | 0x6002);
        let operating = self.entry(OPERATING_PARAMETERS);
        if let Some(operating) = operating.filter(|it| it.value.is_none())
            && entries.iter().any(|it| needs_scaling(it))
        {
            group.check(self.check(operating, 0));
        }
        for entry in entries {
            // A change of one may reset those that follow.
            let after = 0..group.check(self.check(entry, u64::MAX)).end;
            let operating = operating.filter(|_| needs_scaling(entry));
            let wanted = operating
                .filter(|it| it.value.is_some())
                .map(|it| self.number(it));
            let with = |bits: u64| match wanted {
                Some(set) => Data::Number {
                    set: set | bits,
                    kept: 0,
                },
                None => Data::Number {
                    set: bits,
                    kept: u64::MAX,
                },
            };
            let operating = operating.filter(|_| wanted.unwrap_or(0) & SCALING as u64 == 0);
            operating.inspect(|it| group.prepare(it, with(SCALING as u64), after.clone()));
            group.write(entry, self.data(entry), after.clone());
            operating.inspect(|it| group.prepare(it, with(0), after));
        }
        group
    }

    /// In the order of CiA 301, 7.5.2.36: switch off, empty, fill, count and switch on.
    fn pdo(&self, record: u16, entries: &[&Entry]) -> Group {
        let (cob_id, count) = (
            Address::new(record, COB_ID),
            Address::new(record + MAX_PDOS, 0),
        );
        let mut group = Group::default();
        let switch = self.entry(cob_id).filter(|it| it.value.is_some());
        let is_on = switch.is_none_or(|it| self.number(it) as u32 & INVALID == 0);
        let mask = if is_on {
            !u64::from(NO_REMOTE)
        } else {
            INVALID.into()
        };
        group.check(switch.and_then(|it| self.check(it, mask)));

        let in_use = self.node.number(count).unwrap_or(0);
        let is_spare =
            |it: Address| it.index() == count.index() && i128::from(it.subindex()) > in_use;
        let others = entries
            .iter()
            .filter(|it| it.address != cob_id && !is_spare(it.address));
        let others: Vec<_> = others
            .map(|&it| (it, group.check(self.check(it, u64::MAX))))
            .collect();
        let all = 0..group.checks.len() as u8;
        let mapping = others
            .iter()
            .find(|(it, _)| it.address.index() == count.index());
        let mapping = mapping.map_or(0, |(_, first)| first.start)..all.end;
        let counter = entries.iter().find(|it| it.address == count);

        if let Some((entry, switch)) = switch.zip(Switch::of(cob_id)) {
            match is_on {
                true => group.prepare(entry, off(switch), all.clone()),
                false => group.write(entry, off(switch), all.clone()),
            }
        }
        counter.inspect(|it| group.prepare(it, Data::Number { set: 0, kept: 0 }, mapping.clone()));
        for (entry, own) in others.into_iter().filter(|(it, _)| it.address != count) {
            group.write(entry, self.data(entry), own);
        }
        counter.inspect(|it| group.write(it, self.data(it), mapping));
        if let Some(entry) = switch.filter(|_| is_on) {
            let (set, kept) = (self.number(entry), NO_REMOTE.into());
            group.write(entry, Data::Number { set, kept }, all);
        }
        group
    }

    /// What is only compared. A scale that the file does not set is never written either, since
    /// that would lose the preset.
    fn expectations(&self, shows_scale: bool) -> impl Iterator<Item = Group> {
        let is_identity = |it: Address| it == DEVICE_TYPE || it.index() == 0x1018;
        let entries = self
            .node
            .description()
            .entries()
            .filter(move |it| !is_identity(it.address));
        let checks = entries.filter_map(move |entry| match entry.address {
            address if !self.node.expected.contains(&address) => {
                let is_assumed = shows_scale && sets_scale(address) && entry.value.is_none();
                self.check(entry, is_assumed.then(|| self.bits_in_units(entry)).flatten()?)
            }
            address if matches!(Kind::of(address, false), Kind::Pdo(record) if address == Address::new(record, COB_ID)) => {
                self.check(entry, !u64::from(NO_REMOTE))
            }
            _ => self.check(entry, u64::MAX),
        });
        checks.map(|check| Group {
            checks: vec![check],
            ..Group::default()
        })
    }

    /// The bits of an entry on which the units depend, found by trying another value.
    fn bits_in_units(&self, entry: &Entry) -> Option<u64> {
        let present = self.node.number(entry.address)?;
        let scaling_bits = self.node.plan.tables().profiles.encoder?.scaling_bits;
        let (other, mask) = match entry.address {
            OPERATING_PARAMETERS => (present ^ i128::from(scaling_bits), scaling_bits.into()),
            _ if present == 0 => return None,
            _ => (if present > 1 { present / 2 } else { 2 }, u64::MAX),
        };
        let mut device = self.node.configured.clone();
        let changed = device.eds.description.as_mut()?.entry_mut(entry.address)?;
        let (value, span) = (Value::Integer(other), entry.span);
        changed.value = Some(Located { value, span });
        (device.plan().ok()?.units() != self.node.plan.units()).then_some(mask)
    }
}

fn off(switch: Switch) -> Data {
    let set = (switch.off)(0) as u64;
    let kept = (switch.off)(u32::MAX.into()) as u64;
    Data::Number { set, kept }
}
