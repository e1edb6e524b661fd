//! What changed between two versions of a device, and whether a master would notice.

use std::collections::{BTreeMap, BTreeSet};

use crate::diagnostic::Located;
use crate::model::meaning::{Run, listed};
use crate::model::pdo::{Direction, INVALID, active_slots};
use crate::model::{
    Access, Address, DataType, Description, DeviceInfo, Entry, Meaning, Notation, Object, Value,
};

/// Stands for the device as a whole. No object has index 0.
pub const DEVICE: Address = Address::new(0, 0);

/// One property of one entry, or of the [`DEVICE`]. The side that lacks it has none.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub address: Address,
    pub name: String,
    /// `entry` if the entry was added or removed, `mapping` for a whole PDO, else a field's name.
    pub property: &'static str,
    pub old: Option<String>,
    pub new: Option<String>,
    /// A master written for the old version can fail with the new one.
    pub is_breaking: bool,
}

/// In order of address.
pub fn diff(old: &Description, new: &Description) -> Vec<Change> {
    let mut comparison = Comparison {
        old,
        new,
        address: DEVICE,
        name: "Device",
        changes: Vec::new(),
    };
    comparison.device();
    let addresses: BTreeSet<_> = old
        .entries()
        .chain(new.entries())
        .map(|e| e.address)
        .collect();
    for address in addresses {
        let (before, after) = (old.entry(address), new.entry(address));
        comparison.address = address;
        comparison.name = after.or(before).map_or("", |entry| &entry.name);
        match (before, after) {
            (Some(before), Some(after)) => comparison.entry(before, after),
            _ => {
                let outline =
                    |entry: &Entry| format!("{} {}", entry.data_type, entry.access.name());
                comparison.compare(
                    "entry",
                    before.map(outline),
                    after.map(outline),
                    after.is_none(),
                );
            }
        }
    }
    comparison.changes
}

struct Comparison<'a> {
    old: &'a Description,
    new: &'a Description,
    address: Address,
    name: &'a str,
    changes: Vec<Change>,
}

