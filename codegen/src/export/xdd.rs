//! Writes an XDD (CiA 311, version 1.1).

use std::fmt::Write;

use super::xml::{Xml, given};
use super::{Export, YEAR, ini};
use crate::model::{Access, BitRate, Class, DataType, Entry, Meaning, Object, Value};
use crate::xdd::meaning::SPARE;

/// The schema qualifies only its global elements, which here have the prefix `co`.
impl Export<'_> {
    pub(super) fn xdd(&self) -> String {
        let mut xml = Xml::new();
        if let Some(comment) = ini::allowed_rules(self.device) {
            let _ = writeln!(xml.text, "<!-- {comment} -->");
        }
        let namespaces = [
            ("xmlns:co", given("http://www.canopen.org/xml/1.1")),
            (
                "xmlns:xsi",
                given("http://www.w3.org/2001/XMLSchema-instance"),
            ),
        ];
        xml.parent("co:ISO15745ProfileContainer", &namespaces, |xml| {
            self.profile(xml, "Device", |xml| self.device_body(xml));
            self.profile(xml, "CommunicationNetwork", |xml| self.network_body(xml));
        });
        xml.text
    }

    fn profile(&self, xml: &mut Xml, class: &str, body: impl FnOnce(&mut Xml)) {
        xml.parent("co:ISO15745Profile", &[], |xml| {
            xml.parent("ProfileHeader", &[], |xml| {
                xml.leaf(
                    "ProfileIdentification",
                    &[],
                    &format!("CANopen {class} profile"),
                );
                xml.leaf("ProfileRevision", &[], "1.1");
                xml.leaf("ProfileName", &[], self.product_name());
                xml.leaf("ProfileSource", &[], "");
                xml.leaf("ProfileClassID", &[], class);
                xml.parent("ISO15745Reference", &[], |xml| {
                    xml.leaf("ISO15745Part", &[], "1");
                    xml.leaf("ISO15745Edition", &[], "1");
                    xml.leaf("ProfileTechnology", &[], "CANopen");
                });
            });
            let attributes = [
                ("xsi:type", given(format!("co:ProfileBody_{class}_CANopen"))),
                ("fileName", given(format!("{}.xdd", self.stem()))),
                ("fileCreator", given("edsmith")),
                ("fileCreationDate", given(format!("{YEAR}-01-01"))),
                ("fileVersion", given(1)),
            ];
            xml.parent("ProfileBody", &attributes, body);
        });
    }

    fn device_body(&self, xml: &mut Xml) {
        let info = &self.description.info;
        let [vendor_id, product_code, _] = info
            .identity
            .map(|it| format!("0x{:08X}", it.map_or(0, |it| it.value)));
        xml.parent("co:DeviceIdentity", &[], |xml| {
            xml.leaf(
                "co:vendorName",
                &[],
                info.vendor_name.as_deref().unwrap_or("unknown"),
            );
            xml.leaf("co:vendorID", &[], &vendor_id);
            xml.leaf(
                "co:productName",
                &[],
                info.product_name.as_deref().unwrap_or("unknown"),
            );
            xml.leaf("co:productID", &[], &product_code);
            info.order_code
                .iter()
                .for_each(|code| xml.leaf("co:orderNumber", &[], code));
        });
        xml.parent("co:DeviceFunction", &[], |xml| {
            xml.parent("co:capabilities", &[], |xml| {
                xml.parent("co:characteristicsList", &[], |xml| {
                    xml.parent("co:characteristic", &[], |xml| {
                        xml.parent("co:characteristicName", &[], |xml| {
                            xml.words("label", "Protocol")
                        });
                        xml.parent("co:characteristicContent", &[], |xml| {
                            xml.words("label", "CANopen")
                        });
                    });
                });
            });
        });
        let parameters = || {
            self.description
                .entries()
                .filter(|entry| needs_parameter(entry))
        };
        if parameters().next().is_none() {
            return;
        }
        xml.parent("co:ApplicationProcess", &[], |xml| {
            let mut with_bits = parameters().filter(|it| has_bits(it)).peekable();
            if with_bits.peek().is_some() {
                xml.parent("co:dataTypeList", &[], |xml| {
                    with_bits.for_each(|entry| bits(xml, entry))
                });
            }
            xml.parent("co:parameterList", &[], |xml| {
                parameters().for_each(|entry| parameter(xml, entry))
            });
        });
    }

    fn network_body(&self, xml: &mut Xml) {
        let info = &self.description.info;
        xml.parent("ApplicationLayers", &[], |xml| {
            xml.parent("co:CANopenObjectList", &[], |xml| {
                self.description
                    .objects
                    .values()
                    .for_each(|it| object(xml, it))
            });
            xml.parent("dummyUsage", &[], |xml| {
                for code in 1..=7 {
                    let is_used = u8::from(info.dummies.contains(&DataType(code)));
                    xml.empty(
                        "dummy",
                        &[("entry", given(format!("Dummy{code:04X}={is_used}")))],
                    );
                }
            });
        });
        let kbps = |rate: BitRate| format!("{} Kbps", rate.kbit());
        xml.parent("TransportLayers", &[], |xml| {
            xml.parent("PhysicalLayer", &[], |xml| {
                xml.parent(
                    "baudRate",
                    &[("defaultValue", self.plan.default_bit_rate().map(kbps))],
                    |xml| {
                        info.bit_rates.iter().rev().for_each(|&rate| {
                            xml.empty("supportedBaudRate", &[("value", Some(kbps(rate)))])
                        });
                    },
                );
            });
        });
        let [rpdos, tpdos] = info.pdo_counts.map(|it| given(it?.value));
        let features = [
            (
                "granularity",
                info.granularity.and_then(|it| given(it.value)),
            ),
            ("nrOfRxPDO", rpdos),
            ("nrOfTxPDO", tpdos),
            ("bootUpSlave", given(true)),
            ("layerSettingServiceSlave", given(info.lss_supported)),
        ];
        xml.parent("NetworkManagement", &[], |xml| {
            xml.empty("CANopenGeneralFeatures", &features)
        });
    }
}

