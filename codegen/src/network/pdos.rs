//! `tpdo.N` and `rpdo.N` of a node.

use edsmith_runtime::tables::{self as rt, Trigger};
use edsmith_runtime::wire::cob_id::{IDENTIFIER, NO_REMOTE};
use toml::Spanned;

use super::node::Builder;
use super::{MAPPING, VALUE, schema};
use crate::behaviour::schema::Reference;
use crate::behaviour::{reference, span_of, value_of};
use crate::diagnostic::{Diagnostic, Span, printable};
use crate::model::pdo::{Direction, INVALID, MAX_PDOS, active_slots};
use crate::model::{Address, DataType, Value};
use crate::settings::Kind;

pub(super) const COB_ID: u8 = 1;
pub(super) const TYPE: u8 = 2;
pub(super) const INHIBIT_TIME: u8 = 3;
pub(super) const EVENT_TIMER: u8 = 5;
const PDO_BITS: u32 = 64;

/// A PDO that the file names and leaves on, and that is thus part of the process image.
#[derive(Clone, Copy, Debug)]
pub struct NamedPdo {
    pub direction: Direction,
    /// Counted from 0.
    pub slot: u16,
    pub(super) span: Span,
    pub(super) has_cob_id: bool,
    /// As written, in microseconds. For an RPDO, the first two bind the controller.
    pub(super) every: Option<u32>,
    pub(super) inhibit: Option<u32>,
    pub(super) timeout: Option<u32>,
}

impl NamedPdo {
    pub(super) fn parameter(&self, subindex: u8) -> Address {
        Address::new(self.direction.communication(self.slot), subindex)
    }

    pub(super) fn name(&self) -> String {
        format!("{}{}", self.direction.name(), self.slot + 1)
    }
}

