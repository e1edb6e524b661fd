//! Spells the plan's tables as constant expressions.

use std::fmt::Write;

use edsmith_runtime::tables::*;
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::{Emitter, number};

/// Tables hold only numbers and names of our own. As text they reach the compiler in one piece,
/// which is several times as fast as token by token.
trait Spell {
    fn spell(&self, code: &mut String);
}

fn spell(value: &(impl Spell + ?Sized)) -> String {
    let mut code = String::new();
    value.spell(&mut code);
    code
}

macro_rules! spell_as {
    ($($($type:ty),+ => |$value:ident| $format:literal;)*) => {$($(
        impl Spell for $type {
            fn spell(&self, code: &mut String) {
                let $value = self;
                let _ = write!(code, $format, $value);
            }
        }
    )+)*};
}

spell_as! {
    bool, u8, u16, i64 => |value| "{}";
    u32, u64 => |value| "{:#X}";
    Role => |value| "Role::{:?}";
    Trigger => |value| "Trigger::{:?}";
    Geometry => |value| "Geometry::{:?}";
    Outside => |value| "Outside::{:?}";
}

/// The pattern names every field, so a table that grows does not compile until it is listed here.
macro_rules! spell_fields {
    ($($type:ident { $($field:ident)* })*) => {$(
        impl Spell for $type {
            fn spell(&self, code: &mut String) {
                let Self { $($field),* } = self;
                *code += concat!(stringify!($type), "{");
                spell_each!(code, $($field)*);
                *code += "}";
            }
        }
    )*};
}

macro_rules! spell_each {
    ($code:ident, $($field:ident)*) => {$(
        *$code += concat!(stringify!($field), ":");
        $field.spell($code);
        *$code += ",";
    )*};
}

spell_fields! {
    Limits { low high low_adds_node_id high_adds_node_id }
    Refusal { at mask low high }
    Guard { at on mask abort }
    Reset { at target }
    Nmt {
        default_node_id default_bit_rate bit_rates node_id bit_rate bit_rate_in_kbit address_on_bus
        applies_when_saved communication_reset_is_full
        has_relative_parameters has_switches termination startup autostart_mask autostart_value
        error_behaviour boot_up_base
    }
    ErrorControl { cob_id heartbeat_time guard_time life_time_factor timeout_zeroes_times }
    Sdo { buffer timeout_ms has_fixed_entries block_transfer expedited_without_size bare_download_is_expedited }
    SdoChannel { request reply }
    Substitute { code with }
    SyncObjects { cob_id on_default_id period window overflow }
    Pdo {
        number cob_id transmission_type inhibit_time event_timer sync_start count mapping slots
        first_field dummies can_be_invalidated count_is_writable is_remappable type_254 type_255
    }
    PdoOptions { shifts remote_frames send_on_start type_0_on_every_sync type_252_as_253 }
    Emcy {
        cob_id inhibit_time register register_mask history history_depth history_clears_itself queue
    }
    Reaction { when message }
    Indicator { when inverted slot bits }
    LedOptions { blink_ms steady_error error_flashes }
    Lss {
        node_id_applies_at_once accepts_unconfigured while_operational store_restarts
        store_emcy lmt
    }
    Lmt { manufacturer product }
    StorageOptions { automatic saves_on_write pre_operational_only erase_signature }
    Encoder {
        geometry span turns native operating status direction_bits scaling_bits average_bits
        resolution range step_in_force speed_step acceleration_step default_speed_step
        scale_applies_when_saved coupled low_pass speed_filter channel_count lost_policy
        lost_position outside invalid_when settling_samples clearing_preset cam_emcy area_emcy
        area_starts_at_preset
    }
    Channel {
        positions speed acceleration preset offset shown_offsets cam_state cam_enable cam_polarity
        area_state area_low area_high
    }
    Cam { channel bit low high hysteresis }
}