impl Comparison<'_> {
    fn compare<T: ToString + PartialEq>(
        &mut self,
        property: &'static str,
        old: Option<T>,
        new: Option<T>,
        is_breaking: bool,
    ) {
        if old != new {
            let [old, new] = [old, new].map(|side| side.map(|it| it.to_string()));
            self.changes.push(Change {
                address: self.address,
                name: self.name.to_owned(),
                property,
                old,
                new,
                is_breaking,
            });
        }
    }

    fn device(&mut self) {
        let (old, new) = (&self.old.info, &self.new.info);
        // What only one of the files states has not changed.
        for (at, property) in ["vendor_id", "product_code", "revision_number"]
            .into_iter()
            .enumerate()
        {
            if let (Some(a), Some(b)) = (old.identity[at], new.identity[at]) {
                let [a, b] = [a, b].map(|it| Some(format!("0x{:08X}", it.value)));
                self.compare(property, a, b, true);
            }
        }
        if let (Some(a), Some(b)) = (self.old.node_id, self.new.node_id) {
            self.compare("node_id", Some(a.value), Some(b.value), true);
        }
        if let (Some(a), Some(b)) = (self.old.bit_rate, self.new.bit_rate) {
            self.compare("bit_rate", Some(a.value.kbit()), Some(b.value.kbit()), true);
        }
        let kbit = |info: &DeviceInfo| info.bit_rates.iter().map(|rate| rate.kbit()).collect();
        self.sets::<u16>("bit_rates", kbit(old), kbit(new));
        self.compare(
            "lss",
            Some(old.lss_supported),
            Some(new.lss_supported),
            old.lss_supported,
        );
        if let (Some(a), Some(b)) = (old.granularity, new.granularity) {
            let is_coarser = a.value > 0 && (b.value == 0 || b.value > a.value);
            self.compare("granularity", Some(a.value), Some(b.value), is_coarser);
        }
        let dummies = |info: &DeviceInfo| info.dummies.iter().copied().collect();
        self.sets::<DataType>("dummies", dummies(old), dummies(new));
    }

    /// To lose a member is to break.
    fn sets<T: Ord + ToString>(
        &mut self,
        property: &'static str,
        old: BTreeSet<T>,
        new: BTreeSet<T>,
    ) {
        let listed = |set: &BTreeSet<T>| {
            (!set.is_empty()).then(|| set.iter().map(T::to_string).collect::<Vec<_>>().join(" "))
        };
        self.compare(property, listed(&old), listed(&new), !old.is_subset(&new));
    }

    fn entry(&mut self, a: &Entry, b: &Entry) {
        self.compare("name", Some(&a.name), Some(&b.name), false);
        self.compare("data_type", Some(a.data_type), Some(b.data_type), true);
        self.compare(
            "access",
            Some(a.access.name()),
            Some(b.access.name()),
            is_less_accessible(a, b),
        );
        self.compare(
            "pdo_mappable",
            Some(a.pdo_mappable),
            Some(b.pdo_mappable),
            a.pdo_mappable,
        );

        let starts_otherwise = self.start_breaks(a, b);
        let (raises_low, lowers_high) = narrowed(a, b);
        let is_configured = a.value.is_some() || b.value.is_some();
        for (property, old, new, is_breaking) in [
            (
                "default",
                &a.default,
                &b.default,
                starts_otherwise && !is_configured,
            ),
            ("low", &a.low, &b.low, raises_low),
            ("high", &a.high, &b.high, lowers_high),
            ("value", &a.value, &b.value, starts_otherwise),
        ] {
            let [old, new] =
                [old, new].map(|side| side.as_ref().map(|Located { value, .. }| value));
            if old != new {
                self.compare(
                    property,
                    old.map(|it| a.display(it)),
                    new.map(|it| b.display(it)),
                    is_breaking,
                );
            }
        }
        self.meaning(a, b);
        let index = a.address.index();
        if a.address.subindex() == 0 && Direction::of_mapping(index).is_some() {
            self.compare(
                "mapping",
                mapping(&self.old.objects[&index]),
                mapping(&self.new.objects[&index]),
                true,
            );
        }
    }

    /// An EDS has no meanings, so only what both sides can give is compared.
    fn meaning(&mut self, a: &Entry, b: &Entry) {
        if let (Some(old), Some(new)) = (a.capacity, b.capacity) {
            self.compare("capacity", Some(old), Some(new), new < old);
        }
        if [self.old, self.new]
            .iter()
            .any(|it| it.notation == Notation::Ini)
        {
            return;
        }
        let [old, new] = [a, b].map(|it| it.meaning.as_deref().cloned().unwrap_or_default());
        if let (Some(old), Some(new)) = (&old.unit, &new.unit) {
            let is_same = old.counts(&format!("{} {}", new.factor, new.symbol)) == Some(1.0);
            self.compare("unit", Some(old), Some(new), !is_same);
        }
        let (took, takes) = (old.only(), new.only());
        let ends = |entry: &Entry| {
            let ((low, high), (least, greatest)) =
                (entry.limits(), entry.data_type.range()?.into_inner());
            Some((
                low.and_then(|it| it.integer(1)).unwrap_or(least),
                high.and_then(|it| it.integer(1)).unwrap_or(greatest),
            ))
        };
        let before = if took.is_empty() {
            Vec::from_iter(ends(a))
        } else {
            took.clone()
        };
        let is_kept =
            |run: &Run| takes.is_empty() || takes.iter().any(|it| it.0 <= run.0 && run.1 <= it.1);
        let [was, is] = [&took, &takes].map(|runs| Some(listed(runs)).filter(|it| !it.is_empty()));
        self.compare(
            "allowed",
            was,
            is,
            a.access.is_writable() && !before.iter().all(is_kept),
        );

        let names = |meaning: &Meaning| -> BTreeMap<String, i128> {
            let bits = meaning
                .bits
                .iter()
                .map(|it| (it.name.clone(), it.position.into()));
            meaning
                .named_choices()
                .map(|it| (it.name.clone(), it.value))
                .chain(bits)
                .collect()
        };
        let (old, new) = (names(&old), names(&new));
        let has_moved = old
            .iter()
            .any(|(name, number)| new.get(name).is_some_and(|it| it != number));
        let [old, new] = [old, new].map(|names| {
            let pairs: Vec<_> = names
                .iter()
                .map(|(name, number)| format!("{name}={number}"))
                .collect();
            (!pairs.is_empty()).then(|| pairs.join(" "))
        });
        self.compare("names", old, new, has_moved);
    }

    /// Whether the entry starts with another value than a master relies on.
    fn start_breaks(&self, a: &Entry, b: &Entry) -> bool {
        let (Some(old), Some(new)) = (a.start_value(), b.start_value()) else {
            return false;
        };
        let own = self.old.own_node_id().or(self.new.own_node_id());
        let mut nodes = own.map_or([1, 127], |node| [node; 2]).into_iter();
        nodes.any(|node| match (old.integer(node), new.integer(node)) {
            (Some(old), Some(new)) => old != new && self.is_relied_on(old, new),
            _ => false,
        })
    }

    fn is_relied_on(&self, old: i128, new: i128) -> bool {
        let index = self.address.index();
        let is_off = |description: &Description| {
            let cob_id = description
                .entry(Address::new(index, 1))
                .and_then(Entry::start_value);
            cob_id
                .and_then(|it| it.integer(1))
                .is_some_and(|it| it & INVALID != 0)
        };
        let is_encoder = self
            .old
            .number(0x1000, 0)
            .is_some_and(|it| it.value & 0xFFFF == 406);
        match (index, self.address.subindex()) {
            (0x1000, 0) | (0x1018, 1..=3) | (0x1005 | 0x1012, 0) => true,
            (0x1014, 0) | (0x1200..0x1300, 1 | 2) | (0x1400..0x1600 | 0x1800..0x1A00, 1) => {
                old & new & INVALID == 0
            }
            // The transmission type. 254 and 255 are both event-driven.
            (0x1400..0x1600 | 0x1800..0x1A00, 2) => !is_off(self.old) && old.min(new) < 254,
            // A heartbeat or a TPDO that stops or slows down runs into its consumer's timeout.
            (0x1800..0x1A00, 5) if is_off(self.old) => false,
            (0x1017, 0) | (0x1800..0x1A00, 5) => old != 0 && (new == 0 || new > old),
            // Direction, scaling, steps and resolution.
            (0x6000..=0x6002 | 0x6501 | 0x6502, 0) | (0x6005, 1..) => is_encoder,
            _ => false,
        }
    }
}

