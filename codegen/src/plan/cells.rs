//! Decides for each entry what it starts with, and whether it can change.

use edsmith_runtime::tables::{self as rt, Kind, Role, Slot};

use super::{Described, NO_ENTRIES, Planner};
use crate::behaviour::{self, span_of};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{Access, Address, Class, DataType, Entry, Object, Value};

const STRING_CAPACITY: u16 = 32;

/// Values that are stored but not on the bus. Stored records hold these addresses.
pub const NODE_ID: Address = Address::new(0, 1);
pub const BIT_RATE: Address = Address::new(0, 2);

pub struct Cell<'a> {
    pub address: Address,
    pub entry: Option<&'a Entry>,
    pub kind: Kind,
    pub flags: u16,
    pub role: Role,
    /// The groups of 1010h and 1011h, as in the runtime's `Traits`.
    pub saved_by: u8,
    pub restored_by: u8,
    /// As on the wire, and without the node-ID.
    pub start: Vec<u8>,
    pub constant: bool,
    pub capacity: usize,
    /// The position of the cell that holds this one's value.
    pub same_as: Option<usize>,
    pub at: u16,
}

impl Cell<'_> {
    fn hidden(address: Address, kind: Kind) -> Self {
        Self {
            address,
            entry: None,
            kind,
            flags: 0,
            role: Role::Plain,
            saved_by: 0,
            restored_by: 0,
            start: vec![0; kind.size().into()],
            constant: false,
            capacity: 0,
            same_as: None,
            at: 0,
        }
    }

    pub fn slot(&self) -> Slot {
        Slot::new(self.at, self.kind)
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.kind.class(), Kind::UNSIGNED | Kind::SIGNED) || self.kind == rt::BOOL
    }

    pub fn is_writable(&self) -> bool {
        self.flags & (rt::READ | rt::WRITE) != rt::READ
    }

    pub fn is_variable_string(&self) -> bool {
        self.kind == rt::STRING && !self.constant
    }

    pub fn start_number(&self) -> u64 {
        let bytes = self.start.iter().take(8).rev();
        bytes.fold(0, |number, &byte| number << 8 | u64::from(byte))
    }

    pub fn start_with(&mut self, number: u64) {
        self.start = number.to_le_bytes()[..self.kind.size().into()].to_vec();
        self.flags &= !rt::ADDS_NODE_ID;
    }
}

pub fn kind_of(data_type: DataType) -> Kind {
    let size = data_type.bits().unwrap_or(0).div_ceil(8);
    match data_type.class() {
        Class::Boolean => rt::BOOL,
        Class::Signed => Kind(Kind::SIGNED | size),
        Class::Unsigned | Class::Time => Kind(Kind::UNSIGNED | size),
        Class::Real => Kind(Kind::REAL | size),
        Class::Text | Class::Unicode | Class::Octets => rt::STRING,
        Class::Domain => rt::DOMAIN,
    }
}

/// The bits of a number, without the node-ID.
pub fn raw_of(value: &Value, kind: Kind) -> u64 {
    let raw = match *value {
        Value::Integer(number) | Value::NodeRelative(number) => number as u64,
        Value::Real(number) if kind == rt::F32 => (number as f32).to_bits().into(),
        Value::Real(number) => number.to_bits(),
        Value::Text(_) | Value::Octets(_) => 0,
    };
    raw & rt::low_bits(kind.size() * 8)
}

fn start_of(entry: &Entry, kind: Kind) -> Vec<u8> {
    match entry.start_value() {
        Some(Value::Text(text)) if entry.data_type.class() == Class::Unicode => {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        }
        Some(Value::Text(text)) => text.as_bytes().to_vec(),
        Some(Value::Octets(bytes)) => bytes.clone(),
        number => {
            let raw = number.map_or(0, |number| raw_of(number, kind));
            raw.to_le_bytes()[..kind.size().into()].to_vec()
        }
    }
}

/// Whether neither the bus, the runtime nor the application has a reason to change an entry.
fn is_constant(object: &Object, entry: &Entry) -> bool {
    let (index, subindex) = (object.index, entry.address.subindex());
    match (index, subindex, entry.access) {
        (0x1001 | 0x1003, ..) | (0x1018, 4, _) => false,
        (0x1010 | 0x1011, ..) | (.., Access::Const) => true,
        (_, 0, Access::Ro) if object.has_subindices() => !entry.pdo_mappable,
        (
            ..=0x1000 | 0x1005..=0x1007 | 0x1012 | 0x1014..=0x1019 | 0x1200..=0x1BFF,
            _,
            Access::Ro,
        ) => true,
        _ => false,
    }
}