impl Spell for Tables<'_> {
    fn spell(&self, code: &mut String) {
        macro_rules! fields {
            ($($field:ident)*) => {
                let Self { entries: _, image: _, $($field),* } = self;
                *code += "Tables { entries: &ENTRIES, image: IMAGE,";
                spell_each!(code, $($field)*);
                *code += "}";
            };
        }
        fields! {
            units limit_numbers groups has_wide_numbers
            has_variable_strings has_domains limits refusals guards resets extended_ids
            serial_number nmt error_control consumers sdo sdo_channels substitutes sync time_cob_id
            tpdos rpdos fields pdo emcy reactions serious watched indicators leds lss storage
            encoder channels cams
        }
    }
}

impl Spell for Kind {
    fn spell(&self, code: &mut String) {
        *code += KINDS
            .iter()
            .find(|(kind, _)| kind == self)
            .map_or("", |named| named.1);
    }
}

impl Spell for Slot {
    fn spell(&self, code: &mut String) {
        if !self.exists() {
            return *code += "ABSENT";
        }
        let _ = write!(code, "Slot({},", self.0);
        self.1.spell(code);
        *code += ")";
    }
}

impl Spell for Entry {
    fn spell(&self, code: &mut String) {
        let address = self.address();
        let _ = write!(
            code,
            "entry(0x{:04X}_{:02X},",
            address.index(),
            address.subindex()
        );
        self.kind().spell(code);
        *code += match self.flags & RW {
            RO => ",RO",
            WO => ",WO",
            RW => ",RW",
            _ => ",HIDDEN",
        };
        for (flag, name) in [
            (TX, "|TX"),
            (RX, "|RX"),
            (PART, "|PART"),
            (NODE, "|NODE"),
            (SAVES, "|SAVES"),
            (UNMANAGED, "|UNMANAGED"),
        ] {
            if self.has(flag) {
                *code += name;
            }
        }
        let _ = write!(code, ",{})", self.at);
        if self.role != Role::Plain {
            let _ = write!(code, ".role(Role::{:?})", self.role);
        }
    }
}

impl<T: Spell> Spell for Option<T> {
    fn spell(&self, code: &mut String) {
        let Some(value) = self else {
            return *code += "None";
        };
        *code += "Some(";
        value.spell(code);
        *code += ")";
    }
}

impl<T: Spell> Spell for [T] {
    fn spell(&self, code: &mut String) {
        *code += "[";
        for item in self {
            item.spell(code);
            *code += ",";
        }
        *code += "]";
    }
}

impl<T: Spell, const N: usize> Spell for [T; N] {
    fn spell(&self, code: &mut String) {
        self[..].spell(code);
    }
}

impl<T: Spell> Spell for &[T] {
    fn spell(&self, code: &mut String) {
        *code += "&";
        (**self).spell(code);
    }
}

impl Emitter<'_> {
    pub(super) fn tables(&self) -> TokenStream {
        let (tables, device) = (self.plan.tables(), self.spelled(&self.device));
        let (count, image) = (
            number(tables.entries.len() as u64),
            Literal::byte_string(tables.image),
        );
        let pools = PoolLengths::of(&tables)
            .in_order()
            .map(|len| number(len as u64));
        let (entries, tables) = (
            self.spelled(&spell(tables.entries)),
            self.spelled(&spell(&tables)),
        );
        quote! {
            use ::edsmith_runtime::tables::*;

            pub(super) const IMAGE: &[u8] = #image;
            static ENTRIES: [Entry; #count] = #entries;
            const TABLES: &Tables<'static> = &#tables;

            impl ::edsmith_runtime::Dictionary for super::#device {
                type Layout = Fixed<#(#pools),*>;

                #[inline(always)]
                fn __tables(&self) -> &'static Tables<'static> { TABLES }

                #[inline(always)]
                fn __values(&self) -> &[u8] { &self.values.0 }

                #[inline(always)]
                fn __values_mut(&mut self) -> &mut [u8] { &mut self.values.0 }
            }

            impl Default for super::#device {
                fn default() -> Self { Self::new() }
            }

            impl ::core::fmt::Debug for super::#device {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    debug_entries(self, f)
                }
            }
        }
    }
}
