//! The sections about the device as a whole, and the keys that each section knows.

use super::ini::{Key, Section};
use super::name::{COMMISSIONING, List, Name};
use super::{Reader, value};
use crate::diagnostic::{Located, rules};
use crate::model::{BitRate, DataType, Description, DeviceInfo};

rules! {
    NODE_ID: Error "node-id" "A DCF's node-ID is outside 1 to 127"
    "Node-IDs run from 1 to 127, and 255 marks a device that waits for LSS to give it one. Any other \
     `NodeID` is read as absent.";
    UNSUPPORTED_BIT_RATE: Error "unsupported-bit-rate" "A DCF's bit rate is not one that the device lists"
    "`Baudrate` in `[DeviceComissioning]` is in kbit/s, and `[DeviceInfo]` must have that rate's \
     `BaudRate_` key set to 1. A device at another rate never joins the bus. A rate that CANopen \
     does not have is read as absent.";
}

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
            ("ProductName", "ProductVersion ProductRevision OrderCode")
        }
        Name::List(_, List::Links) => ("ObjectLinks", "#"),
        Name::Header(_) | Name::Module(..) | Name::List(..) => ("NrOfEntries", "#"),
        Name::Object { .. } | Name::Extension { .. } | Name::Unknown => ("", ""),
    }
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
        Some("") => {
            key.starts_with(|c: char| c.is_ascii_digit()) && super::number::integer(key).is_some()
        }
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
    pub(super) fn header(&mut self) -> Description {
        let mut description = Description::default();
        if let Some(section) = self.sections.header("DeviceInfo") {
            description.info = self.device_info(section);
        }
        for field in self
            .sections
            .header("DummyUsage")
            .into_iter()
            .flat_map(Section::fields)
        {
            if let Some(code @ 1..=0x1B) = suffix(field.name(), "Dummy", 16)
                && value::flag(field, &mut self.findings)
            {
                description.info.dummies.push(DataType(code as u16));
            }
        }
        if let Some(section) = self.sections.header(COMMISSIONING) {
            description.node_id = self.node_id(section);
            description.bit_rate = self.bit_rate(section, &description.info.bit_rates);
        }
        description
    }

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
        let granularity = section.find("Granularity");
        let granularity = granularity.and_then(|field| value::bounded(field, 0..=64, findings));
        DeviceInfo {
            vendor_name,
            product_name,
            bit_rates,
            lss_supported,
            granularity: granularity.map(|bits| bits as u8),
            dummies: Vec::new(),
        }
    }

    /// A number of any size, so that the caller's own rule can judge it.
    fn setting(&mut self, section: Section, key: &str) -> Option<Located<i128>> {
        let setting = value::typed(section.find(key)?, DataType::INTEGER64, &mut self.findings)?;
        Some(Located {
            value: setting.value.integer(0)?,
            span: setting.span,
        })
    }

    fn node_id(&mut self, section: Section) -> Option<Located<u8>> {
        let Located { value, span } = self.setting(section, "NodeID")?;
        if let 1..=127 | 255 = value {
            return Some(Located {
                value: value as u8,
                span,
            });
        }
        let finding = NODE_ID.at(span, format!("{value} is not a node-ID"));
        self.findings
            .push(finding.help("use 1 to 127, or 255 for an unconfigured device"));
        None
    }

    fn bit_rate(&mut self, section: Section, listed: &[BitRate]) -> Option<Located<BitRate>> {
        let Located { value: kbit, span } = self.setting(section, "Baudrate")?;
        // Editors write 0 where no rate was chosen.
        if kbit == 0 {
            return None;
        }
        let rate = u16::try_from(kbit).ok().and_then(BitRate::from_kbit);
        // That a device lists no rate at all is a flaw of its own.
        let listed = if listed.is_empty() {
            BitRate::ALL
        } else {
            listed
        };
        if !rate.is_some_and(|rate| listed.contains(&rate)) {
            let rates: Vec<_> = listed.iter().map(|rate| rate.kbit().to_string()).collect();
            let message = format!("the device does not support {kbit} kbit/s");
            let help = format!("use one of {}", rates.join(", "));
            self.findings
                .push(UNSUPPORTED_BIT_RATE.at(span, message).help(help));
        }
        Some(Located { value: rate?, span })
    }
}
