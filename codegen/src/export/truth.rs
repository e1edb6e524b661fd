//! The description of what a device's firmware really answers.

use edsmith_runtime::tables as rt;

use crate::device::Device;
use crate::diagnostic::Located;
use crate::model::pdo::{Direction, MAX_PDOS};
use crate::model::{
    Access, Class, DataType, Description, DeviceInfo, Entry, Notation, ObjFlags, Object,
    ObjectKind, Value,
};
use crate::plan::{Plan, scaled_unit};

pub fn of(device: &Device, plan: &Plan) -> Description {
    let written = device.description().cloned().unwrap_or_default();
    let mut objects = written.objects;
    objects.retain(|&index, object| index != 0 && !object.entries.is_empty());
    let defined: Vec<_> = objects
        .range(..0x1000)
        .map(|(&index, _)| DataType(index))
        .collect();
    for object in objects.values_mut() {
        for entry in &mut object.entries {
            // The firmware hands what it cannot read as a number or text to the application.
            if entry.data_type.name().is_none() && !defined.contains(&entry.data_type) {
                entry.data_type = DataType::DOMAIN;
            }
            answer(entry, plan);
        }
        settle_shape(object);
    }
    let mut links = written.links;
    links
        .values_mut()
        .for_each(|targets| targets.retain(|it| objects.contains_key(&it.value)));
    links.retain(|index, targets| objects.contains_key(index) && !targets.is_empty());
    let mut description = Description {
        objects,
        links,
        ..Description::default()
    };
    description.notation = written.notation;
    if device.behaviour.is_some() {
        let span = Default::default();
        description.notation = Notation::Toml;
        description.node_id = Some(Located {
            value: plan.first_node_id(),
            span,
        });
        description.bit_rate = plan.default_bit_rate().map(|value| Located { value, span });
    }
    description.info = info(written.info, &description, plan);
    description
}

fn answer(entry: &mut Entry, plan: &Plan) {
    let at = |value| Located {
        value,
        span: entry.span,
    };
    let written = entry.start_value().cloned();
    let default = match plan.start_value(entry) {
        _ if plan.varies(entry) => None,
        // Without a default, an entry starts as 0.
        Some(answered) if answered.is_zero() && written.is_none() => None,
        Some(answered) => Some(answered).filter(|it| entry.data_type.holds(it)),
        None => written.filter(|_| entry.data_type.class() != Class::Domain),
    };
    let (low, high) = entry.limits();
    let runs = plan.allowed(entry).unwrap_or_default();
    let ends = entry
        .data_type
        .range()
        .map(|it| it.into_inner())
        .unwrap_or_default();
    let least = runs
        .first()
        .map(|run| run.0)
        .filter(|&it| it != ends.0 && !matches!(low, Some(Value::NodeRelative(_))))
        .map(Value::Integer);
    let greatest = runs
        .last()
        .map(|run| run.1)
        .filter(|&it| it != ends.1 && !matches!(high, Some(Value::NodeRelative(_))))
        .map(Value::Integer);
    // An XDD's ranges would give limits, unless the entry states one itself.
    let has_gaps =
        runs.len() > 1 && least.is_none() && greatest.is_none() && low.or(high).is_none();
    let least = least.or(runs
        .first()
        .filter(|_| has_gaps)
        .map(|run| Value::Integer(run.0)));
    let (mut low, mut high) = (least.or(low.cloned()), greatest.or(high.cloned()));
    if let Some((_, traits)) = plan.row(entry.address) {
        entry.pdo_mappable = traits.has(rt::IN_TPDO | rt::IN_RPDO);
        // A limit that the firmware does not enforce, and that its own value breaks, is none.
        let is_enforced = entry.access.is_writable()
            && traits.has(rt::WRITE)
            && !matches!(entry.address.index(), 0x1010 | 0x1011);
        if let Some(default) = default
            .as_ref()
            .filter(|_| !is_enforced || traits.limits == rt::UNLIMITED)
        {
            low.take_if(|low| low.exceeds(default));
            high.take_if(|high| default.exceeds(high));
        }
        if traits.has(rt::IN_TPDO)
            && traits.has(rt::IN_RPDO)
            && matches!(entry.access, Access::Rwr | Access::Rww)
        {
            entry.access = Access::Rw;
        }
    }
    (entry.default, entry.low, entry.high) = (default.map(at), low.map(at), high.map(at));
    // A tool that wrote these with the rest would save half a configuration (CiA 306, 4.6.3.3).
    let is_command = matches!(entry.address.index(), 0x1010 | 0x1011) && entry.access.is_writable();
    (entry.value, entry.download_file, entry.flags) = (
        None,
        None,
        ObjFlags(entry.flags.0 & 3 | u32::from(is_command)),
    );
    entry.capacity = plan.capacity(entry);
    if runs.len() > 1
        && entry
            .meaning
            .as_ref()
            .is_none_or(|it| it.choices.is_empty())
    {
        entry.meaning_mut().runs = runs;
    }
    if let Some(unit) = plan
        .units()
        .and_then(|units| scaled_unit(entry.address, units))
    {
        entry.meaning_mut().unit.get_or_insert(unit);
    }
}

