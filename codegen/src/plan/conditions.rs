//! Says how each condition shows: as an EMCY, a status bit, an LED or a change of NMT state.

use edsmith_runtime::tables::condition::*;
use edsmith_runtime::tables::{self as rt, Emergency, ErrorClass, Indicator, Reaction, Role};

use super::own_conditions::known_conditions;
use super::pdo::Pdos;
use super::profiles::StatusBit;
use super::{Claimed, Placed, Planner};
use crate::behaviour::schema::Conditions;
use crate::behaviour::{self, span_of};
use crate::diagnostic::{nearest, quoted};

const EMCY_QUEUE: u8 = 8;
const APPLICATION_ERRORS: u8 = 8;
const BLINK_MS: u16 = 200;

/// Bits of the error register.
const GENERIC: u8 = 0x01;
const TEMPERATURE: u8 = GENERIC | 0x08;
const COMMUNICATION: u8 = GENERIC | 0x10;

/// The sub-indices of 1029h that have conditions unless a behaviour file says otherwise.
const COMMUNICATION_ERRORS: (u8, u32) = (1, HEARTBEAT_TIMEOUT | LIFE_GUARD | BUS_OFF);
const INTERNAL_ERRORS: (u8, u32) = (2, SELF_TEST);
/// The values of 1029h that CiA 301 reserves.
const RESERVED_BEHAVIOURS: [u32; 2] = [0x03, 0x7F];

const STANDARD_ERRORS: &[(u32, u16, u8)] = &[
    (STORAGE_DAMAGED, 0x6300, GENERIC),
    (OVERRUN | QUEUE_OVERFLOW, 0x8110, COMMUNICATION),
    (ERROR_PASSIVE, 0x8120, COMMUNICATION),
    (BUS_OFF, 0x8140, COMMUNICATION),
    (HEARTBEAT_TIMEOUT, 0x8130, COMMUNICATION),
    (LIFE_GUARD, 0x8130, COMMUNICATION),
    (SYNC_TIMEOUT, 0x8100, COMMUNICATION),
    (SYNC_LENGTH, 0x8240, COMMUNICATION),
    (RPDO_SHORT, 0x8210, COMMUNICATION),
    (RPDO_LONG, 0x8220, COMMUNICATION),
    (RPDO_TIMEOUT, 0x8250, COMMUNICATION),
    (TOO_HOT, 0x4200, TEMPERATURE),
    (SELF_TEST, 0x5000, GENERIC),
];

