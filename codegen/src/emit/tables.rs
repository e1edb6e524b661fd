//! The plan's tables as constants, and the trait that hands them to the node.

use std::fmt::Write;

use edsmith_runtime::tables::{self as rt, Row, Tables, Traits};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::{Emitter, number};
use crate::spell::{Spell, spell, spell_field, spell_fields, spell_variants};

spell_variants!(Role, Trigger);

spell_fields! {
    Limits { low high low_adds_node_id high_adds_node_id }
    Refusal { at mask low high }
    Guard { at on mask abort }
    Reset { at target }
    Nmt {
        default_node_id default_bit_rate bit_rates node_id bit_rate bit_rate_in_kbit address_on_bus
        applies_when_saved communication_reset_is_full has_relative_parameters has_switches
        switch_limits termination startup autostart_mask autostart_value boot_up_base
    }
    SwitchLimits { highest_node_id bit_rates }
    ErrorControl { cob_id heartbeat_time guard_time life_time_factor timeout_zeroes_times }
    Sdo {
        buffer timeout_ms block_transfer expedited_without_size bare_download_is_expedited
        takes_padded_values
    }
    SdoChannel { request reply }
    Substitute { code with }
    SyncObjects { cob_id on_default_id period window overflow }
    Pdo {
        record cob_id transmission_type inhibit_time event_timer sync_start mapping slots
        dummies can_be_invalidated count_is_writable type_254 type_255
    }
    PdoOptions {
        most_fields tpdos shifts has_fixed_counts watches_bus_load remote_frames send_on_start
        type_0_on_every_sync type_252_as_253 silent_when
    }
    Emcy {
        cob_id inhibit_time register register_mask history history_depth history_clears_itself queue
        application_errors
    }
    EmcyProducer { node_id cob_id }
    Emergency { code register data }
    Reaction { when error }
    ErrorClass { subindex when behaviour }
    Indicator { when inverted slot bits }
    LedOptions { blink_ms steady_error error_flashes start_flash_ms }
    Lss {
        node_id_applies_at_once accepts_unconfigured while_operational takes_index_as_selector
        store_restarts store_emcy lmt
    }
    Lmt { manufacturer product }
    Delivered { row raw }
    StorageOptions { is_used stamp automatic saves_on_write pre_operational_only erase_signature }
}

impl Spell for Tables<'_> {
    fn spell(&self, code: &mut String) {
        macro_rules! fields {
            ($($field:ident)*) => {
                let Self { rows: _, defaults: _, constants: _, $($field),* } = self;
                *code += "Tables { rows: &ROWS, defaults: DEFAULTS, constants: CONSTANTS,";
                $(spell_field(code, stringify!($field), $field);)*
                *code += "}";
            };
        }
        fields! {
            first_application_row traits pages settings roles has_wide_numbers has_variable_strings
            has_domains limits refusals guards resets extended_ids serial_number identity nmt error_control consumers sdo sdo_channels
            substitutes sync time_cob_id pdos pdo emcy emcy_producers reactions error_classes
            indicators leds lss storage delivered profiles
        }
    }
}

impl Spell for Row {
    fn spell(&self, code: &mut String) {
        let (index, subindex) = (self.address().index(), self.address().subindex());
        let (traits, at) = (self.traits(), self.at);
        let _ = write!(code, "row(0x{index:04X}_{subindex:02X},{traits},{at})");
    }
}

/// Only what differs from [`Traits::NONE`].
impl Spell for Traits {
    fn spell(&self, code: &mut String) {
        *code += "Traits{";
        let flags = rt::FLAGS.iter().filter(|(flag, _)| self.has(*flag));
        let flags: Vec<_> = flags.map(|(_, name)| *name).collect();
        if !flags.is_empty() {
            let _ = write!(code, "flags:{},", flags.join("|"));
        }
        macro_rules! differing {
            ($($field:ident)*) => {
                let Self { flags: _, $($field),* } = self;
                $(if *$field != Self::NONE.$field {
                    spell_field(code, stringify!($field), $field);
                })*
            };
        }
        differing!(kind role saved_by restored_by limits);
        *code += "..Traits::NONE}";
    }
}

impl Emitter<'_> {
    pub(super) fn tables(&self) -> TokenStream {
        let (tables, device) = (self.plan.tables(), self.spelled(&self.device));
        let (count, storage_bytes) = (
            number(tables.rows.len() as u64),
            number(tables.storage_bytes()),
        );
        let [defaults, constants] = [tables.defaults, tables.constants].map(Literal::byte_string);
        let services = rt::service_lengths(&tables).map(|len| number(len as u64));
        let profiles = rt::profile_lengths(&tables).map(|len| number(len as u64));
        let (rows, tables) = (
            self.spelled(&spell(tables.rows)),
            self.spelled(&spell(&tables)),
        );
        let product = self.plan.updatable_product().map(|parts| {
            let parts = parts.map(number);
            quote!(const __PRODUCT: Option<[u32; 2]> = Some([#(#parts),*]);)
        });
        quote! {
            use ::edsmith_runtime::tables::*;

            pub(super) const DEFAULTS: &[u8] = #defaults;
            pub(super) const CONSTANTS: &[u8] = #constants;
            static ROWS: [Row; #count] = #rows;
            const TABLES: &Tables<'static> = &#tables;

            impl ::edsmith_runtime::Dictionary for super::#device {
                const STORAGE_BYTES: u32 = #storage_bytes;
                #product

                type Layout = ServiceArrays<#(#services),*>;
                type ProfileLayout = ProfileArrays<#(#profiles),*>;

                #[inline(always)]
                fn __tables(&self) -> &'static Tables<'static> { TABLES }

                #[inline(always)]
                fn __values(&self) -> &[u8] { &self.values.bytes }

                #[inline(always)]
                fn __values_mut(&mut self) -> &mut [u8] { &mut self.values.bytes }

                #[inline(always)]
                fn __is_followed(&self) -> bool { self.values.is_followed }

                #[inline(always)]
                fn __set_followed(&mut self, is_followed: bool) { self.values.is_followed = is_followed }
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