/// The bus shows no difference between these kinds, so each object gets the one that fits it.
fn settle_shape(object: &mut Object) {
    let mut elements = object
        .entries
        .iter()
        .filter(|it| (1..0xFF).contains(&it.address.subindex()));
    let is_mixed = elements
        .next()
        .is_some_and(|first| elements.any(|it| it.data_type != first.data_type));
    object.kind = match object.kind {
        ObjectKind::Array if is_mixed => ObjectKind::Record,
        ObjectKind::Domain
            if object
                .entries
                .iter()
                .any(|it| it.data_type != DataType::DOMAIN) =>
        {
            ObjectKind::Var
        }
        kind => kind,
    };
    if object.name.trim().is_empty() {
        object.name = format!("Object {:04X}h", object.index);
    }
    let is_variable = !object.has_subindices();
    for entry in object
        .entries
        .iter_mut()
        .filter(|it| it.name.trim().is_empty())
    {
        entry.name = if is_variable {
            object.name.clone()
        } else {
            format!("Sub-index {}", entry.address.subindex())
        };
    }
}

fn info(written: DeviceInfo, description: &Description, plan: &Plan) -> DeviceInfo {
    let (tables, span) = (plan.tables(), Default::default());
    let identity = [1, 2, 3].map(|subindex: u8| {
        let own = description
            .number(0x1018, subindex)
            .map(|it| it.map(|value| value as u32));
        own.or(written.identity[usize::from(subindex) - 1])
    });
    let mappings = description
        .objects
        .values()
        .filter(|it| Direction::of_mapping(it.index).is_some());
    let can_remap = mappings
        .flat_map(|it| &it.entries)
        .any(|it| it.address.subindex() > 0 && it.access.is_writable());
    let has_booleans = description
        .entries()
        .any(|it| it.pdo_mappable && it.data_type == DataType::BOOLEAN);
    let granularity = match written.granularity.map(|it| it.value) {
        _ if !can_remap => 0,
        Some(bits @ 1..8) => bits,
        _ if has_booleans => 1,
        _ => 8,
    };
    let count = |direction: Direction| {
        let has = |index| description.objects.contains_key(&index);
        (0..MAX_PDOS)
            .filter(|&slot| has(direction.communication(slot)) && has(direction.mapping(slot)))
            .count() as u16
    };
    let rpdos = tables.pdos.iter().filter(|pdo| !pdo.transmits());
    let dummies = rpdos.fold(0, |mask, pdo| mask | pdo.dummies);
    DeviceInfo {
        identity,
        bit_rates: plan.bit_rates(),
        lss_supported: tables.lss.is_some(),
        is_boot_up_slave: true,
        granularity: Some(Located {
            value: granularity,
            span,
        }),
        pdo_counts: Direction::BOTH.map(|it| {
            Some(Located {
                value: count(it),
                span,
            })
        }),
        dummies: (1..8)
            .map(DataType)
            .filter(|it| dummies & (1 << it.0) != 0 || written.dummies.contains(it))
            .collect(),
        vendor_name: written.vendor_name,
        product_name: written.product_name,
        order_code: written.order_code,
        ..DeviceInfo::default()
    }
}
