//! Says how each condition shows: as an EMCY, a status bit, an LED or a change of NMT state.

use edsmith_runtime::tables::condition::*;
use edsmith_runtime::tables::{self as rt, Indicator, Reaction, Role};

use super::Planner;
use crate::behaviour::schema::Conditions;
use crate::behaviour::{self, span_of};
use crate::diagnostic::{nearest, quoted};

const EMCY_QUEUE: u8 = 8;
const BLINK_MS: u16 = 200;

/// Bits of the error register.
const GENERIC: u8 = 0x01;
const TEMPERATURE: u8 = GENERIC | 0x08;
const COMMUNICATION: u8 = GENERIC | 0x10;
const PROFILE: u8 = GENERIC | 0x20;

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
    (NO_MAGNET, 0x7320, PROFILE),
];

/// The bits of CiA 406's alarms and warnings.
const STANDARD_STATUS: &[(u16, u32, u32)] = &[
    (0x6503, 1 << 0, NO_MAGNET | OUT_OF_RANGE | CHANNEL_MISMATCH),
    (0x6503, 1 << 1, SELF_TEST),
    (0x6505, 1 << 1, WEAK_MAGNET),
];

impl Planner<'_> {
    pub(super) fn conditions(&mut self, names: &Conditions) -> u32 {
        let mut mask = 0;
        for name in names {
            if let Some((bit, _)) = NAMES.iter().find(|(_, known)| known == name.get_ref()) {
                mask |= bit;
                continue;
            }
            let known = || NAMES.iter().map(|&(_, name)| name);
            let help = match nearest(name.get_ref(), known()) {
                Some(name) => format!("did you mean `{name}`?"),
                None => format!(
                    "the conditions are {}",
                    known().collect::<Vec<_>>().join(", ")
                ),
            };
            let message = format!("unknown condition {}", quoted(name.get_ref()));
            self.findings
                .push(behaviour::VALUE.at(span_of(name), message).help(help));
        }
        mask
    }

    pub(super) fn emcy(&mut self) -> rt::Emcy {
        let options = &self.behaviour.emcy;
        let cob_id = self.claim(0x1014, 0, Role::EmcyCobId);
        let history = self.integer(0x1003, 0);
        let fields = history.map(|_| self.elements(0x1003)).unwrap_or_default();
        self.claim_at(history, Role::ErrorCount, 0);
        for &position in &fields {
            self.cells[position].role = Role::ErrorField;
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
        }
    }

    /// The conditions that the device has no service for.
    fn impossible(&self, is_encoder: bool) -> u32 {
        let lacks = |index| self.integer(index, 0).is_none();
        let lacking = [
            (HEARTBEAT_TIMEOUT, self.lists.consumers.is_empty()),
            (LIFE_GUARD, lacks(0x100C)),
            (SYNC_TIMEOUT, lacks(0x1006)),
            (SYNC_LENGTH, lacks(0x1019)),
            (
                RPDO_SHORT | RPDO_LONG | RPDO_TIMEOUT,
                self.lists.rpdos.is_empty(),
            ),
            (NO_MAGNET, !is_encoder),
        ];
        lacking.iter().filter(|it| it.1).map(|it| it.0).sum()
    }

    /// Gives the conditions that change the NMT state.
    pub(super) fn reactions(&mut self, is_encoder: bool) -> u32 {
        let options = &self.behaviour.emcy;
        let mut covered = self.impossible(is_encoder);
        let mask = options.register_mask.unwrap_or(u8::MAX);
        for error in &options.errors {
            let when = self.conditions(&error.when);
            let message = rt::emcy_message(error.code.get(), error.register & mask, error.data);
            self.lists.reactions.push(Reaction { when, message });
            covered |= when;
        }
        for &(when, code, register) in STANDARD_ERRORS {
            let (when, message) = (
                when & !covered,
                rt::emcy_message(code, register & mask, [0; 5]),
            );
            if when != 0 && options.standard_errors.unwrap_or(true) {
                self.lists.reactions.push(Reaction { when, message });
            }
        }
        self.indicators(is_encoder);
        match &options.change_state_when {
            Some(names) => self.conditions(names),
            None => HEARTBEAT_TIMEOUT | LIFE_GUARD | BUS_OFF,
        }
    }

    fn indicators(&mut self, is_encoder: bool) {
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
            self.lists.indicators.push(Indicator {
                when,
                inverted,
                slot,
                bits,
            });
        }
        let own: Vec<_> = self.lists.indicators.iter().map(|it| it.slot).collect();
        for &(index, bits, when) in STANDARD_STATUS.iter().filter(|_| is_encoder) {
            // The next object lists the supported bits, if the file gives it a value.
            let supported = self.integer(index + 1, 0).map(|it| &self.cells[it]);
            let supported =
                supported.filter(|cell| cell.entry.is_some_and(|it| it.start_value().is_some()));
            let is_supported =
                supported.is_none_or(|cell| cell.start_number() & u64::from(bits) != 0);
            let (slot, inverted) = (self.slot(index, 0), false);
            if slot.exists() && !own.contains(&slot) && (is_supported || when & NO_MAGNET != 0) {
                self.lists.indicators.push(Indicator {
                    when,
                    inverted,
                    slot,
                    bits,
                });
            }
        }
    }

    pub(super) fn watched(&self) -> u32 {
        let reactions = self.lists.reactions.iter().map(|it| it.when);
        let indicators = self.lists.indicators.iter().map(|it| it.when);
        reactions.chain(indicators).fold(0, |all, when| all | when)
    }

    pub(super) fn leds(&mut self) -> rt::LedOptions {
        let options = &self.behaviour.leds;
        rt::LedOptions {
            blink_ms: options.blink_ms.map_or(BLINK_MS, Into::into),
            steady_error: self.conditions(&options.error_when),
            error_flashes: options.error_flashes.unwrap_or(true),
        }
    }
}
