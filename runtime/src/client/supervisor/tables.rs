//! What `#[canopen_network]` works out of a network file. Times are microseconds, and 0 is none.

use core::ops::Range;

use crate::Address;
use crate::client::NmtCommand;

#[derive(Debug)]
pub struct Layout {
    pub nodes: &'static [Node],
    /// The controller's own, which only its heartbeat needs.
    pub node_id: u8,
    pub heartbeat: u32,
    pub sync: u32,
    pub sdo_timeout: u32,
}

#[derive(Debug)]
pub struct Node {
    pub name: &'static str,
    pub id: u8,
    pub reset: NmtCommand,
    pub heartbeat_id: u32,
    /// How often a node that has no heartbeat is guarded.
    pub guard_time: u32,
    /// With 0 the node has no error control, and counts as running once it is started.
    pub longest_silence: u32,
    pub emcy_id: Option<u32>,
    /// What the description calls each error code.
    pub emcy_texts: &'static [(u16, &'static str)],
    /// The identity, then the configuration in the order of writing.
    pub groups: &'static [Group],
    pub tpdos: &'static [Tpdo],
    pub rpdos: &'static [Rpdo],
}

/// Values that change together. All checks are read first, then the writes that they call for
/// are made, and then the entries that were written are read back.
#[derive(Debug)]
pub struct Group {
    /// At most 128.
    pub checks: &'static [Check],
    pub writes: &'static [Write],
    /// The values take effect only when they are saved.
    pub needs_save: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub address: Address,
    pub name: &'static str,
    pub size: u8,
}

#[derive(Debug)]
pub struct Check {
    pub entry: Entry,
    pub value: u64,
    /// The bits that count. With none, the value is only noted.
    pub mask: u64,
    /// No write mends a difference, so it ends the boot.
    pub is_required: bool,
}

#[derive(Debug)]
pub struct Write {
    pub entry: Entry,
    pub data: Data,
    /// It is made if one of these checks has found a difference, or always if they are none.
    pub after: Range<u8>,
    /// It only clears the way, and a device that does not need it may refuse.
    pub is_optional: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Data {
    /// `set`, with the `kept` bits of what the group's first check has read.
    Number {
        set: u64,
        kept: u64,
    },
    Bytes(&'static [u8]),
}

#[derive(Debug)]
pub struct Tpdo {
    pub number: u16,
    pub id: u32,
    pub len: u8,
    pub stale_after: u32,
}

#[derive(Debug)]
pub struct Rpdo {
    pub id: u32,
    pub len: u8,
    pub follows_sync: bool,
    pub every: u32,
    pub inhibit: u32,
}
