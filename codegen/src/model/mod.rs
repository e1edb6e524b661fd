//! What a description says, typed and with its places, whatever its format. Compact objects,
//! implicit PDOs and connected modules are spelled out.

mod data_type;
mod entry;
pub mod meaning;
mod notation;
pub mod pdo;
mod value;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

pub use data_type::{Class, DataType};
pub use edsmith_runtime::{Address, BitRate};
pub use entry::{Access, Entry, ObjFlags, Object, ObjectKind, Place, Places};
pub use meaning::{Bits, Choice, Meaning, Unit};
pub use notation::{Notation, Setting};
pub use value::Value;

use crate::diagnostic::{Located, Span};

#[derive(Clone, Debug, Default)]
pub struct Description {
    pub notation: Notation,
    pub info: DeviceInfo,
    /// The file is a DCF or XDC: it describes one node, not a product.
    pub is_configuration: bool,
    pub node_id: Option<Located<u8>>,
    pub bit_rate: Option<Located<BitRate>>,
    pub network: Network,
    pub objects: BTreeMap<u16, Object>,
    /// The names that a configuration gives to entries for one application.
    pub denotations: BTreeMap<Address, String>,
    /// For an object, the others that a tool should show with it.
    pub links: BTreeMap<u16, Vec<Located<u16>>>,
    pub dynamic_channels: Vec<DynamicChannel>,
    /// The modules that can be connected, in order of number.
    pub modules: Vec<Module>,
    pub omissions: Omissions,
}

impl Description {
    pub fn entry(&self, address: Address) -> Option<&Entry> {
        self.objects
            .get(&address.index())?
            .entry(address.subindex())
    }

    pub fn entry_mut(&mut self, address: Address) -> Option<&mut Entry> {
        self.objects
            .get_mut(&address.index())?
            .entry_mut(address.subindex())
    }

    /// Every entry, in order of address.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.objects.values().flat_map(|object| &object.entries)
    }

    /// The device's objects, then the fixed objects of its modules.
    pub fn all_objects(&self) -> impl Iterator<Item = &Object> {
        let of_modules = self.modules.iter().flat_map(|module| module.fixed.values());
        self.objects.values().chain(of_modules)
    }

    /// Whether the file has the object, even if the reader had to leave it out.
    pub fn has_object(&self, index: u16) -> bool {
        self.objects.contains_key(&index) || self.omissions.objects.contains(&index)
    }

    /// Whether the file may have the entry, but the reader had to leave it out.
    pub fn has_lost(&self, address: Address) -> bool {
        let Omissions {
            objects, entries, ..
        } = &self.omissions;
        self.entry(address).is_none()
            && (objects.contains(&address.index()) || entries.contains(&address))
    }

    /// The whole number that an entry starts with.
    pub fn number(&self, index: u16, subindex: u8) -> Option<Located<i128>> {
        self.entry(Address::new(index, subindex))?.start_number()
    }

    /// The node-ID that `$NODEID` stands for, if the file configures one node.
    pub fn own_node_id(&self) -> Option<u8> {
        let node_id = self.node_id.filter(|_| self.is_configuration)?.value;
        (node_id <= 127).then_some(node_id)
    }
}

#[derive(Clone, Debug, Default)]
pub struct DeviceInfo {
    pub vendor_name: Option<String>,
    pub product_name: Option<String>,
    pub order_code: Option<String>,
    /// The vendor-ID, product code and revision number, which 1018h repeats.
    pub identity: [Option<Located<u32>>; 3],
    pub bit_rates: Vec<BitRate>,
    pub lss_supported: bool,
    pub is_boot_up_master: bool,
    pub is_boot_up_slave: bool,
    pub has_group_messaging: bool,
    pub has_dynamic_channels: Option<Located<bool>>,
    /// The shortest mappable length in bits; 0 means that mappings are fixed.
    pub granularity: Option<Located<u8>>,
    /// By [`pdo::Direction`].
    pub pdo_counts: [Option<Located<u16>>; 2],
    /// The data types that an RPDO may map as a gap.
    pub dummies: Vec<DataType>,
    /// The file follows a CANopen older than version 4, which had no 1018h.
    pub is_before_version_4: bool,
    /// Where the bit rates should be listed. None if that place is absent, and has been reported.
    pub bit_rates_span: Option<Span>,
    /// Where the mandatory objects should be listed.
    pub objects_span: Span,
    /// Where the file says that the device takes modules.
    pub modules_span: Option<Span>,
}

/// The network that a configured node belongs to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Network {
    pub number: Option<u32>,
    pub name: String,
}

/// A range of indices in which a programmable device creates variables of one type.
#[derive(Clone, Debug)]
pub struct DynamicChannel {
    pub data_type: DataType,
    pub access: Access,
    pub indices: RangeInclusive<u16>,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub number: u16,
    /// The objects that exist once, however many of the module are connected.
    pub fixed: BTreeMap<u16, Object>,
    pub extensions: Vec<Extension>,
}

/// An array that grows with each connected module.
#[derive(Clone, Debug)]
pub struct Extension {
    pub pattern: Entry,
    pub bits_per_module: usize,
    /// After this many elements, the array goes on at the next index.
    pub wrap: Option<usize>,
}

/// What the file speaks of, but the reader had to leave out. Each has its own finding.
#[derive(Clone, Debug, Default)]
pub struct Omissions {
    /// Objects that are absent, or of which any entry may be.
    pub objects: BTreeSet<u16>,
    pub entries: BTreeSet<Address>,
    /// Objects that a list names, but nothing describes.
    pub listed: BTreeSet<u16>,
    pub has_channels: bool,
    /// The findings that cost an XDC a configured value.
    pub settings: Vec<Span>,
}
