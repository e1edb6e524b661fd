//! Sets a node's values, as far as its description lets a master do so.

use super::node::Builder;
use super::{DEVICE, PRESET, SCALING_OFF, SKIPPED, VALUE, schema, steps};
use crate::behaviour::schema::Values;
use crate::behaviour::{reference, span_of, value_of};
use crate::diagnostic::{Diagnostic, Located, Span, either, printable};
use crate::model::meaning::listed;
use crate::model::{Address, Entry, Value};
use crate::settings::{Exclusion, Kind, OPERATING_PARAMETERS};

const WAYS_FOR_PROCESS_DATA: &str = "map it to an RPDO, or write it once the node runs; if it is a \
    setting, name a behaviour file as the device that gives the entry `saved-by = [1]`";

impl Builder<'_> {
    pub(super) fn report(&mut self, finding: Diagnostic) {
        self.findings.0.push(finding);
    }

    pub(super) fn number(&self, address: Address) -> Option<i128> {
        let entry = self.description.entry(address)?;
        entry.start_value()?.integer(self.id.value)
    }

    pub(super) fn kind(&self, address: Address) -> Kind {
        Kind::of(address, self.product.plan.units().is_some())
    }

    /// Keeps a DCF's settings as values to write, and makes its other values mere defaults.
    pub(super) fn take_over_configuration(&mut self, span: Span) {
        let configured = self.description.entries().filter(|it| it.value.is_some());
        let (kept, others): (Vec<_>, Vec<_>) = configured.partition(|entry| {
            let index = entry.address.index();
            self.why_fixed(entry).is_none() && index != 0x1200 && index != 0x1020
        });
        let written_for = self.description.own_node_id().filter(|_| !kept.is_empty());
        let mut skipped = others.iter().filter(|entry| {
            self.product.settings.exclusion(entry.address) == Some(Exclusion::ProcessData)
                && entry.start_value() != entry.default.as_ref().map(|it| &it.value)
        });
        if let Some(first) = skipped.next() {
            let more = Some(skipped.count())
                .filter(|&it| it != 0)
                .map(|it| format!(" and {it} more"));
            let label = format!(
                "{} {}{}",
                first.address,
                printable(&first.name),
                more.unwrap_or_default()
            );
            let finding = SKIPPED.at(
                span,
                format!("the value of {label} is not written, as it is process data"),
            );
            self.findings.0.push(finding.help(WAYS_FOR_PROCESS_DATA));
        }
        for address in Vec::from_iter(others.iter().map(|entry| entry.address)) {
            if let Some(entry) = self.description.entry_mut(address) {
                entry.default = entry.value.take();
            }
        }
        if let Some(other) = written_for.filter(|&other| other != self.id.value) {
            let message = format!("this file configures node {other}, with that node's COB-IDs");
            let finding = DEVICE
                .at(span, message)
                .related(self.id.span, "the node-ID here");
            self.report(
                finding.help("name the device's EDS, and give the settings under `values`"),
            );
        }
        self.description.is_configuration = true;
        self.description.node_id = Some(self.id.in_network());
    }

    /// Why no master may set the entry.
    pub(super) fn why_fixed(&self, entry: &Entry) -> Option<&'static str> {
        let (plan, address) = (&self.product.plan, entry.address);
        let (nmt, place) = (plan.tables().nmt, plan.row(address).map(|(row, _)| row.at));
        Some(match self.product.settings.exclusion(address) {
            _ if !entry.access.is_writable() => "it is read-only",
            Some(exclusion) => exclusion.reason(),
            None if entry.flags.refuses_download() => "its `ObjFlags` refuse a write",
            None if place == Some(nmt.node_id.at) || place == Some(nmt.bit_rate.at) => {
                "it holds the node's address, which `node-id` and `bit-rate` give"
            }
            None => return None,
        })
    }

    /// Why the device would abort a write of this value.
    pub(super) fn why_refused(&self, entry: &Entry, value: &Value) -> Option<String> {
        let (plan, node_id) = (&self.product.plan, Some(self.id.value));
        let (low, high) = entry.limits();
        if !entry.data_type.holds(value) {
            return Some(format!("its type is {}", entry.data_type));
        } else if let Some(low) = low.filter(|low| low.exceeds_on(value, node_id)) {
            return Some(format!("it takes at least {}", entry.display(low)));
        } else if let Some(high) = high.filter(|high| value.exceeds_on(high, node_id)) {
            return Some(format!("it takes at most {}", entry.display(high)));
        } else if let (Value::Text(text), Some(room)) = (value, entry.capacity) {
            return (text.len() > room.into()).then(|| format!("it holds {room} bytes"));
        }
        let number = value.integer(self.id.value)?;
        let (row, traits) = plan.row(entry.address)?;
        let word = number as u32 & u32::MAX >> (32 - 8 * traits.kind.size().clamp(1, 4));
        let mut refusals = plan.tables().refusals.iter().filter(|it| it.at == row.at);
        let refusal = refusals.find(|it| (it.low..=it.high).contains(&(word & it.mask)))?;
        let choices = entry.meaning.iter().flat_map(|it| it.named_choices());
        let choices = either(choices.map(|it| format!("{} ({})", it.value, printable(&it.name))));
        Some(match plan.allowed(entry) {
            _ if !choices.is_empty() => format!("it takes {choices}"),
            Some(runs) => format!("it takes {}", listed(&runs)),
            None => format!("it refuses that in the bits {:#X}", refusal.mask),
        })
    }

    /// A value that the entry has anyway is accepted even where it cannot be written.
    pub(super) fn set(&mut self, address: Address, value: Value, span: Span) {
        let Some(entry) = self.description.entry(address) else {
            return self.report(VALUE.at(span, format!("the device has no entry {address}")));
        };
        let id = self.id.value;
        let value = value.integer(id).map_or(value, Value::Integer);
        let start = entry.start_value();
        let is_start = start == Some(&value)
            || self.number(address).map(Value::Integer) == Some(value.clone());
        let label = format!("{address} {}", printable(&entry.name));
        if let Some(&first) = self.given.get(&address).filter(|_| !is_start) {
            let finding = VALUE.at(span, format!("{label} is given two values"));
            return self.report(finding.related(first, "the other one"));
        }
        if let Some(reason) = self.why_fixed(entry) {
            if is_start && self.product.settings.exclusion(address).is_none() {
                return self.expect(address, value, span);
            }
            let finding = VALUE.at(span, format!("{label} cannot be set: {reason}"));
            return self.report(match self.product.settings.exclusion(address) {
                Some(Exclusion::ProcessData) => finding.help(WAYS_FOR_PROCESS_DATA),
                _ => finding,
            });
        }
        if let Some(reason) = self.why_refused(entry, &value).filter(|_| !is_start) {
            let message = format!("{label} cannot be {}: {reason}", entry.display(&value));
            return self.report(VALUE.at(span, printable(&message)));
        }
        if let Kind::Preset(_) = self.kind(address) {
            let message = format!("{label} moves the zero to wherever the axis happens to be");
            let help = "the supervisor leaves it out; use `edsmith write` with the axis in place";
            self.report(PRESET.at(span, message).help(help));
        }
        for alias in self.aliases(address) {
            self.given.insert(alias, span);
            let entry = self.description.entry(alias);
            let is_setting = entry.is_some_and(|entry| self.why_fixed(entry).is_none());
            if let Some(entry) = self.description.entry_mut(alias).filter(|_| is_setting) {
                let value = value.clone();
                entry.value = Some(Located { value, span }.in_network());
            }
        }
    }

    /// The entries that the device keeps as one value with this one, such as 6200h and 1800h:05.
    fn aliases(&self, address: Address) -> Vec<Address> {
        let plan = &self.product.plan;
        match plan.row(address).filter(|(row, _)| plan.is_variable(row)) {
            Some((row, _)) => self.entries_at(row.at).collect(),
            None => vec![address],
        }
    }

    pub(super) fn entries_at(&self, at: u16) -> impl Iterator<Item = Address> {
        let rows = self.product.plan.tables().rows.iter();
        rows.filter(move |row| row.at == at)
            .map(|row| row.address())
    }

    /// Has the node's value compared, and never written.
    pub(super) fn expect(&mut self, address: Address, value: Value, span: Span) {
        let Some(entry) = self.description.entry_mut(address) else {
            return self.report(VALUE.at(span, format!("the device has no entry {address}")));
        };
        if !entry.access.is_readable() || entry.data_type.bits().is_none() {
            return self.report(VALUE.at(span, format!("{address} is no number that can be read")));
        }
        (entry.default, entry.value) = (Some(Located { value, span }.in_network()), None);
        if address.index() == 0x1018 {
            // The header would stand in for a part that is expected to be anything.
            let part = usize::from(address.subindex()).wrapping_sub(1);
            self.description
                .info
                .identity
                .get_mut(part)
                .map(Option::take);
        }
        self.given.insert(address, span);
        self.expected.push(address);
    }

    /// `step` is the entry's unit in microseconds.
    pub(super) fn set_time(
        &mut self,
        address: Address,
        step: u32,
        written: &Option<schema::Time>,
        what: &str,
    ) {
        let Some(written) = written else {
            return;
        };
        let span = span_of(written);
        match self.findings.keep(steps(written, step)) {
            Some(1..) if self.description.entry(address).is_none() => {
                self.report(VALUE.at(span, format!("the device has no {address} for {what}")));
            }
            Some(steps) if self.description.entry(address).is_some() => {
                self.set(address, Value::Integer(steps.into()), span);
            }
            _ => {}
        }
    }

    pub(super) fn values(&mut self, values: &Values) {
        self.each_value(values, Self::set);
    }

    /// A node that expects SYNC at another period would report it as missing.
    pub(super) fn follow_sync(&mut self, period: &Option<schema::Time>) {
        let cycle = Address::new(0x1006, 0);
        let is_expecting = self.number(cycle).is_some_and(|it| it != 0);
        let is_valid = period
            .as_ref()
            .is_some_and(|it| steps(it, 1).is_ok_and(|it| it != 0));
        let is_free = self
            .description
            .entry(cycle)
            .is_some_and(|it| self.why_fixed(it).is_none());
        if is_expecting && is_valid && is_free && !self.given.contains_key(&cycle) {
            self.set_time(cycle, 1, period, "a SYNC period");
        }
    }

    pub(super) fn check_scaling(&mut self) {
        let encoder = self.product.plan.tables().profiles.encoder;
        let bits = i128::from(encoder.map_or(0, |it| it.scaling_bits));
        let is_off = |&parameters: &i128| bits != 0 && parameters & bits == 0;
        let mut given = self
            .given
            .iter()
            .filter(|(address, _)| !self.expected.contains(address));
        let scale = given.find(|(it, _)| {
            matches!(
                (it.index(), it.subindex()),
                (0x6001 | 0x6002, _) | (0x6005, 1)
            )
        });
        if let Some(((address, &span), off)) =
            scale.zip(self.number(OPERATING_PARAMETERS).filter(is_off))
        {
            let finding = SCALING_OFF.at(
                span,
                format!("{address} has no effect while scaling is off"),
            );
            self.report(finding.help(format!("add `\"6000\" = {}`", off | bits)));
        }
    }

    pub(super) fn expectations(&mut self, values: &Values) {
        self.each_value(values, |builder, address, value, span| {
            match builder.given.get(&address) {
                Some(&first) => {
                    let finding = VALUE.at(span, format!("{address} is both set and expected"));
                    builder.report(finding.related(first, "it is set here"));
                }
                None => builder.expect(address, value, span),
            }
        });
    }

    fn each_value(&mut self, values: &Values, take: fn(&mut Self, Address, Value, Span)) {
        let as_ours = |finding| Diagnostic {
            rule: &VALUE,
            ..finding
        };
        let product = self.product.clone();
        for (name, written) in values {
            let addresses = reference::all(product.description(), name).map_err(as_ours);
            let addresses = self.findings.keep(addresses).unwrap_or_default();
            let entries = addresses
                .iter()
                .filter_map(|&it| product.description().entry(it));
            for entry in entries {
                if let Some(value) = self
                    .findings
                    .keep(value_of(written, entry).map_err(as_ours))
                {
                    take(self, entry.address, value, span_of(written));
                }
            }
        }
    }
}
