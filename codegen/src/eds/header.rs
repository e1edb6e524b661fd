//! The sections about the device as a whole, and the keys that each section knows.

use super::Reader;
use super::ini::{Key, Section, Sections};
use super::name::{COMMISSIONING, List, Name};
use crate::diagnostic::Located;
use crate::model::pdo::{Direction, MAX_PDOS};
use crate::model::{BitRate, DataType, Description, DeviceInfo, Network};
use crate::reading::field::Field;
use crate::reading::{Role, commissioning, number, value};

/// The keys of `[DeviceInfo]` that repeat sub-indices 1 to 3 of 1018h.
pub const IDENTITY_KEYS: [&str; 3] = ["VendorNumber", "ProductNumber", "RevisionNumber"];

/// The keys that a section must have, and those that it may have. `#` stands for a number.
pub fn keys(section: Name) -> (&'static str, &'static str) {
    match section {
        Name::Header("FileInfo") => (
            "FileName FileVersion FileRevision Description CreationTime CreationDate CreatedBy",
            "EDSVersion ModificationTime ModificationDate ModifiedBy LastEDS",
        ),
        Name::Header("DeviceInfo") => (
            "VendorName VendorNumber ProductName ProductNumber RevisionNumber SimpleBootUpMaster \
             SimpleBootUpSlave Granularity DynamicChannelsSupported GroupMessaging NrOfRXPDO \
             NrOfTXPDO LSS_Supported",
            "OrderCode BaudRate_10 BaudRate_20 BaudRate_50 BaudRate_100 BaudRate_125 BaudRate_250 \
             BaudRate_500 BaudRate_800 BaudRate_1000 CompactPDO NG_Master NG_Slave \
             NrOfNG_MonitoredNodes CANopenSafetySupported",
        ),
        Name::Header(COMMISSIONING) => (
            "NodeID",
            "NodeName Baudrate NetNumber NetworkName CANopenManager LSS_SerialNumber NodeRefd NetRefd",
        ),
        Name::Header("DummyUsage") => ("", "Dummy#"),
        Name::Header("Comments") | Name::Module(_, "Comments") => ("", "Lines Line#"),
        Name::Header("MandatoryObjects" | "OptionalObjects" | "ManufacturerObjects") => {
            ("SupportedObjects", "#")
        }
        Name::Header("DynamicChannels") => (
            "NrOfSeg",
            "Type# Dir# Range# PPOffset# PPAddressDifference#",
        ),
        Name::Header("Tools") => ("Items", ""),
        Name::Tool(_) => ("Name Command", "Wait"),
        Name::Module(_, "ModuleInfo") => {
            ("ProductName ProductVersion ProductRevision OrderCode", "")
        }
        Name::List(_, List::Links) => ("ObjectLinks", "#"),
        Name::Header(_) | Name::Module(..) | Name::List(..) => ("NrOfEntries", "#"),
        Name::Object { .. } | Name::Extension { .. } | Name::Unknown => ("", ""),
    }
}

/// Whether a section's numbered keys only count its lines, and so must run 1, 2, 3.
pub fn is_sequence(section: Name) -> bool {
    let is_by_subindex = matches!(section, Name::List(_, list) if list != List::Links);
    keys(section).1 == "#" && !is_by_subindex && section != Name::Header("SupportedModules")
}

pub fn known_keys(section: Name) -> impl Iterator<Item = &'static str> {
    let (required, optional) = keys(section);
    let is_object = matches!(section, Name::Object { .. } | Name::Extension { .. });
    let of_objects = Key::NAMES.iter().copied().filter(move |_| is_object);
    required
        .split_ascii_whitespace()
        .chain(optional.split_ascii_whitespace())
        .chain(of_objects)
}

pub fn is_known_key(section: Name, key: &str) -> bool {
    known_keys(section).any(|known| match known.strip_suffix('#') {
        Some("") => key.starts_with(|c: char| c.is_ascii_digit()) && number::integer(key).is_some(),
        Some("Dummy") => suffix(key, "Dummy", 16).is_some(),
        Some(prefix) => suffix(key, prefix, 10).is_some(),
        None => known.eq_ignore_ascii_case(key),
    })
}

/// The number in a key such as `Line3`.
pub fn suffix(key: &str, prefix: &str, radix: u32) -> Option<u32> {
    let (start, digits) = key.split_at_checked(prefix.len())?;
    u32::from_str_radix(digits, radix)
        .ok()
        .filter(|_| start.eq_ignore_ascii_case(prefix))
}

