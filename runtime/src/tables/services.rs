//! The values and options that each communication service works with.

use super::Slot;
use crate::{BitRate, Emergency};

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
    /// What those can set, if not everything.
    pub switch_limits: Option<SwitchLimits>,
    pub termination: Slot,
    /// The node starts itself if `startup & autostart_mask == autostart_value`.
    pub startup: Slot,
    pub autostart_mask: u32,
    pub autostart_value: u32,
    /// The node-ID is added to it, and bit 15 switches the boot-up message off.
    pub boot_up_base: Slot,
}

#[derive(Clone, Copy, Debug)]
pub struct SwitchLimits {
    pub highest_node_id: u8,
    /// A bit for each index of the CiA 305 table.
    pub bit_rates: u16,
}

impl SwitchLimits {
    pub const fn reach(&self, rate: BitRate) -> bool {
        self.bit_rates & (1 << rate.index()) != 0
    }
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
    pub block_transfer: bool,
    pub expedited_without_size: bool,
    /// Command 20h carries its data as 22h does.
    pub bare_download_is_expedited: bool,
    /// An expedited download may have more bytes than its entry, if the value fits.
    pub takes_padded_values: bool,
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
    /// The index of its communication parameters.
    pub record: u16,
    pub cob_id: Slot,
    pub transmission_type: Slot,
    pub inhibit_time: Slot,
    pub event_timer: Slot,
    pub sync_start: Slot,
    /// The position of the mapping's count among the rows. Its slots follow.
    pub mapping: u16,
    pub slots: u8,
    /// Bit n allows data type n as a gap.
    pub dummies: u8,
    /// The bus can make the PDO invalid, and so must before it remaps.
    pub can_be_invalidated: bool,
    pub count_is_writable: bool,
    pub type_254: Trigger,
    pub type_255: Trigger,
}

impl Pdo {
    const FIRST_TPDO: u16 = 0x1800;
    /// How many PDOs a direction can have, and so how far a mapping lies from its record.
    const MOST: u16 = 0x200;

    /// Counted from 1.
    pub const fn number(&self) -> u16 {
        self.record % Self::MOST + 1
    }

    pub const fn transmits(&self) -> bool {
        self.record >= Self::FIRST_TPDO
    }

    /// Whether a transmission type has a change of its data send it.
    #[inline(always)]
    pub(crate) fn can_watch_changes(&self) -> bool {
        let watches = |it| matches!(it, Trigger::Change | Trigger::ChangeWithoutTimer);
        watches(self.type_254) || watches(self.type_255)
    }

    /// Whether this is the index of its communication parameters or of its mapping.
    pub(crate) const fn has_object(&self, index: u16) -> bool {
        index & !Self::MOST == self.record
    }
}

#[derive(Clone, Copy, Debug)]
pub struct PdoOptions {
    /// The most values that a PDO can carry.
    pub most_fields: u8,
    /// How many of the PDOs are TPDOs.
    pub tpdos: u16,
    /// A PDO may carry something other than whole variables of up to 32 bits.
    pub shifts: bool,
    /// Some mapping has slots that the bus can write, and a count that it cannot.
    pub has_fixed_counts: bool,
    /// A TPDO's event timer that is too short for the bit rate is a condition that shows.
    pub watches_bus_load: bool,
    pub remote_frames: bool,
    /// A TPDO that waits for a change is also sent when it starts.
    pub send_on_start: bool,
    pub type_0_on_every_sync: bool,
    pub type_252_as_253: bool,
    /// The conditions during which no TPDO is sent.
    pub silent_when: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Emcy {
    pub cob_id: Slot,
    pub inhibit_time: Slot,
    pub register: Slot,
    pub register_mask: u8,
    /// The position of 1003h:00 among the rows. Its fields follow.
    pub history: u16,
    pub history_depth: u8,
    pub history_clears_itself: bool,
    pub queue: u8,
    /// How many errors of the application's own the node can tell apart.
    pub application_errors: u8,
}

/// A sub-index of 1028h.
#[derive(Clone, Copy, Debug)]
pub struct EmcyProducer {
    pub node_id: u8,
    pub cob_id: Slot,
}

#[derive(Clone, Copy, Debug)]
pub struct Lss {
    pub node_id_applies_at_once: bool,
    pub accepts_unconfigured: bool,
    pub while_operational: bool,
    /// A bit rate's index may come in the place of the table's selector.
    pub takes_index_as_selector: bool,
    pub store_restarts: bool,
    /// Sent after that restart.
    pub store_emcy: Option<Emergency>,
    pub lmt: Option<Lmt>,
}

#[derive(Clone, Copy, Debug)]
pub struct Lmt {
    pub manufacturer: [u8; 7],
    pub product: [u8; 7],
}

#[derive(Clone, Copy, Debug)]
pub struct StorageOptions {
    /// Some value is stored.
    pub is_used: bool,
    /// The date and the time in 1020h.
    pub stamp: [Slot; 2],
    /// While bit 0 is set here, every write to a parameter is saved.
    pub automatic: Slot,
    pub saves_on_write: bool,
    pub pre_operational_only: bool,
    pub erase_signature: Option<u32>,
}

/// A value that blank storage is given, as if the factory had saved it.
#[derive(Clone, Copy, Debug)]
pub struct Delivered {
    /// Its position among the rows.
    pub row: u16,
    pub raw: u64,
}

/// The group that the LSS store command saves.
pub const LSS_GROUP: u8 = 1 << 7;
/// The group of sub-index 1.
pub const ALL_GROUP: u8 = 1 << 0;
