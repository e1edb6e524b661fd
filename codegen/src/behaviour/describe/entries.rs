//! The keys of `[entries]` that add an object, or change what the description says of one.

use super::{Builder, place};
use crate::behaviour::schema::{self, EntryRules, Reference};
use crate::behaviour::{ENTRY, reference, span_of, values};
use crate::catalogue::SIZE;
use crate::diagnostic::{Located, Span, quoted};
use crate::model::{Access, Address, Class, DataType, Entry, Object, ObjectKind, Value};

impl From<schema::Access> for Access {
    fn from(access: schema::Access) -> Self {
        match access {
            schema::Access::Rw => Self::Rw,
            schema::Access::Ro => Self::Ro,
            schema::Access::Wo => Self::Wo,
            schema::Access::Const => Self::Const,
            schema::Access::Rwr => Self::Rwr,
            schema::Access::Rww => Self::Rww,
        }
    }
}

fn size_entry(index: u16, span: Span) -> Entry {
    Entry::new(
        Address::new(index, 0),
        SIZE,
        DataType::UNSIGNED8,
        Access::Const,
        span,
    )
}

impl Builder<'_> {
    pub(super) fn add_entries(&mut self) {
        let keys = self
            .file
            .entries
            .iter()
            .map(|(key, rules)| (reference::address(key.get_ref()), key, rules));
        let mut keys: Vec<_> = keys.collect();
        // An object comes before its parts.
        keys.sort_by_key(|key| key.0);
        let has_parts = |index| {
            keys.iter().any(|key| {
                matches!(key.0, Some((own, Some(_))) if own == index) && key.2.r#type.is_some()
            })
        };
        for &(address, key, rules) in &keys {
            let result = match (address, rules.r#type.as_ref().map(|it| it.get_ref().0)) {
                (Some((index @ 0x1000.., subindex)), Some(data_type)) => {
                    self.add_entry(index, subindex, data_type, key, rules)
                }
                (_, Some(_)) => Err(
                    "a new entry needs one address from 1000h on, such as \"2000\" or \"2000:01\""
                        .into(),
                ),
                (Some((index, None)), None)
                    if rules.name.is_some() && !self.description.objects.contains_key(&index) =>
                {
                    let record = Object::new(index, "", ObjectKind::Record, place(key))
                        .with([size_entry(index, place(key))]);
                    match has_parts(index) {
                        true => Ok(_ = self.description.objects.insert(index, record)),
                        false => Err(format!(
                            "a new object needs a `type`, or entries such as \"{index:04X}:01\""
                        )),
                    }
                }
                _ => Ok(()),
            };
            if let Err(message) = result {
                self.findings.push(ENTRY.at(span_of(key), message));
            }
            if let (Some(count), false) = (
                &rules.count,
                rules.r#type.is_some() && matches!(address, Some((_, None))),
            ) {
                self.reject(place(count), "`count` goes with the `type` of a new object");
            }
            // Other keys may name it from now on.
            if let (Some((index, None)), Some(name)) = (address, &rules.name)
                && let Some(object) = self.description.objects.get_mut(&index)
            {
                object.name.clone_from(name.get_ref());
            }
        }
    }

    fn add_entry(
        &mut self,
        index: u16,
        subindex: Option<u8>,
        data_type: DataType,
        key: &Reference,
        rules: &EntryRules,
    ) -> Result<(), String> {
        let (address, span) = (Address::new(index, subindex.unwrap_or(0)), place(key));
        let name = rules
            .name
            .as_ref()
            .map(|it| it.get_ref())
            .filter(|it| !it.trim().is_empty());
        let name = name.ok_or("a new entry needs a `name`")?;
        let access = rules
            .access
            .as_ref()
            .map_or(Access::Rw, |it| (*it.get_ref()).into());
        let mut entry = Entry::new(address, name, data_type, access, span);
        // What has a direction is process data.
        entry.pdo_mappable =
            matches!(access, Access::Ro | Access::Rwr | Access::Rww) && data_type.bits().is_some();
        entry.places.data_type = rules.r#type.as_ref().map_or(span, place).into();
        entry = match data_type.class() {
            Class::Real => entry.with_default(Value::Real(0.0)),
            _ if data_type.bits().is_some() => entry.with_default(Value::Integer(0)),
            _ => entry,
        };
        let count = self.count(&rules.count, 254);
        let objects = &mut self.description.objects;
        let object = match (objects.get_mut(&index), subindex, count) {
            (None, None, None) => {
                objects.insert(
                    index,
                    Object::new(index, name, ObjectKind::Var, span).with([entry]),
                );
                return Ok(());
            }
            (None, None, Some(count)) => {
                let element = |at| Entry {
                    address: Address::new(index, at),
                    name: format!("{name} {at}"),
                    ..entry.clone()
                };
                let entries = [size_entry(index, span)]
                    .into_iter()
                    .chain((1..=count as u8).map(element));
                objects
                    .entry(index)
                    .or_insert(Object::new(index, name, ObjectKind::Array, span).with(entries))
            }
            (None, Some(_), _) => {
                return Err(format!(
                    "this needs its record: add `\"{index:04X}\" = {{ name = \"...\" }}`"
                ));
            }
            (Some(object), Some(subindex @ 1..=254), _)
                if object.has_subindices() && object.entry(subindex).is_none() =>
            {
                object.entries.insert(
                    object.entries.partition_point(|it| it.address < address),
                    entry,
                );
                object.sub_number = None;
                object
            }
            (Some(_), Some(0 | 255), _) => {
                return Err("the entries of a record have the sub-indices 01 to FE".into());
            }
            (Some(object), ..) => {
                return Err(format!(
                    "{index:04X}h is {} already, and keeps its type; leave out `type`",
                    quoted(&object.name)
                ));
            }
        };
        let highest = object.entries.last().map_or(0, |it| it.address.subindex());
        if let Some(size) = object.entry_mut(0).filter(|it| !it.access.is_writable()) {
            (size.default, size.value) = (
                Some(Located {
                    value: Value::Integer(highest.into()),
                    span,
                }),
                None,
            );
        }
        Ok(())
    }

    pub(super) fn amend_entries(&mut self) {
        // A whole object first, so that a key for one of its entries has the last word.
        let mut keys: Vec<_> = self.file.entries.iter().collect();
        keys.sort_by_key(|(key, _)| {
            matches!(reference::address(key.get_ref()), Some((_, Some(_))))
        });
        for (key, rules) in keys {
            // The planner reports a key that names nothing.
            let addresses = reference::all(self.description, key).unwrap_or_default();
            let is_object = matches!(reference::address(key.get_ref()), Some((_, None)));
            for &address in &addresses {
                let stands_alone = !self.description.objects[&address.index()].has_subindices();
                let Some(mut entry) = self.description.entry(address).cloned() else {
                    continue;
                };
                match &rules.name {
                    Some(name) if stands_alone || (!is_object && addresses.len() == 1) => {
                        entry.name.clone_from(name.get_ref())
                    }
                    Some(name) if !is_object => {
                        self.reject(place(name), "several entries cannot have one name")
                    }
                    _ => {}
                }
                self.amend(&mut entry, key, rules);
                self.description
                    .entry_mut(address)
                    .into_iter()
                    .for_each(|it| it.clone_from(&entry));
            }
        }
    }

    fn amend(&mut self, entry: &mut Entry, key: &Reference, rules: &EntryRules) {
        // A new entry has its access already, and a PDO may have given it a direction since.
        if let Some(access) = &rules.access {
            if rules.r#type.is_none() {
                entry.access = (*access.get_ref()).into();
            }
            entry.places.access = place(access).into();
        }
        if let Some(mappable) = &rules.mappable {
            (entry.pdo_mappable, entry.places.pdo_mappable) =
                (*mappable.get_ref(), place(mappable).into());
        }
        self.explain(entry, rules);
        let [default, low, high] = [&rules.default, &rules.min, &rules.max].map(|written| {
            let written = written.as_ref()?;
            Some(Located {
                value: self.keep(values::value_of(written, entry))?,
                span: place(written),
            })
        });
        if let Some(limit) = low
            .as_ref()
            .or(high.as_ref())
            .filter(|_| entry.data_type.bits().is_none())
        {
            return self.reject(limit.span, "only a number has limits");
        }
        if default.is_some() {
            (entry.default, entry.value) = (default, None);
        }
        (entry.low, entry.high) = (low.or(entry.low.take()), high.or(entry.high.take()));
        if entry.limits() == (None, None)
            && entry.high.as_ref().is_some_and(|it| it.value.is_zero())
            && rules.max.is_some()
            && rules.min.is_some()
        {
            self.reject(
                place(key),
                "limits of 0 and 0 mean none; write `allowed = [0]`",
            );
        }
        let has_failed = rules.default.is_some()
            && entry
                .default
                .as_ref()
                .is_none_or(|it| it.span == entry.span);
        if let (Some(meaning), Some(start), false) = (&entry.meaning, entry.start(), has_failed)
            && (!rules.choices.is_empty() || rules.default.is_some())
            && !meaning.choices.is_empty()
            && !meaning
                .choices
                .iter()
                .any(|it| start.value == Value::Integer(it.value))
        {
            let message = format!(
                "{} starts as {}, which is none of its choices; give one as its `default`",
                entry.address, start.value
            );
            self.reject(rules.default.as_ref().map_or(place(key), place), message);
        }
    }
}