/// Whether the low limit rose, and whether the high one fell, so that a write is now refused.
fn narrowed(old: &Entry, new: &Entry) -> (bool, bool) {
    let ends = old
        .data_type
        .range()
        .map(|it| [*it.start(), *it.end()].map(Value::Integer));
    let [least, greatest] = ends.unwrap_or([f64::MIN, f64::MAX].map(Value::Real));
    let ((low, high), (new_low, new_high)) = (old.limits(), new.limits());
    let is_written = old.access.is_writable();
    (
        is_written && new_low.is_some_and(|it| it.exceeds(low.unwrap_or(&least))),
        is_written && new_high.is_some_and(|it| high.unwrap_or(&greatest).exceeds(it)),
    )
}

fn is_less_accessible(old: &Entry, new: &Entry) -> bool {
    let has_turned = matches!(
        (old.access, new.access),
        (Access::Rwr, Access::Rww) | (Access::Rww, Access::Rwr)
    );
    (old.access.is_readable() && !new.access.is_readable())
        || (old.access.is_writable() && !new.access.is_writable())
        || (old.pdo_mappable && has_turned)
}

/// What the PDO carries at the start, as in `6004:00/32 6030:01/16`.
fn mapping(record: &Object) -> Option<String> {
    let slots = active_slots(record).filter_map(|(_, slot)| match slot?.start_value()? {
        &Value::Integer(value @ 1..) => Some(format!(
            "{}/{}",
            Address::of_mapping(value as u32),
            value as u8
        )),
        _ => None,
    });
    Some(slots.collect::<Vec<_>>().join(" ")).filter(|slots| !slots.is_empty())
}
