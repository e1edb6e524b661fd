//! The keys of a behaviour file. `docs/behaviour-files.md` says what each means.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

#[cfg(feature = "project")]
use super::json_schema::{self, Described};
use super::syntax::bytes;
use crate::diagnostic::Span;
use crate::model::DataType;

/// An entry (`"1800:05"`), an object (`"6010"`) or a run of objects (`"6310-6313"`).
pub type Reference = Spanned<String>;
pub type Conditions = Vec<Spanned<String>>;
pub type Values = BTreeMap<Reference, Spanned<toml::Value>>;

macro_rules! tables {
    ($($name:ident { $($(#[$attribute:meta])* $field:ident: $type:ty,)* })*) => {$(
        #[derive(Clone, Debug, Default, Deserialize)]
        #[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
        pub struct $name {
            $($(#[$attribute])* pub $field: $type,)*
        }

        #[cfg(feature = "project")]
        impl Described for $name {
            fn describe() -> serde_json::Value {
                json_schema::table(&[$((stringify!($field), <$type>::describe)),*], &[])
            }
        }
    )*};
}

macro_rules! choices {
    ($($name:ident { $($(#[$attribute:meta])* $variant:ident),* })*) => {$(
        #[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
        #[serde(rename_all = "kebab-case")]
        pub enum $name {
            $($(#[$attribute])* $variant),*
        }

        #[cfg(feature = "project")]
        impl Described for $name {
            fn describe() -> serde_json::Value {
                json_schema::choice(&[$(stringify!($variant)),*])
            }
        }
    )*};
}

tables! {
    Behaviour {
        eds: Option<Spanned<String>>,
        summary: Option<String>,
        variant: Option<Spanned<String>>,
        allow: Vec<Spanned<String>>,
        node_id: Option<Spanned<u8>>,
        bit_rate: Option<Spanned<u16>>,
        bit_rates: Option<Vec<Spanned<u16>>>,
        extended_ids: Option<bool>,
        string_capacity: Option<u16>,
        bootloader: bool,
        values: Values,
        delivered: Values,
        conditions: BTreeMap<Spanned<String>, String>,
        variants: BTreeMap<String, Variant>,
        device: Option<Identity>,
        io: Io,
        nmt: Nmt,
        heartbeat: Heartbeat,
        sdo: Sdo,
        pdo: Pdo,
        tpdo: BTreeMap<Spanned<String>, Tpdo>,
        rpdo: BTreeMap<Spanned<String>, Rpdo>,
        lss: Lss,
        storage: Storage,
        emcy: Emcy,
        status: Vec<Spanned<Status>>,
        leds: Leds,
        encoder: Encoder,
        entries: BTreeMap<Reference, EntryRules>,
        /// Where each key is, by its dotted path.
        #[serde(skip)]
        places: BTreeMap<String, Span>,
    }
    Identity {
        name: Option<Spanned<String>>,
        vendor: Option<String>,
        vendor_id: Option<Spanned<u32>>,
        product_code: Option<Spanned<u32>>,
        revision: Option<Spanned<u32>>,
        order_code: Option<String>,
        hardware_version: Option<Spanned<String>>,
        software_version: Option<Spanned<String>>,
        profile: Option<Spanned<Profile>>,
        services: Option<Vec<Spanned<Service>>>,
    }
    Io {
        digital_inputs: Option<Spanned<u16>>,
        digital_outputs: Option<Spanned<u16>>,
        analogue_inputs: Option<Spanned<u16>>,
        analogue_outputs: Option<Spanned<u16>>,
        filter_ms: Option<std::num::NonZeroU8>,
    }
    Variant {
        eds: Option<Spanned<String>>,
        summary: Option<String>,
        lmt_product: Option<Spanned<String>>,
        switch_limits: Option<Spanned<SwitchLimits>>,
        mismatch_limit: Option<Spanned<String>>,
        twin_node_id: Option<Spanned<u8>>,
        values: Values,
        delivered: Values,
    }
    SwitchLimits {
        highest_node_id: Option<Spanned<u8>>,
        bit_rates: Option<Vec<Spanned<u16>>>,
    }
    Nmt {
        autostart: Option<Autostart>,
        node_id_entry: Option<Reference>,
        bit_rate_entry: Option<Reference>,
        bit_rate_unit: BitRateUnit,
        saved_address_applies: AddressApplies,
        communication_reset_is_full: bool,
        switches: bool,
        switch_limits: Option<Spanned<SwitchLimits>>,
        termination_entry: Option<Reference>,
        boot_up_entry: Option<Reference>,
    }
    Heartbeat {
        every: Option<Spanned<String>>,
        consumers: Option<Spanned<u16>>,
        cob_id_entry: Option<Reference>,
        timeout_zeroes_times: bool,
    }
    Sdo {
        block_transfer: Option<bool>,
        timeout_ms: Option<std::num::NonZeroU16>,
        expedited_without_size: bool,
        bare_download_is_expedited: bool,
        takes_padded_values: bool,
        aborts: Aborts,
    }
    Aborts {
        too_high: Option<std::num::NonZeroU32>,
        too_low: Option<std::num::NonZeroU32>,
        too_long: Option<std::num::NonZeroU32>,
        too_short: Option<std::num::NonZeroU32>,
        remapping_order: Option<std::num::NonZeroU32>,
    }
    Pdo {
        remote_frames: Option<bool>,
        send_on_start: Option<bool>,
        type_0_on_every_sync: bool,
        type_252_as_253: bool,
        silent_when: Conditions,
        type_254: Option<Trigger>,
        type_255: Option<Trigger>,
    }
    Rpdo {
        maps: Option<Spanned<Vec<Reference>>>,
        cob_id: Option<Spanned<toml::Value>>,
        sync: Option<Spanned<bool>>,
        timeout: Option<Spanned<String>>,
    }
    Tpdo {
        maps: Option<Spanned<Vec<Reference>>>,
        cob_id: Option<Spanned<toml::Value>>,
        sync: Option<Spanned<u16>>,
        every: Option<Spanned<String>>,
        inhibit: Option<Spanned<String>>,
        type_254: Option<Trigger>,
        type_255: Option<Trigger>,
    }
    Lss {
        enabled: Option<bool>,
        node_id_applies_at_once: bool,
        accepts_unconfigured: Option<bool>,
        while_operational: Option<bool>,
        takes_index_as_selector: bool,
        store_restarts: bool,
        #[serde(deserialize_with = "bytes::<_, _, 8>")]
        store_emcy: Option<[u8; 8]>,
        lmt_manufacturer: Option<Spanned<String>>,
        lmt_product: Option<Spanned<String>>,
    }
    Storage {
        automatic_entry: Option<Reference>,
        pre_operational_only: bool,
        erase_signature: Option<Spanned<String>>,
    }
    Emcy {
        queue: Option<std::num::NonZeroU8>,
        standard_errors: Option<bool>,
        register_mask: Option<u8>,
        history_clears_itself: bool,
        application_errors: Option<u8>,
        change_state_when: Option<Conditions>,
        error_classes: BTreeMap<Spanned<String>, Conditions>,
        errors: Vec<Error>,
    }
    Status {
        entry: Option<Reference>,
        bit: Option<Bit>,
        when: Conditions,
        unless: Conditions,
    }
    Leds {
        blink_ms: Option<std::num::NonZeroU16>,
        error_when: Conditions,
        error_flashes: Option<bool>,
        start_flash_ms: u16,
    }
    Encoder {
        enabled: Option<Spanned<bool>>,
        kind: Option<Spanned<Kind>>,
        channels: Option<Spanned<u16>>,
        step: Option<Spanned<String>>,
        steps_per_turn: Option<Spanned<std::num::NonZeroU32>>,
        cams: Option<Spanned<u16>>,
        work_area: bool,
        acceleration: bool,
        jerk: bool,
        operating_time: bool,
        operating_time_saved_every: Option<Spanned<String>>,
        length: Option<Spanned<String>>,
        turns: Option<std::num::NonZeroU16>,
        endless: bool,
        range_spreads_over_turns: bool,
        range_follows_step: Option<Spanned<bool>>,
        scale_applies_when_saved: bool,
        direction_bits: Option<Vec<Bit>>,
        scaling_bits: Option<Vec<Bit>>,
        average_bits: Option<Spanned<Vec<Bit>>>,
        low_pass_entry: Option<Reference>,
        speed_filter_entry: Option<Reference>,
        speed_step: Option<Spanned<String>>,
        channel_count_entry: Option<Reference>,
        lost_policy_entry: Option<Reference>,
        lost_position: Option<i64>,
        outside_range: Outside,
        invalid_when: Conditions,
        settling_samples: u8,
        lost_samples: Option<std::num::NonZeroU8>,
        least_distance: Option<Spanned<String>>,
        mismatch_limit: Option<Spanned<String>>,
        clearing_preset: Option<u64>,
        cam_emcy: Option<u16>,
        area_emcy: Option<u16>,
        area_starts_at_preset: bool,
    }
    EntryRules {
        name: Option<Spanned<String>>,
        r#type: Option<Spanned<Type>>,
        count: Option<Spanned<u16>>,
        access: Option<Spanned<Access>>,
        mappable: Option<Spanned<bool>>,
        default: Option<Spanned<toml::Value>>,
        min: Option<Spanned<toml::Value>>,
        max: Option<Spanned<toml::Value>>,
        unit: Option<Spanned<String>>,
        choices: BTreeMap<Spanned<String>, Spanned<i64>>,
        bits: BTreeMap<Spanned<String>, Spanned<u8>>,
        doc: Option<String>,
        same_as: Option<Reference>,
        constant: Option<Spanned<bool>>,
        capacity: Option<Spanned<u16>>,
        allowed: Option<Vec<Spanned<toml::Value>>>,
        fields: Vec<Field>,
        standard_checks: Option<bool>,
        writable_if: Option<WritableIf>,
        resets: Vec<Reference>,
        saved_by: Option<Vec<Spanned<u8>>>,
        restored_by: Option<Vec<Spanned<u8>>>,
        saved_on_write: bool,
    }
}

choices! {
    Profile { #[default] Generic, LinearEncoder, RotaryEncoder, Io }
    Service { #[default] Storage, Lss, Emcy, Sync, HeartbeatConsumer, Guarding, SyncProducer, Time, Autostart }
    Access { #[default] Rw, Ro, Wo, Const, Rwr, Rww }
    BitRateUnit { #[default] Index, Kbit }
    AddressApplies { #[default] PowerUp, CommunicationReset }
    Trigger { #[default] Timer, Change, ChangeWithoutTimer, Measurement }
    Kind { #[default] Linear, Rotary }
    Outside { #[default] Measured, Invalid, Lost }
    Level { #[default] Set, Clear }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Autostart {
    pub bit: Bit,
    pub when: Level,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Error {
    pub when: Conditions,
    pub code: std::num::NonZeroU16,
    pub register: u8,
    #[serde(default, deserialize_with = "bytes::<_, _, 5>")]
    pub data: [u8; 5],
    pub text: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Field {
    pub mask: u32,
    pub allowed: Vec<Spanned<toml::Value>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WritableIf {
    pub entry: Reference,
    pub bit: Bit,
    pub abort: Option<u32>,
}

/// A basic data type, by its short name.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Type(pub DataType);

impl Type {
    pub fn names() -> impl Iterator<Item = &'static str> {
        DataType::BASIC.iter().filter_map(|it| it.short_name())
    }
}

impl TryFrom<String> for Type {
    type Error = String;

    /// The error is worded as serde's, to get the same help.
    fn try_from(name: String) -> Result<Self, String> {
        let known = || Self::names().collect::<Vec<_>>().join("`, `");
        let unknown = || {
            format!(
                "unknown variant `{}`, expected one of `{}`",
                name.replace('`', "'"),
                known()
            )
        };
        DataType::from_short_name(&name)
            .map(Self)
            .ok_or_else(unknown)
    }
}

/// A bit's number, from 0 to 31.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "i64")]
pub struct Bit(u8);

impl Bit {
    pub fn mask(self) -> u32 {
        1 << self.0
    }

    pub fn mask_of(bits: &[Self]) -> u32 {
        bits.iter().fold(0, |mask, bit| mask | bit.mask())
    }
}

impl TryFrom<i64> for Bit {
    type Error = String;

    fn try_from(bit: i64) -> Result<Self, String> {
        match bit {
            0..32 => Ok(Self(bit as u8)),
            _ => Err(format!(
                "bits are numbered from 0 to 31, so there is no bit {bit}"
            )),
        }
    }
}
