//! The values and options that each communication service works with.

use super::Slot;

#[derive(Clone, Copy, Debug)]
pub struct Nmt {
    pub default_node_id: u8,
    /// As an index of the CiA 305 table.
    pub default_bit_rate: u8,
    /// A bit for each index that the device supports.
    pub bit_rates: u16,
    /// The configured node-ID and bit rate, which may differ from those in force.
    pub node_id: Slot,
    pub bit_rate: Slot,
    pub bit_rate_in_kbit: bool,
    /// At least one of the two is an object that the bus can write.
    pub address_on_bus: bool,
    /// Once saved, the two apply at the next communication reset and not only at power-up.
    pub applies_when_saved: bool,
    pub communication_reset_is_full: bool,
    /// A writable entry that a communication reset leaves alone depends on the node-ID.
    pub has_relative_parameters: bool,
    pub has_switches: bool,
    pub termination: Slot,
    /// The node starts itself if `startup & autostart_mask == autostart_value`.
    pub startup: Slot,
    pub autostart_mask: u32,
    pub autostart_value: u32,
    pub error_behaviour: Slot,
    /// The node-ID is added to it, and bit 15 switches the boot-up message off.
    pub boot_up_base: Slot,
}

#[derive(Clone, Copy, Debug)]
pub struct ErrorControl {
    /// Replaces 700h + node-ID.
    pub cob_id: Slot,
    pub heartbeat_time: Slot,
    pub guard_time: Slot,
    pub life_time_factor: Slot,
    pub timeout_zeroes_times: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Sdo {
    /// Room for the longest value that can change.
    pub buffer: u16,
    pub timeout_ms: u16,
    /// The default server's COB-IDs are writable, though they cannot change.
    pub has_fixed_entries: bool,
    pub block_transfer: bool,
    pub expedited_without_size: bool,
    /// Command 20h carries its data as 22h does.
    pub bare_download_is_expedited: bool,
}

/// An SDO server beyond the default one.
#[derive(Clone, Copy, Debug)]
pub struct SdoChannel {
    pub request: Slot,
    pub reply: Slot,
}

/// The device answers with the abort code `with` where CiA 301 has `code`.
#[derive(Clone, Copy, Debug)]
pub struct Substitute {
    pub code: u32,
    pub with: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct SyncObjects {
    pub cob_id: Slot,
    /// The device has PDOs but no 1005h, and listens on 80h.
    pub on_default_id: bool,
    pub period: Slot,
    pub window: Slot,
    pub overflow: Slot,
}

/// What sends an event-driven TPDO besides its timer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    Timer,
    Change,
    ChangeWithoutTimer,
    Measurement,
}

#[derive(Clone, Copy, Debug)]
pub struct Pdo {
    /// Counted from 1.
    pub number: u16,
    pub cob_id: Slot,
    pub transmission_type: Slot,
    pub inhibit_time: Slot,
    pub event_timer: Slot,
    pub sync_start: Slot,
    pub count: Slot,
    /// The position of that count among the entries. The slots follow it.
    pub mapping: u16,
    pub slots: u8,
    /// Where its resolved mapping starts in the node's pool of fields.
    pub first_field: u16,
    /// Bit n allows data type n as a gap.
    pub dummies: u8,
    /// The bus can make the PDO invalid, and so must before it remaps.
    pub can_be_invalidated: bool,
    pub count_is_writable: bool,
    pub is_remappable: bool,
    pub type_254: Trigger,
    pub type_255: Trigger,
}

#[derive(Clone, Copy, Debug)]
pub struct PdoOptions {
    /// A PDO may carry something other than whole variables of up to 32 bits.
    pub shifts: bool,
    pub remote_frames: bool,
    /// A TPDO that waits for a change is also sent when it starts.
    pub send_on_start: bool,
    pub type_0_on_every_sync: bool,
    pub type_252_as_253: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Emcy {
    pub cob_id: Slot,
    pub inhibit_time: Slot,
    pub register: Slot,
    pub register_mask: u8,
    /// The position of 1003h:00 among the entries. Its fields follow.
    pub history: u16,
    pub history_depth: u8,
    pub history_clears_itself: bool,
    pub queue: u8,
}

#[derive(Clone, Copy, Debug)]
pub struct Lss {
    pub node_id_applies_at_once: bool,
    pub accepts_unconfigured: bool,
    pub while_operational: bool,
    pub store_restarts: bool,
    /// Sent after that restart.
    pub store_emcy: Option<[u32; 2]>,
    pub lmt: Option<Lmt>,
}

#[derive(Clone, Copy, Debug)]
pub struct Lmt {
    pub manufacturer: [u8; 7],
    pub product: [u8; 7],
}

#[derive(Clone, Copy, Debug)]
pub struct StorageOptions {
    /// While bit 0 is set here, every write is saved.
    pub automatic: Slot,
    pub saves_on_write: bool,
    pub pre_operational_only: bool,
    pub erase_signature: Option<u32>,
}

/// The group that the LSS store command saves.
pub const LSS_GROUP: u8 = 1 << 7;
/// The group of sub-index 1.
pub const ALL_GROUP: u8 = 1 << 0;
