//! Finds the keys of a behaviour file that would do nothing, or not what their author meant.

use edsmith_runtime::tables::Role;

use super::{Claimed, Planner};
use crate::behaviour::schema::{BitRateUnit, Reference};
use crate::behaviour::{reference, span_of};

/// What the runtime writes on any device.
const OUTPUTS: &[u16] = &[0x1001, 0x1003];

const LONGEST_QUEUE: u8 = 127;

impl Planner<'_, Claimed> {
    pub(super) fn check_coherence(&mut self) {
        self.check_communication_keys();
        self.check_named_entries();
        self.check_entry_rules();
    }

    /// Reports the key at this dotted path, if the file has it.
    pub(super) fn refuse(&mut self, key: &str, is_wrong: bool, why: &str) {
        if let Some(&span) = self.behaviour.places.get(key).filter(|_| is_wrong) {
            self.reject(span, why);
        }
    }

    /// A reference that leads nowhere has been reported where it was used.
    fn found(&self, reference: &Reference) -> Option<usize> {
        self.position(reference::one(self.description, reference).ok()?)
    }

    pub(super) fn has_bits(&self, position: usize, mask: u32) -> bool {
        mask.unbounded_shr(u32::from(self.cells[position].kind.size()) * 8) == 0
    }

    fn check_communication_keys(&mut self) {
        let file = self.behaviour;
        let no_rates = file.bit_rates.as_ref().is_some_and(Vec::is_empty);
        self.refuse("bit-rates", no_rates, "a device needs a bit rate");
        self.refuse("nmt.autostart", self.lacks(0x1F80), "the EDS has no 1F80h");
        if let Some(twin) = self.variant.and_then(|it| it.twin_node_id.as_ref()) {
            let first = file.node_id.as_ref().map(|it| *it.get_ref());
            if !matches!(twin.get_ref(), 1..=127)
                || first.is_none_or(|it| it == 255 || it == *twin.get_ref())
            {
                self.reject(
                    span_of(twin),
                    "this and the file's `node-id` must both be 1 to 127, and differ",
                );
            }
        }
        let no_entry = file.nmt.bit_rate_entry.is_none();
        self.refuse("nmt.bit-rate-unit", no_entry, "this needs `bit-rate-entry`");
        self.refuse(
            "lss",
            !self.has_lss() && file.lss.enabled.is_none(),
            "the EDS does not say `LSS_Supported=1`, so these keys need `enabled = true`",
        );
        let stays = !file.lss.store_restarts;
        self.refuse(
            "lss.store-emcy",
            stays,
            "this needs `store-restarts = true`",
        );
        let too_long = file.emcy.queue.is_some_and(|it| it.get() > LONGEST_QUEUE);
        self.refuse("emcy.queue", too_long, "a queue has at most 127 messages");
        let signature = file.storage.erase_signature.as_ref().map(|it| it.get_ref());
        self.refuse(
            "storage.erase-signature",
            signature.is_some_and(|it| it.len() < 4 || it == "save" || it == "evas"),
            "this takes four characters, other than those of \"save\"",
        );
        let never = file.emcy.errors.iter().any(|error| error.when.is_empty());
        self.refuse(
            "emcy.errors",
            never,
            "each error needs a condition in `when`",
        );
    }

    fn check_named_entries(&mut self) {
        let (nmt, heartbeat) = (&self.behaviour.nmt, &self.behaviour.heartbeat);
        let highest_rate = match nmt.bit_rate_unit {
            BitRateUnit::Index => 8,
            BitRateUnit::Kbit => 1000,
        };
        for (named, highest, role) in [
            (&nmt.node_id_entry, 127, Some(Role::NodeId)),
            (&nmt.bit_rate_entry, highest_rate, Some(Role::BitRate)),
            (&nmt.boot_up_entry, 0x7FF, None),
            (&heartbeat.cob_id_entry, 0x7FF, None),
        ] {
            let Some((named, position)) = named.as_ref().and_then(|it| Some((it, self.found(it)?)))
            else {
                continue;
            };
            let cell = &self.cells[position];
            let why = if cell.is_integer() && !self.has_bits(position, highest) {
                format!("is too narrow to hold {highest}")
            } else if cell.is_integer()
                && cell.is_writable()
                && role.is_some_and(|it| it != cell.role)
            {
                "has another use already".into()
            } else {
                continue;
            };
            self.reject(span_of(named), format!("{} {why}", cell.address));
        }
    }

    fn check_entry_rules(&mut self) {
        for (named, rules) in &self.behaviour.entries {
            let addresses = reference::all(self.description, named).unwrap_or_default();
            let is_output =
                |index| OUTPUTS.contains(&index) || self.conventions.outputs.contains(&index);
            if let Some(constant) = rules.constant.as_ref().filter(|it| *it.get_ref())
                && let Some(address) = addresses.iter().find(|it| is_output(it.index()))
            {
                self.reject(span_of(constant), format!("the device changes {address}"));
            }
            if let Some(guard) = &rules.writable_if
                && let Some(position) = self.found(&guard.entry)
                && !self.has_bits(position, guard.bit.mask())
            {
                let message = format!("{} has no such bit", self.cells[position].address);
                self.reject(span_of(&guard.entry), message);
            }
            for target in &rules.resets {
                let positions = self.named(target);
                if let Some(&position) = positions.iter().find(|&&it| self.cells[it].constant) {
                    let message = format!("{} is constant", self.cells[position].address);
                    self.reject(span_of(target), message);
                }
            }
            self.check_groups(&rules.saved_by, 0x1010);
            self.check_groups(&rules.restored_by, 0x1011);
        }
    }

    fn check_groups(&mut self, groups: &Option<Vec<toml::Spanned<u8>>>, index: u16) {
        let saves_by_itself = self.behaviour.storage.automatic_entry.is_some();
        for group in groups.iter().flatten() {
            let subindex = *group.get_ref();
            if self.integer(index, subindex).is_none() && !(subindex == 1 && saves_by_itself) {
                let message = format!("the EDS has no entry {index:04X}:{subindex:02X}");
                self.reject(span_of(group), message);
            }
        }
    }
}