impl Builder<'_> {
    /// Gives the TPDOs and the RPDOs.
    pub(super) fn pdos(&mut self, keys: &schema::Node) -> (Vec<NamedPdo>, Vec<NamedPdo>) {
        let (mut tpdos, mut rpdos) = (Vec::new(), Vec::new());
        for (number, keys) in &keys.tpdo {
            tpdos.extend(self.pdo(Direction::Transmit, number, keys, Self::time_tpdo));
        }
        for (number, keys) in &keys.rpdo {
            rpdos.extend(self.pdo(Direction::Receive, number, keys, Self::time_rpdo));
        }
        let configured = self.description.entries().filter(|it| it.value.is_some());
        let kinds: Vec<_> = configured.map(|entry| self.kind(entry.address)).collect();
        for kind in kinds {
            if let Kind::Pdo(record) = kind {
                self.complete(record);
            }
        }
        tpdos.sort_by_key(|pdo| pdo.slot);
        rpdos.sort_by_key(|pdo| pdo.slot);
        (tpdos, rpdos)
    }

    fn pdo<S>(
        &mut self,
        direction: Direction,
        number: &Spanned<String>,
        keys: &schema::Pdo<S>,
        time: fn(&mut Self, &NamedPdo, &schema::Pdo<S>),
    ) -> Option<NamedPdo> {
        let (kind, span) = (direction.name(), span_of(number));
        let exists = |slot: &u16| {
            let cob_id = Address::new(direction.communication(*slot), COB_ID);
            self.description.entry(cob_id).is_some()
                && self
                    .description
                    .objects
                    .contains_key(&direction.mapping(*slot))
        };
        let mut slots = (0..MAX_PDOS).filter(exists);
        let numbers: Vec<_> = slots
            .clone()
            .take(16)
            .map(|it| (it + 1).to_string())
            .collect();
        let Some(slot) = slots.find(|slot| (slot + 1).to_string() == *number.get_ref()) else {
            let finding = MAPPING.at(span, format!("the device has no {kind} of this number"));
            self.report(match numbers.is_empty() {
                true => finding.help(format!("it has no {kind} at all")),
                false => finding.help(format!("it has {kind} {}", numbers.join(", "))),
            });
            return None;
        };
        let pdo = NamedPdo {
            direction,
            slot,
            span,
            has_cob_id: keys.cob_id.is_some(),
            every: self.findings.micros(&keys.every),
            inhibit: self.findings.micros(&keys.inhibit),
            timeout: self.findings.micros(&keys.timeout),
        };
        if let (Some(every @ 1..), Some(inhibit), Some(written)) =
            (pdo.every, pdo.inhibit, &keys.inhibit)
            && inhibit > every
        {
            self.report(VALUE.at(
                span_of(written),
                "this is longer than `every`, and would overrule it",
            ));
        }
        let is_emptied = keys.maps.as_ref().is_some_and(|it| it.get_ref().is_empty());
        let is_on = !is_emptied && keys.enabled.as_ref().is_none_or(|it| *it.get_ref());
        match &keys.maps {
            Some(maps) if !is_emptied => self.map(&pdo, maps),
            None if is_on
                && self
                    .number(Address::new(direction.mapping(slot), 0))
                    .unwrap_or(0)
                    == 0 =>
            {
                let message = format!("{} maps nothing as it is delivered", pdo.name());
                self.report(MAPPING.at(span, message).help("give it `maps`"));
            }
            _ => {}
        }
        self.switch(&pdo, keys, is_on);
        time(self, &pdo, keys);
        self.complete(direction.communication(slot));
        is_on.then_some(pdo)
    }

    fn switch<S>(&mut self, pdo: &NamedPdo, keys: &schema::Pdo<S>, is_on: bool) {
        let address = pdo.parameter(COB_ID);
        let (mut cob_id, mut span) = (self.number(address).unwrap_or(INVALID), pdo.span);
        if let (Some(written), Some(entry)) = (&keys.cob_id, self.description.entry(address)) {
            let value = value_of(written, entry).map_err(|it| Diagnostic { rule: &VALUE, ..it });
            let number = self
                .findings
                .keep(value)
                .and_then(|it| it.integer(self.id.value));
            // A device that answers no remote frames insists on that bit.
            cob_id = number.map_or(cob_id, |number| number | cob_id & i128::from(NO_REMOTE));
            span = span_of(written);
        } else if is_on && cob_id & i128::from(IDENTIFIER) == 0 {
            let Some(base) = pdo.direction.predefined_id(pdo.slot) else {
                let message = format!("{} has no CAN-ID as it is delivered", pdo.name());
                return self.report(VALUE.at(span, message).help("give it a `cob-id`"));
            };
            cob_id |= base + i128::from(self.id.value);
        }
        let cob_id = if is_on {
            cob_id & !INVALID
        } else {
            cob_id | INVALID
        };
        self.set(address, Value::Integer(cob_id), span);
    }

    fn time_tpdo(&mut self, pdo: &NamedPdo, keys: &schema::Pdo<u8>) {
        let record = pdo.parameter(0).index();
        let mut planned = self.product.plan.tables().tpdos().iter();
        let planned = planned.find(|it| it.record == record).copied();
        let timer = planned.filter(|it| it.event_timer.exists());
        let timer = timer.and_then(|it| self.entries_at(it.event_timer.at).next());
        let timer = timer.unwrap_or(pdo.parameter(EVENT_TIMER));
        self.set_time(timer, 1000, &keys.every, "an event timer");
        self.set_time(
            pdo.parameter(INHIBIT_TIME),
            100,
            &keys.inhibit,
            "an inhibit time",
        );
        self.pin(timer);
        match (&keys.sync, &keys.every) {
            (Some(_), Some(every)) => {
                self.report(VALUE.at(span_of(every), "a TPDO that follows SYNC has no timer"));
            }
            (Some(sync), None) if *sync.get_ref() > 240 => {
                let message =
                    "a TPDO follows every first to 240th SYNC, or with 0 one after a change";
                self.report(VALUE.at(span_of(sync), message));
            }
            (Some(sync), None) => {
                let count = Value::Integer((*sync.get_ref()).into());
                self.set(pdo.parameter(TYPE), count, span_of(sync));
            }
            (None, Some(every)) => self.make_event_driven(pdo, planned, span_of(every)),
            (None, None) => {}
        }
    }

    fn time_rpdo(&mut self, pdo: &NamedPdo, keys: &schema::Pdo<bool>) {
        self.set_time(
            pdo.parameter(EVENT_TIMER),
            1000,
            &keys.timeout,
            "a deadline",
        );
        let Some(sync) = &keys.sync else {
            if let Some(every) = &keys.every {
                self.make_event_driven(pdo, None, span_of(every));
            }
            return;
        };
        let is_synchronous = self.number(pdo.parameter(TYPE)).is_some_and(|it| it <= 240);
        match (*sync.get_ref(), &keys.every) {
            (true, Some(every)) => {
                self.report(VALUE.at(span_of(every), "an RPDO that follows SYNC has no timer"));
            }
            (true, None) if is_synchronous => {}
            (true, None) => self.set(pdo.parameter(TYPE), Value::Integer(1), span_of(sync)),
            (false, _) => self.make_event_driven(pdo, None, span_of(sync)),
        }
    }

    /// Chooses between types 254 and 255, whose meanings differ from maker to maker.
    fn make_event_driven(&mut self, pdo: &NamedPdo, planned: Option<rt::Pdo>, span: Span) {
        let address = pdo.parameter(TYPE);
        let Some(entry) = self.description.entry(address) else {
            return;
        };
        let present = self.number(address).filter(|&it| it >= 254);
        let usual = if self.product.plan.units().is_some() {
            254
        } else {
            255
        };
        let suits = |&number: &i128| {
            let trigger = planned.map(|it| {
                if number == 254 {
                    it.type_254
                } else {
                    it.type_255
                }
            });
            let is_chosen = self.given.contains_key(&address) || self.why_fixed(entry).is_some();
            (is_chosen && present == Some(number))
                || (trigger != Some(Trigger::Measurement)
                    && self.why_refused(entry, &Value::Integer(number)).is_none())
        };
        let mut candidates = present.into_iter().chain([usual, usual ^ 1]);
        let chosen = candidates.find(suits).unwrap_or(usual);
        self.set(address, Value::Integer(chosen), span);
    }

    fn map(&mut self, pdo: &NamedPdo, maps: &Spanned<Vec<Reference>>) {
        let (index, name, span) = (pdo.direction.mapping(pdo.slot), pdo.name(), span_of(maps));
        let findings_before = self.findings.0.len();
        let mut mapped = Vec::new();
        for written in maps.get_ref() {
            let words = self.mapping_words(pdo.direction, written);
            let words = words.map_err(|it| Diagnostic {
                rule: &MAPPING,
                ..it
            });
            let words = self.findings.keep(words).unwrap_or_default();
            mapped.extend(words.into_iter().map(|word| (word, span_of(written))));
        }
        if self.findings.0.len() > findings_before {
            return;
        }
        let bits: u32 = mapped.iter().map(|(word, _)| word & 0xFF).sum();
        let values = [(mapped.len() as u32, span)]
            .into_iter()
            .chain(mapped.iter().copied());
        let values: Vec<_> = (0..=u8::MAX)
            .map(|it| Address::new(index, it))
            .zip(values)
            .collect();
        let slots = values
            .iter()
            .skip(1)
            .map(|(address, _)| self.description.entry(*address));
        let room = slots.take_while(Option::is_some).count();
        let is_fixed = values.iter().any(|&(address, (word, _))| {
            let entry = self.description.entry(address);
            entry.is_some_and(|it| self.why_fixed(it).is_some())
                && self.number(address) != Some(word.into())
        });
        let message = if bits > PDO_BITS {
            format!("these are {bits} bits, and a PDO holds {PDO_BITS}")
        } else if is_fixed {
            format!("the mapping of {name} is fixed")
        } else if room < mapped.len() {
            format!(
                "these are {} entries, and {name} has room for {room}",
                mapped.len()
            )
        } else {
            for (address, (word, span)) in values {
                self.set(address, Value::Integer(word.into()), span);
            }
            return;
        };
        self.report(MAPPING.at(span, message));
    }

    fn mapping_words(
        &self,
        direction: Direction,
        written: &Reference,
    ) -> Result<Vec<u32>, Diagnostic> {
        let refuse = |message: String| MAPPING.at(span_of(written), printable(&message));
        let info = &self.description.info;
        if let Some(gap) = DataType::from_short_name(written.get_ref()) {
            let is_allowed = direction == Direction::Receive && info.dummies.contains(&gap);
            let bits = gap.bits().filter(|_| is_allowed);
            let word = bits.map(|bits| vec![Address::new(gap.0, 0).mapping(bits)]);
            let message = || format!("this {} cannot skip a {gap}", direction.name());
            return word.ok_or_else(|| refuse(message()));
        }
        let flag = match direction {
            Direction::Transmit => rt::IN_TPDO,
            Direction::Receive => rt::IN_RPDO,
        };
        let addresses = reference::all(&self.description, written)?;
        let entries = addresses
            .iter()
            .filter_map(|&it| self.description.entry(it));
        let words = entries.map(|entry| {
            let label = format!("{} {}", entry.address, entry.name);
            let row = self.product.plan.row(entry.address);
            let shortest = info.granularity.map_or(0, |it| it.value);
            match entry.data_type.bits() {
                _ if !row.is_some_and(|(_, traits)| traits.has(flag)) => {
                    let why = match entry.pdo_mappable {
                        true => format!("it is `{}`", entry.access.name()),
                        false => "it is not mappable".to_owned(),
                    };
                    Err(refuse(format!(
                        "no {} can carry {label}: {why}",
                        direction.name()
                    )))
                }
                None => Err(refuse(format!(
                    "{label} is {}, not a number",
                    entry.data_type
                ))),
                // Devices that map whole bytes give a BOOLEAN one.
                Some(1) if shortest > 1 => Ok(entry.address.mapping(8)),
                Some(bits) => Ok(entry.address.mapping(bits)),
            }
        });
        words.collect()
    }

    /// A PDO that the file touches must be as described in all that it does not set: a device may
    /// have stored another mapping, under which its data would be misread.
    fn complete(&mut self, record: u16) {
        let parameter = |subindex| Address::new(record, subindex);
        self.pin(parameter(COB_ID));
        let mapping = self.description.objects.get(&(record + MAX_PDOS));
        let is_on = self
            .number(parameter(COB_ID))
            .is_some_and(|it| it & INVALID == 0);
        let Some(mapping) = mapping.filter(|_| is_on) else {
            return;
        };
        let slots = [0]
            .into_iter()
            .chain(active_slots(mapping).map(|(subindex, _)| subindex));
        let slots = slots.map(|subindex| Address::new(mapping.index, subindex));
        let is_tpdo = record >= Direction::Transmit.communication(0);
        let timing = [TYPE, EVENT_TIMER]
            .into_iter()
            .chain(is_tpdo.then_some(INHIBIT_TIME));
        for address in Vec::from_iter(slots.chain(timing.map(parameter))) {
            self.pin(address);
        }
    }

    /// Makes the entry's default a value that the node must have.
    fn pin(&mut self, address: Address) {
        let entry = self.description.entry(address);
        let Some(entry) = entry.filter(|it| it.value.is_none() && it.default.is_some()) else {
            return;
        };
        if self.expected.contains(&address) || !entry.access.is_readable() {
            return;
        }
        if self.why_fixed(entry).is_some() {
            self.expected.push(address);
        } else if let Some(entry) = self.description.entry_mut(address) {
            entry.value = entry.default.clone();
        }
    }
}