fn has_bits(entry: &Entry) -> bool {
    entry.meaning.as_ref().is_some_and(|it| !it.bits.is_empty())
}

/// Attributes can give neither a meaning, nor the direction of an entry that is not mappable.
fn needs_parameter(entry: &Entry) -> bool {
    entry.meaning.is_some()
        || (matches!(entry.access, Access::Rwr | Access::Rww) && !entry.pdo_mappable)
}

fn id(kind: &str, entry: &Entry) -> Option<String> {
    given(format!(
        "{kind}_{:04X}_{:02X}",
        entry.address.index(),
        entry.address.subindex()
    ))
}

/// The default, the low limit and the high limit.
fn values(entry: &Entry) -> [Option<String>; 3] {
    let (low, high) = entry.limits();
    let spelled = |value: &Value| {
        ini::spelled(value, entry.data_type).filter(|it| ini::can_hold(it.trim_matches(' ')))
    };
    [entry.start_value(), low, high].map(|it| spelled(it?))
}

fn object(xml: &mut Xml, object: &Object) {
    let head = [
        ("index", given(format!("{:04X}", object.index))),
        ("name", given(&object.name)),
        ("objectType", given(object.kind.code())),
    ];
    if !object.has_subindices() {
        return object
            .entries
            .iter()
            .for_each(|it| xml.empty("CANopenObject", &[&head[..], &attributes(it)].concat()));
    }
    xml.parent(
        "CANopenObject",
        &[&head[..], &[("subNumber", given(object.sub_objects()))]].concat(),
        |xml| {
            for entry in &object.entries {
                let head = [
                    (
                        "subIndex",
                        given(format!("{:02X}", entry.address.subindex())),
                    ),
                    ("name", given(&entry.name)),
                    ("objectType", given(7)),
                ];
                xml.empty(
                    "CANopenSubObject",
                    &[&head[..], &attributes(entry)].concat(),
                );
            }
        },
    );
}

fn attributes(entry: &Entry) -> Vec<(&'static str, Option<String>)> {
    let (access, mapping) = match entry.access {
        Access::Rwr => ("rw", "TPDO"),
        Access::Rww => ("rw", "RPDO"),
        other => (other.name(), "optional"),
    };
    let [default, low, high] = values(entry);
    vec![
        ("dataType", given(format!("{:04X}", entry.data_type.0))),
        ("lowLimit", low),
        ("highLimit", high),
        // `rw` would hide the direction that the parameter gives.
        (
            "accessType",
            given(access).filter(|_| entry.pdo_mappable || access == entry.access.name()),
        ),
        ("defaultValue", default),
        (
            "PDOmapping",
            given(if entry.pdo_mappable { mapping } else { "no" }),
        ),
        (
            "objFlags",
            given(format!("{:04X}", entry.flags.0)).filter(|_| entry.flags.0 != 0),
        ),
        (
            "uniqueIDRef",
            id("Parameter", entry).filter(|_| needs_parameter(entry)),
        ),
    ]
}