impl Planner<'_, Placed> {
    pub(super) fn conditions(&mut self, names: &Conditions) -> u32 {
        let (file, mut mask) = (self.behaviour, 0);
        for name in names {
            if let Some((bit, _)) =
                known_conditions(file).find(|(_, known)| known == name.get_ref())
            {
                mask |= bit;
                continue;
            }
            let known = || known_conditions(file).map(|(_, name)| name);
            let help = match nearest(name.get_ref(), known()) {
                Some(name) => format!("did you mean `{name}`?"),
                None => format!(
                    "declare it under `[conditions]`, or use one of {}",
                    known().collect::<Vec<_>>().join(", ")
                ),
            };
            let message = format!("unknown condition {}", quoted(name.get_ref()));
            self.findings
                .push(behaviour::VALUE.at(span_of(name), message).help(help));
        }
        self.with_all_causes(mask)
    }

    pub(super) fn emcy(&mut self) -> rt::Emcy {
        let options = &self.behaviour.emcy;
        let cob_id = self.claim(0x1014, 0, Role::EmcyCobId);
        let history = self.integer(0x1003, 0);
        let fields = history.map(|_| self.elements(0x1003)).unwrap_or_default();
        self.claim_at(history, Role::ErrorCount);
        for &position in &fields {
            self.cells[position].role = Role::ErrorField;
        }
        for position in self.all_elements(0x1028) {
            let node_id = self.cells[position].address.subindex();
            let cob_id = self.claim_at(Some(position), Role::EmcyCobId);
            self.lists
                .emcy_producers
                .push(rt::EmcyProducer { node_id, cob_id });
        }
        let queue = options
            .queue
            .map_or(EMCY_QUEUE, |depth| u8::from(depth).min(127));
        rt::Emcy {
            cob_id,
            inhibit_time: self.slot(0x1015, 0),
            register: self.slot(0x1001, 0),
            register_mask: options.register_mask.unwrap_or(u8::MAX),
            history: history.unwrap_or(0) as u16,
            history_depth: fields.len() as u8,
            history_clears_itself: options.history_clears_itself,
            queue: if cob_id.exists() { queue } else { 0 },
            application_errors: options.application_errors.unwrap_or(APPLICATION_ERRORS),
        }
    }

    /// The conditions that the device has no service for.
    fn impossible(&self, pdos: &Pdos) -> u32 {
        let lacks = |index| self.integer(index, 0).is_none();
        let lacking = [
            (HEARTBEAT_TIMEOUT, self.all_elements(0x1016).is_empty()),
            (LIFE_GUARD, lacks(0x100C)),
            (SYNC_TIMEOUT, lacks(0x1006)),
            (SYNC_LENGTH, lacks(0x1019)),
            (
                RPDO_SHORT | RPDO_LONG | RPDO_TIMEOUT,
                pdos.list.iter().all(|pdo| pdo.transmits()),
            ),
        ];
        lacking.iter().filter(|it| it.1).map(|it| it.0).sum()
    }

    /// Gives every condition that something reacts to or shows.
    pub(super) fn reactions(&mut self, pdos: &Pdos) -> u32 {
        let (reactions, indicators) = (self.errors(pdos), self.indicators());
        let classes = self.error_classes();
        let conditions = (reactions.iter().map(|it| it.when))
            .chain(indicators.iter().map(|it| it.when))
            .chain(classes.iter().map(|it| it.when));
        let shown = conditions.fold(0, |all, when| all | when);
        let lists = &mut self.lists;
        (lists.reactions, lists.indicators, lists.error_classes) = (reactions, indicators, classes);
        shown
    }

    fn errors(&mut self, pdos: &Pdos) -> Vec<Reaction> {
        let (options, mut reactions) = (&self.behaviour.emcy, Vec::new());
        let mut covered = self.impossible(pdos);
        for written in &options.errors {
            let when = self.conditions(&written.when);
            let (code, register, data) = (written.code.get(), written.register, written.data);
            let error = Emergency {
                code,
                register,
                data,
            };
            reactions.push(Reaction { when, error });
            covered |= when;
        }
        for &(when, code, register) in STANDARD_ERRORS.iter().chain(self.conventions.errors) {
            let (when, data) = (when & !covered, [0; 5]);
            if when != 0 && options.standard_errors.unwrap_or(true) {
                let error = Emergency {
                    code,
                    register,
                    data,
                };
                reactions.push(Reaction { when, error });
            }
        }
        reactions
    }

    /// Communication errors change the NMT state even without 1029h.
    fn error_classes(&mut self) -> Vec<ErrorClass> {
        let options = &self.behaviour.emcy;
        let listed = self.all_elements(0x1029).into_iter();
        let mut subindices: Vec<_> = listed.map(|it| self.cells[it].address.subindex()).collect();
        for key in options.error_classes.keys() {
            if !subindices
                .iter()
                .any(|&it| it != 1 && it.to_string() == *key.get_ref())
            {
                let message = "this takes a sub-index of 1029h from 2 on, which the EDS must have; \
                    `change-state-when` has the conditions of sub-index 1";
                self.reject(span_of(key), message);
            }
        }
        if !subindices.contains(&1) {
            subindices.insert(0, 1);
        }
        let classes = subindices.into_iter().map(|subindex| {
            let written = match subindex {
                1 => options.change_state_when.as_ref(),
                _ => options.error_classes.get(subindex.to_string().as_str()),
            };
            let usual = [COMMUNICATION_ERRORS, INTERNAL_ERRORS]
                .into_iter()
                .find(|it| it.0 == subindex);
            let when = written.map_or(usual.map_or(0, |it| it.1), |names| self.conditions(names));
            let behaviour = self.slot(0x1029, subindex);
            ErrorClass {
                subindex,
                when,
                behaviour,
            }
        });
        classes
            .filter(|it| it.when != 0 || it.behaviour.exists())
            .collect()
    }

    fn indicators(&mut self) -> Vec<Indicator> {
        let mut indicators = Vec::new();
        for written in &self.behaviour.status {
            let status = written.get_ref();
            let inverted = !status.unless.is_empty();
            let when = self.conditions(if inverted {
                &status.unless
            } else {
                &status.when
            });
            let (Some(bit), true) = (
                status.bit,
                status.entry.is_some() && status.when.is_empty() == inverted,
            ) else {
                self.reject(
                    span_of(written),
                    "a status bit needs `entry`, `bit`, and either `when` or `unless`",
                );
                continue;
            };
            let Some(position) = self.named_integer(&status.entry) else {
                continue;
            };
            let (cell, bits) = (&self.cells[position], bit.mask());
            let slot = cell.slot();
            if cell.constant || u64::from(bits) > rt::low_bits(cell.kind.size() * 8) {
                let why = if cell.constant {
                    "is constant"
                } else {
                    "has no such bit"
                };
                let message = format!("{} {why}", cell.address);
                self.reject(span_of(written), message);
            }
            indicators.push(Indicator {
                when,
                inverted,
                slot,
                bits,
            });
        }
        let own: Vec<_> = indicators.iter().map(|it| it.slot).collect();
        for &StatusBit {
            index,
            bits,
            when,
            is_mandatory,
        } in self.conventions.status_bits
        {
            // The next object lists the supported bits, if the file gives it a value.
            let supported = self.integer(index + 1, 0).map(|it| &self.cells[it]);
            let supported =
                supported.filter(|cell| cell.entry.is_some_and(|it| it.start_value().is_some()));
            let is_supported =
                supported.is_none_or(|cell| cell.start_number() & u64::from(bits) != 0);
            let (slot, inverted) = (self.slot(index, 0), false);
            if slot.exists() && !own.contains(&slot) && (is_supported || is_mandatory) {
                indicators.push(Indicator {
                    when: self.with_all_causes(when),
                    inverted,
                    slot,
                    bits,
                });
            }
        }
        indicators
    }

    pub(super) fn leds(&mut self) -> rt::LedOptions {
        let options = &self.behaviour.leds;
        rt::LedOptions {
            blink_ms: options.blink_ms.map_or(BLINK_MS, Into::into),
            steady_error: self.conditions(&options.error_when),
            error_flashes: options.error_flashes.unwrap_or(true),
            start_flash_ms: options.start_flash_ms,
        }
    }
}

impl Planner<'_, Claimed> {
    /// A file that gives 1029h limits, or such a default, has its own use for those values.
    pub(super) fn refuse_reserved_error_behaviours(&mut self) {
        for position in self.all_elements(0x1029) {
            if self.cells[position]
                .entry
                .is_some_and(|entry| entry.limits().1.is_none())
            {
                self.refuse_by_default(position, RESERVED_BEHAVIOURS);
            }
        }
    }
}
