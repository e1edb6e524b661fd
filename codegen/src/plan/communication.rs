//! Binds NMT, error control, SDO, SYNC and LSS to their objects.

use edsmith_runtime::tables::{self as rt, Role};
use edsmith_runtime::{Abort, BitRate};
use toml::Spanned;

use super::cells::{BIT_RATE, NODE_ID};
use super::pdo::Pdos;
use super::{Placed, Planner};
use crate::behaviour::schema::{AddressApplies, BitRateUnit, Level};
use crate::behaviour::span_of;

const SDO_TIMEOUT_MS: u16 = 1000;
/// CiA 302: while this bit of 1F80h is clear, the node starts itself.
const NO_SELF_START: u32 = 1 << 2;

impl<Stage> Planner<'_, Stage> {
    pub(super) fn has_lss(&self) -> bool {
        (self.behaviour.lss.enabled).unwrap_or(self.description.info.lss_supported)
    }

    /// The entries that hold the configured node-ID and bit rate.
    pub(super) fn address_entries(&mut self) -> [Option<usize>; 2] {
        let nmt = &self.behaviour.nmt;
        [
            (&nmt.node_id_entry, NODE_ID),
            (&nmt.bit_rate_entry, BIT_RATE),
        ]
        .map(|(named, hidden)| self.named_integer(named).or(self.position(hidden)))
    }

    /// A text as `N` bytes, filled up with zeros.
    pub(super) fn ascii<const N: usize>(&mut self, text: &Spanned<String>) -> [u8; N] {
        let mut bytes = [0; N];
        match bytes.get_mut(..text.get_ref().len()) {
            Some(used) if text.get_ref().is_ascii() => {
                used.copy_from_slice(text.get_ref().as_bytes())
            }
            _ => self.reject(
                span_of(text),
                format!("this takes at most {N} ASCII characters"),
            ),
        }
        bytes
    }
}