impl Reader<'_> {
    pub(super) fn header(&mut self, role: Role) -> Description {
        let mut description = Description::default();
        if let Some(section) = self.sections.header("DeviceInfo") {
            description.info = self.device_info(section);
        }
        let info = &mut description.info;
        let dummies = self.sections.header("DummyUsage");
        for field in dummies.into_iter().flat_map(Section::fields) {
            if let Some(code @ 1..=0x1B) = suffix(field.name, "Dummy", 16)
                && value::flag(field, &mut self.findings)
            {
                info.dummies.push(DataType(code as u16));
            }
        }
        info.is_before_version_4 = is_before_version_4(self.sections);
        let mandatory = self.sections.header("MandatoryObjects");
        info.objects_span = mandatory.map(Section::span).unwrap_or_default();

        let commissioning = self.sections.header(COMMISSIONING);
        description.is_configuration = role.is_configuration(commissioning.is_some());
        if let Some(section) = commissioning {
            let (node_id, kbit) = (
                self.setting(section, "NodeID"),
                self.setting(section, "Baudrate"),
            );
            let (listed, findings) = (&description.info.bit_rates, &mut self.findings);
            description.node_id = node_id.and_then(|it| commissioning::node_id(it, findings));
            description.bit_rate =
                kbit.and_then(|it| commissioning::bit_rate(it, listed, findings));
            description.network = Network {
                number: section
                    .find("NetNumber")
                    .and_then(Field::located)
                    .map(|it| it.value),
                name: section
                    .find("NetworkName")
                    .map_or("", |field| field.text)
                    .to_owned(),
            };
        }
        description
    }

    /// A number that only the rules use is read in silence: they report a malformed one.
    fn device_info(&mut self, section: Section) -> DeviceInfo {
        let findings = &mut self.findings;
        let mut text = |key| {
            let text = value::text(section.find(key)?, findings);
            (!text.is_empty()).then(|| text.to_owned())
        };
        let (vendor_name, product_name) = (text("VendorName"), text("ProductName"));
        let mut flag = |key: &str| section.find(key).is_some_and(|f| value::flag(f, findings));
        let is_listed = |rate: &BitRate| flag(&format!("BaudRate_{}", rate.kbit()));
        let bit_rates = BitRate::ALL.iter().copied().filter(is_listed).collect();
        let lss_supported = flag("LSS_Supported");
        let granularity = section.find("Granularity").and_then(|field| {
            let value = value::bounded(field, 0..=64, findings)? as u8;
            Some(Located {
                value,
                span: field.token()?.span,
            })
        });
        let number = |key| section.find(key)?.located::<u32>();
        let is_set = |key| number(key).is_some_and(|it| it.value == 1);
        let pdo_count =
            |direction: Direction| section.find(direction.count_key())?.located::<u16>();
        DeviceInfo {
            vendor_name,
            product_name,
            order_code: section
                .find("OrderCode")
                .map(|it| it.text.to_owned())
                .filter(|it| !it.is_empty()),
            identity: IDENTITY_KEYS.map(number),
            bit_rates,
            lss_supported,
            is_boot_up_master: is_set("SimpleBootUpMaster"),
            is_boot_up_slave: is_set("SimpleBootUpSlave"),
            has_group_messaging: is_set("GroupMessaging"),
            has_dynamic_channels: number("DynamicChannelsSupported").map(
                |Located { value, span }| Located {
                    value: value != 0,
                    span,
                },
            ),
            granularity,
            pdo_counts: Direction::BOTH
                .map(|it| pdo_count(it).filter(|count| count.value <= MAX_PDOS)),
            bit_rates_span: Some(section.span()),
            ..DeviceInfo::default()
        }
    }

    /// A number of any size, so that the caller's own rule can judge it.
    fn setting(&mut self, section: Section, key: &str) -> Option<Located<i128>> {
        let setting = value::typed(
            section.find(key)?,
            DataType::INTEGER64,
            None,
            &mut self.findings,
        )?;
        Some(Located {
            value: setting.value.integer(0)?,
            span: setting.span,
        })
    }
}

/// An absent `EDSVersion` means 3.0 (CiA 306, 4.4). A file without `[FileInfo]` has no version.
pub(super) fn is_before_version_4(sections: Sections) -> bool {
    sections.header("FileInfo").is_some_and(|section| {
        let version = section.find("EDSVersion").and_then(Field::token);
        version.is_none_or(|it| matches!(it.text.as_bytes(), [b'0'..=b'3', b'.', ..]))
    })
}