/// The type of IEC 61131-3 that holds the entry's.
fn simple_type(data_type: DataType) -> &'static str {
    let width = data_type
        .bits()
        .unwrap_or(8)
        .max(8)
        .next_power_of_two()
        .ilog2() as usize
        - 3;
    match data_type.class() {
        Class::Boolean => "BOOL",
        Class::Signed => ["SINT", "INT", "DINT", "LINT"][width],
        Class::Unsigned | Class::Time => ["USINT", "UINT", "UDINT", "ULINT"][width],
        Class::Real if data_type == DataType::REAL32 => "REAL",
        Class::Real => "LREAL",
        Class::Text => "STRING",
        Class::Unicode => "WSTRING",
        Class::Octets | Class::Domain => "BITSTRING",
    }
}

fn bits(xml: &mut Xml, entry: &Entry) {
    xml.parent(
        "co:struct",
        &[
            ("name", given(&entry.name)),
            ("uniqueID", id("Bits", entry)),
        ],
        |xml| {
            let named = entry.meaning.as_ref().map_or(&[][..], |it| &it.bits);
            for position in 0..entry.data_type.bits().unwrap_or(0) {
                let name = named
                    .iter()
                    .find(|it| it.position == position)
                    .map_or(SPARE, |it| &it.name);
                let attributes = [
                    ("name", given(name)),
                    ("uniqueID", id(&format!("Bit{position}"), entry)),
                ];
                xml.parent("co:varDeclaration", &attributes, |xml| {
                    xml.empty("BOOL", &[])
                });
            }
        },
    );
}

fn parameter(xml: &mut Xml, entry: &Entry) {
    let access = match entry.access {
        Access::Const => "const",
        Access::Ro => "read",
        Access::Wo => "write",
        Access::Rw => "readWrite",
        Access::Rwr => "readWriteInput",
        Access::Rww => "readWriteOutput",
    };
    let none = Meaning::default();
    let meaning = entry.meaning.as_deref().unwrap_or(&none);
    xml.parent(
        "co:parameter",
        &[
            ("uniqueID", id("Parameter", entry)),
            ("access", given(access)),
        ],
        |xml| {
            xml.words("label", &entry.name);
            meaning
                .documentation
                .iter()
                .for_each(|text| xml.words("description", text));
            match has_bits(entry) {
                true => xml.empty("co:dataTypeIDRef", &[("uniqueIDRef", id("Bits", entry))]),
                false => xml.empty(simple_type(entry.data_type), &[]),
            }
            // Some tools read only the parameter of an object that has one.
            let [default, low, high] = values(entry);
            let ends = entry
                .data_type
                .range()
                .map(|it| [*it.start(), *it.end()].map(given))
                .unwrap_or_default();
            let ranges: Vec<_> = match ([low, high], ends) {
                _ if !meaning.runs.is_empty() => meaning
                    .runs
                    .iter()
                    .map(|run| [given(run.0), given(run.1)])
                    .collect(),
                ([None, None], _) => Vec::new(),
                // A range has both ends.
                ([low, high], [least, greatest]) => Some([low.or(least), high.or(greatest)])
                    .filter(|it| !it.contains(&None))
                    .into_iter()
                    .collect(),
            };
            if default.is_some() {
                xml.empty("co:defaultValue", &[("value", default)]);
            }
            if !meaning.choices.is_empty() {
                xml.parent("co:allowedValues", &[], |xml| {
                    for choice in &meaning.choices {
                        xml.parent("co:value", &[("value", given(choice.value))], |xml| {
                            xml.words("label", &choice.name)
                        });
                    }
                });
            } else if !ranges.is_empty() {
                xml.parent("co:allowedValues", &[], |xml| {
                    for [first, last] in ranges {
                        xml.parent("co:range", &[], |xml| {
                            xml.empty("minValue", &[("value", first)]);
                            xml.empty("maxValue", &[("value", last)]);
                        });
                    }
                });
            }
            if let Some(unit) = &meaning.unit {
                xml.parent("co:unit", &[("multiplier", given(unit.factor))], |xml| {
                    xml.words("label", &unit.symbol)
                });
            }
        },
    );
}