impl Planner<'_, Placed> {
    fn bit_rate(&mut self, kbit: &Spanned<u16>) -> Option<BitRate> {
        let rate = BitRate::from_kbit(*kbit.get_ref());
        if rate.is_none() {
            let message = "the bit rates are 10, 20, 50, 100, 125, 250, 500, 800 and 1000 kbit/s";
            self.reject(span_of(kbit), message);
        }
        rate
    }

    /// The default rate, and all that the device supports.
    fn bit_rates(&mut self) -> (BitRate, Vec<BitRate>) {
        let (behaviour, description) = (self.behaviour, self.description);
        let mut rates = match &behaviour.bit_rates {
            Some(rates) => rates
                .iter()
                .filter_map(|kbit| self.bit_rate(kbit))
                .collect(),
            None => description.info.bit_rates.clone(),
        };
        if rates.is_empty() {
            rates.extend(
                BitRate::ALL
                    .iter()
                    .filter(|&&rate| rate != BitRate::Kbit100),
            );
        }
        let chosen = behaviour.bit_rate.as_ref().and_then(|kbit| {
            let rate = self.bit_rate(kbit)?;
            if !rates.contains(&rate) {
                self.reject(span_of(kbit), "the device does not list this bit rate");
            }
            Some(rate)
        });
        let nearest_to_usual = rates
            .iter()
            .copied()
            .min_by_key(|rate| rate.kbit().abs_diff(125));
        let default = chosen
            .or(description.bit_rate.map(|rate| rate.value))
            .or(nearest_to_usual);
        rates.extend(default);
        (default.unwrap_or(BitRate::Kbit125), rates)
    }

    fn default_node_id(&mut self) -> u8 {
        let Some(node_id) = &self.behaviour.node_id else {
            let of_dcf = self.description.node_id.map(|node_id| node_id.value);
            return of_dcf.filter(|id| matches!(id, 1..=127 | 255)).unwrap_or(1);
        };
        if !matches!(node_id.get_ref(), 1..=127 | 255) {
            self.reject(span_of(node_id), "a node-ID is 1 to 127, or 255 for none");
        }
        *node_id.get_ref()
    }

    fn switch_limits(&mut self, supported: &[BitRate]) -> Option<rt::SwitchLimits> {
        let (options, of_variant) = (&self.behaviour.nmt, self.variant);
        let of_variant = of_variant.and_then(|it| it.switch_limits.as_ref());
        let written = of_variant.or(options.switch_limits.as_ref())?;
        if !options.switches {
            self.reject(
                span_of(written),
                "this needs `switches = true` under `[nmt]`",
            );
        }
        let (highest, listed) = (
            &written.get_ref().highest_node_id,
            &written.get_ref().bit_rates,
        );
        if let Some(highest) = highest
            .as_ref()
            .filter(|it| !matches!(it.get_ref(), 1..=127))
        {
            self.reject(span_of(highest), "a node-ID is 1 to 127");
        }
        let mut rates = Vec::from_iter(supported.iter().copied().filter(|_| listed.is_none()));
        for kbit in listed.iter().flatten() {
            match self.bit_rate(kbit) {
                Some(rate) if !supported.contains(&rate) => {
                    self.reject(span_of(kbit), "the device does not list this bit rate")
                }
                rate => rates.extend(rate),
            }
        }
        Some(rt::SwitchLimits {
            highest_node_id: highest.as_ref().map_or(127, |it| *it.get_ref()),
            bit_rates: rates.iter().fold(0, |mask, rate| mask | 1 << rate.index()),
        })
    }

    pub(super) fn nmt(&mut self) -> rt::Nmt {
        let options = &self.behaviour.nmt;
        let (default_bit_rate, rates) = self.bit_rates();
        let [node_id, bit_rate] = self.address_entries();
        for (named, position) in [
            (&options.node_id_entry, node_id),
            (&options.bit_rate_entry, bit_rate),
        ] {
            if let (Some(named), Some(position)) = (named, position)
                && !self.cells[position].is_writable()
            {
                self.reject(span_of(named), "this entry must be writable");
            }
        }
        let (autostart_mask, autostart_value) = match &options.autostart {
            Some(rule) if rule.when == Level::Set => (rule.bit.mask(), rule.bit.mask()),
            Some(rule) => (rule.bit.mask(), 0),
            None => (NO_SELF_START, 0),
        };
        rt::Nmt {
            default_node_id: self.default_node_id(),
            default_bit_rate: default_bit_rate.index(),
            bit_rates: rates.iter().fold(0, |mask, rate| mask | 1 << rate.index()),
            node_id: self.claim_at(node_id, Role::NodeId),
            bit_rate: self.claim_at(bit_rate, Role::BitRate),
            bit_rate_in_kbit: options.bit_rate_entry.is_some()
                && options.bit_rate_unit == BitRateUnit::Kbit,
            address_on_bus: options.node_id_entry.is_some() || options.bit_rate_entry.is_some(),
            applies_when_saved: options.saved_address_applies == AddressApplies::CommunicationReset,
            communication_reset_is_full: options.communication_reset_is_full,
            has_relative_parameters: self.cells.iter().any(|cell| {
                cell.is_writable()
                    && cell.flags & rt::ADDS_NODE_ID != 0
                    && cell.address.index() >= 0x2000
            }),
            has_switches: options.switches,
            switch_limits: self.switch_limits(&rates),
            termination: self.named_slot(&options.termination_entry),
            startup: self.slot(0x1F80, 0),
            autostart_mask,
            autostart_value,
            boot_up_base: self.named_slot(&options.boot_up_entry),
        }
    }

    pub(super) fn error_control(&mut self) -> rt::ErrorControl {
        for position in self.all_elements(0x1016) {
            let slot = self.claim_at(Some(position), Role::ConsumerTime);
            self.lists.consumers.push(slot);
        }
        let options = &self.behaviour.heartbeat;
        rt::ErrorControl {
            cob_id: self.named_slot(&options.cob_id_entry),
            heartbeat_time: self.claim(0x1017, 0, Role::HeartbeatTime),
            guard_time: self.claim(0x100C, 0, Role::GuardTime),
            life_time_factor: self.claim(0x100D, 0, Role::GuardTime),
            timeout_zeroes_times: options.timeout_zeroes_times,
        }
    }

    pub(super) fn sdo(&mut self) -> rt::Sdo {
        self.claim(0x1200, 1, Role::Fixed);
        self.claim(0x1200, 2, Role::Fixed);
        for index in 0x1201..0x1280 {
            let [request, reply] =
                [1, 2].map(|subindex| self.claim(index, subindex, Role::SdoCobId));
            if request.exists() && reply.exists() {
                self.lists
                    .sdo_channels
                    .push(rt::SdoChannel { request, reply });
            }
        }
        let options = &self.behaviour.sdo;
        let aborts = &options.aborts;
        let substitutes = [
            (Abort::TOO_HIGH, aborts.too_high),
            (Abort::TOO_LOW, aborts.too_low),
            (Abort::TOO_LONG, aborts.too_long),
            (Abort::TOO_SHORT, aborts.too_short),
            (Abort::UNSUPPORTED_ACCESS, aborts.remapping_order),
        ];
        self.lists
            .substitutes
            .extend(substitutes.into_iter().filter_map(|(abort, with)| {
                let (code, with) = (abort.code(), with?.get());
                Some(rt::Substitute { code, with })
            }));
        let strings = self.cells.iter().filter(|cell| cell.is_variable_string());
        rt::Sdo {
            buffer: strings
                .map(|cell| cell.capacity)
                .fold(size_of::<u64>(), usize::max) as u16,
            timeout_ms: options.timeout_ms.map_or(SDO_TIMEOUT_MS, Into::into),
            takes_padded_values: options.takes_padded_values,
            block_transfer: options.block_transfer.unwrap_or(true),
            expedited_without_size: options.expedited_without_size,
            bare_download_is_expedited: options.bare_download_is_expedited,
        }
    }

    pub(super) fn sync(&mut self, pdos: &Pdos) -> rt::SyncObjects {
        let cob_id = self.claim(0x1005, 0, Role::SyncCobId);
        rt::SyncObjects {
            cob_id,
            on_default_id: !cob_id.exists() && !pdos.list.is_empty(),
            period: self.claim(0x1006, 0, Role::SyncPeriod),
            window: self.slot(0x1007, 0),
            overflow: self.claim(0x1019, 0, Role::SyncOverflow),
        }
    }

    pub(super) fn lss(&mut self) -> Option<rt::Lss> {
        let options = &self.behaviour.lss;
        self.lists.identity = (1..=4)
            .map(|subindex| self.slot(0x1018, subindex))
            .collect();
        let of_variant = self
            .variant
            .and_then(|variant| variant.lmt_product.as_ref());
        let lmt = match (
            &options.lmt_manufacturer,
            of_variant.or(options.lmt_product.as_ref()),
        ) {
            (Some(manufacturer), Some(product)) => Some(rt::Lmt {
                manufacturer: self.ascii(manufacturer),
                product: self.ascii(product),
            }),
            (None, None) => None,
            (Some(alone), None) | (None, Some(alone)) => {
                self.reject(
                    span_of(alone),
                    "LMT needs both `lmt-manufacturer` and `lmt-product`",
                );
                None
            }
        };
        self.has_lss().then(|| rt::Lss {
            node_id_applies_at_once: options.node_id_applies_at_once,
            accepts_unconfigured: options.accepts_unconfigured.unwrap_or(true),
            while_operational: options.while_operational.unwrap_or(true),
            takes_index_as_selector: options.takes_index_as_selector,
            store_restarts: options.store_restarts,
            store_emcy: (options.store_emcy).map(|[low, high, register, data @ ..]| {
                let code = u16::from_le_bytes([low, high]);
                rt::Emergency {
                    code,
                    register,
                    data,
                }
            }),
            lmt,
        })
    }
}