fn cell_of<'a>(object: &Object, entry: &'a Entry, capacity: u16) -> Cell<'a> {
    let (kind, access) = (kind_of(entry.data_type), entry.access);
    let follows_node_id = matches!(entry.start_value(), Some(Value::NodeRelative(_)));
    let mappable = entry.pdo_mappable && kind != rt::DOMAIN;
    let flags = [
        (rt::READ, access.is_readable()),
        (rt::WRITE, access.is_writable()),
        (
            rt::IN_TPDO,
            mappable && access.is_readable() && access != Access::Rww,
        ),
        (
            rt::IN_RPDO,
            mappable && access.is_writable() && access != Access::Rwr,
        ),
        (rt::ADDS_NODE_ID, follows_node_id),
    ];
    let start = start_of(entry, kind);
    let is_command = matches!(object.index, 0x1010 | 0x1011) && kind.size() != 0;
    let writable_string = kind == rt::STRING && access.is_writable();
    let mut cell = Cell {
        entry: Some(entry),
        flags: flags.iter().filter(|it| it.1).map(|it| it.0).sum(),
        constant: kind == rt::DOMAIN
            || (is_constant(object, entry) && !follows_node_id && !writable_string),
        capacity: start
            .len()
            .max(capacity.max(entry.capacity.unwrap_or(0)).into()),
        start,
        ..Cell::hidden(entry.address, kind)
    };
    if is_command
        && (entry.address.subindex() != 0 || !object.has_subindices())
        && access.is_writable()
    {
        // Reading a command tells that the device saves or restores when told to.
        cell.start_with(1);
    }
    cell
}

impl<'a> Planner<'a, Described> {
    /// Adds a parameter at index 0, which is stored but not on the bus.
    pub(super) fn add_hidden(&mut self, address: Address, kind: Kind) -> &mut Cell<'a> {
        let position = self.cells.partition_point(|cell| cell.address < address);
        self.cells.insert(position, Cell::hidden(address, kind));
        &mut self.cells[position]
    }

    pub(super) fn make_cells(&mut self) -> Result<(), Diagnostic> {
        let (description, behaviour) = (self.description, self.behaviour);
        if self.has_lss() {
            let own = [
                (NODE_ID, &behaviour.nmt.node_id_entry),
                (BIT_RATE, &behaviour.nmt.bit_rate_entry),
            ];
            let hidden = own.into_iter().filter(|(_, entry)| entry.is_none());
            self.cells
                .extend(hidden.map(|(address, _)| Cell::hidden(address, rt::U8)));
        }
        let hidden = self.cells.len();
        let capacity = behaviour.string_capacity.unwrap_or(STRING_CAPACITY);
        for object in description
            .objects
            .values()
            .filter(|object| object.index != 0)
        {
            let entries = object.entries.iter();
            self.cells
                .extend(entries.map(|entry| cell_of(object, entry, capacity)));
        }
        if self.cells.len() == hidden {
            return Err(NO_ENTRIES.at(Span::default(), "the file describes no entry"));
        }
        if let Some(count) = self
            .integer(0x1003, 0)
            .filter(|_| self.integer(0x1003, 1).is_some())
        {
            self.cells[count].start_with(0);
        }
        for (reference, rules) in &behaviour.entries {
            for position in self.named(reference) {
                self.shape_cell(position, rules);
            }
        }
        Ok(())
    }

    fn shape_cell(&mut self, position: usize, rules: &behaviour::schema::EntryRules) {
        let cell = &mut self.cells[position];
        let (address, mut problems) = (cell.address, Vec::new());
        if let Some(constant) = &rules.constant {
            if cell.is_writable() || cell.flags & rt::ADDS_NODE_ID != 0 || cell.kind == rt::DOMAIN {
                let why = "is writable, depends on the node-ID or is a domain";
                problems.push((
                    span_of(constant),
                    format!("{address} {why}, so it has no choice"),
                ));
            } else {
                cell.constant = *constant.get_ref();
            }
        }
        if let Some(capacity) = &rules.capacity {
            let (bytes, needed) = (usize::from(*capacity.get_ref()), cell.start.len());
            if cell.kind != rt::STRING {
                problems.push((span_of(capacity), format!("{address} is not a string")));
            } else if bytes < needed {
                problems.push((
                    span_of(capacity),
                    format!("the default of {address} has {needed} bytes"),
                ));
            } else {
                cell.capacity = bytes;
            }
        }
        for (span, message) in problems {
            self.reject(span, message);
        }
    }
}
