//! Writes a description as an EDS or DCF in the standard's own spelling, with every object spelt out.

use std::fmt::{Display, Write};

use crate::device::Device;
use crate::diagnostic::{Located, printable};
use crate::eds::header::IDENTITY_KEYS;
use crate::model::pdo::{Direction, MAX_PDOS};
use crate::model::{BitRate, Class, DataType, Description, Entry, Object, Value};
use crate::{reading, rules};

const LONGEST_LINE: usize = 255;

pub struct FileInfo<'a> {
    pub name: &'a str,
    pub description: &'a str,
    pub date: &'a str,
    pub time: &'a str,
    pub creator: &'a str,
}

/// What makes the file a DCF.
pub struct Commissioning<'a> {
    pub node_id: u8,
    pub serial_number: Option<u32>,
    pub last_eds: &'a str,
}

/// Whether readers get this very text back from a line of the file.
pub fn can_hold(text: &str) -> bool {
    let is_quoted = text.len() > 1 && text.starts_with('"') && text.ends_with('"');
    printable(text) == text && text.trim() == text && !is_quoted
}

/// The rules that the device is known to break. A true account of it breaks them too.
pub(super) fn allowed_rules(device: &Device) -> Option<String> {
    let is_allowed = |name: &&str| {
        device.allowed_rules().any(|it| it == *name)
            || reading::is_allowed_in(&device.eds.source.text, name)
    };
    let allowed: Vec<_> = rules::all()
        .map(|rule| rule.name)
        .filter(is_allowed)
        .collect();
    (!allowed.is_empty()).then(|| format!("{} {}", reading::ALLOW_COMMENT, allowed.join(", ")))
}

/// The first line of a file about this device, if it needs one.
pub fn allow_line(device: &Device) -> String {
    allowed_rules(device)
        .map(|comment| format!("; {comment}\n"))
        .unwrap_or_default()
}

pub fn write(
    description: &Description,
    file: &FileInfo,
    commissioning: Option<&Commissioning>,
) -> String {
    let mut ini = Ini {
        text: String::new(),
        is_dcf: commissioning.is_some(),
    };
    ini.file_info(file);
    if let Some(commissioning) = commissioning {
        ini.text("LastEDS", commissioning.last_eds, "device.eds");
    }
    ini.device_info(description);
    if let Some(commissioning) = commissioning {
        ini.commissioning(description, commissioning);
    }
    let list_of = |object: &Object| match object.index {
        0x1000 | 0x1001 | 0x1018 => "MandatoryObjects",
        0x2000..=0x5FFF => "ManufacturerObjects",
        _ => "OptionalObjects",
    };
    for list in ["MandatoryObjects", "OptionalObjects", "ManufacturerObjects"] {
        let objects: Vec<_> = description
            .objects
            .values()
            .filter(|object| list_of(object) == list)
            .collect();
        ini.indices(
            list,
            "SupportedObjects",
            objects.iter().map(|object| object.index),
        );
        objects.iter().for_each(|object| ini.object(object));
    }
    for (index, targets) in description.links.iter().filter(|_| commissioning.is_none()) {
        ini.indices(
            &format!("{index:X}ObjectLinks"),
            "ObjectLinks",
            targets.iter().map(|it| it.value),
        );
    }
    ini.text
}

/// A value as CiA 306, 4.3 spells it, unless it cannot.
pub(super) fn spelled(value: &Value, data_type: DataType) -> Option<String> {
    Some(match *value {
        Value::Integer(number @ 10..) if data_type.class() != Class::Signed => {
            format!("0x{number:X}")
        }
        Value::NodeRelative(..0) => return None,
        // python-canopen loses a `$NODEID` that stands alone.
        Value::NodeRelative(base) => format!("$NODEID+0x{base:X}"),
        Value::Octets(_) => value.to_string().to_ascii_uppercase(),
        _ => value.to_string(),
    })
}

struct Ini {
    text: String,
    is_dcf: bool,
}

impl Ini {
    fn section(&mut self, name: impl Display) {
        let gap = if self.text.is_empty() { "" } else { "\n" };
        let _ = writeln!(self.text, "{gap}[{name}]");
    }

    fn key(&mut self, name: impl Display, value: impl Display) {
        let _ = writeln!(self.text, "{name}={value}");
    }

    fn text(&mut self, name: &str, text: &str, if_empty: impl Display) {
        let fitting: String = printable(text)
            .trim()
            .chars()
            .take(LONGEST_LINE - name.len() - 1)
            .collect();
        match fitting.trim_end() {
            "" => self.key(name, if_empty),
            text => self.key(name, text),
        }
    }

    fn indices(&mut self, section: &str, count: &str, indices: impl ExactSizeIterator<Item = u16>) {
        self.section(section);
        self.key(count, indices.len());
        for (number, index) in (1..).zip(indices) {
            self.key(number, format_args!("0x{index:04X}"));
        }
    }

    fn file_info(&mut self, file: &FileInfo) {
        self.section("FileInfo");
        self.text("FileName", file.name, "device.dcf");
        self.key("FileVersion", 1);
        self.key("FileRevision", 0);
        self.key("EDSVersion", "4.0");
        self.text("Description", file.description, "A CANopen device");
        for (event, author) in [("Creation", "CreatedBy"), ("Modification", "ModifiedBy")] {
            self.key(format_args!("{event}Time"), file.time);
            self.key(format_args!("{event}Date"), file.date);
            self.key(author, file.creator);
        }
    }

    fn device_info(&mut self, description: &Description) {
        let info = &description.info;
        self.section("DeviceInfo");
        self.text(
            "VendorName",
            info.vendor_name.as_deref().unwrap_or(""),
            "unknown",
        );
        self.text(
            "ProductName",
            info.product_name.as_deref().unwrap_or(""),
            "unknown",
        );
        for (key, part) in IDENTITY_KEYS.into_iter().zip(info.identity) {
            self.key(key, format_args!("0x{:08X}", part.map_or(0, |it| it.value)));
        }
        self.text(
            "OrderCode",
            info.order_code.as_deref().unwrap_or(""),
            "unknown",
        );
        for rate in BitRate::ALL.iter().rev() {
            let is_listed = info.bit_rates.contains(rate);
            if is_listed || *rate != BitRate::Kbit100 {
                self.key(
                    format_args!("BaudRate_{}", rate.kbit()),
                    u8::from(is_listed),
                );
            }
        }
        self.key("SimpleBootUpMaster", u8::from(info.is_boot_up_master));
        self.key("SimpleBootUpSlave", u8::from(info.is_boot_up_slave));
        self.key("GroupMessaging", u8::from(info.has_group_messaging));
        self.key("Granularity", info.granularity.map_or(8, |it| it.value));
        self.key("DynamicChannelsSupported", 0);
        for direction in Direction::BOTH {
            let first = direction.communication(0);
            self.key(
                direction.count_key(),
                description.objects.range(first..first + MAX_PDOS).count(),
            );
        }
        self.key("LSS_Supported", u8::from(info.lss_supported));

        self.section("DummyUsage");
        let further = info.dummies.iter().filter(|dummy| dummy.0 > 7).copied();
        for dummy in (1..=7).map(DataType).chain(further) {
            self.key(
                format_args!("Dummy{:04X}", dummy.0),
                u8::from(info.dummies.contains(&dummy)),
            );
        }
    }

    fn commissioning(&mut self, description: &Description, commissioning: &Commissioning) {
        self.section("DeviceComissioning");
        self.key("NodeID", commissioning.node_id);
        if let Some(rate) = description.bit_rate {
            self.key("Baudrate", rate.value.kbit());
        }
        if let Some(serial_number) = commissioning.serial_number {
            self.key("LSS_SerialNumber", serial_number);
        }
    }

    fn object(&mut self, object: &Object) {
        let index = object.index;
        self.section(format_args!("{index:X}"));
        self.text(
            "ParameterName",
            &object.name,
            format_args!("Object {index:04X}h"),
        );
        self.key("ObjectType", format_args!("0x{}", object.kind.code()));
        if !object.has_subindices() {
            return object.entries.iter().for_each(|entry| self.entry(entry));
        }
        self.key("SubNumber", object.sub_objects());
        for entry in &object.entries {
            let subindex = entry.address.subindex();
            self.section(format_args!("{index:X}sub{subindex:X}"));
            self.text(
                "ParameterName",
                &entry.name,
                format_args!("Sub-index {subindex}"),
            );
            self.key("ObjectType", "0x7");
            self.entry(entry);
        }
    }

    fn entry(&mut self, entry: &Entry) {
        self.key("DataType", format_args!("0x{:04X}", entry.data_type.0));
        self.key("AccessType", entry.access.name());
        let (low, high) = entry.limits();
        let [default, value] =
            [&entry.default, &entry.value].map(|it| it.as_ref().map(|Located { value, .. }| value));
        for (key, value) in [
            ("DefaultValue", default),
            ("LowLimit", low),
            ("HighLimit", high),
            ("ParameterValue", value),
        ] {
            let Some(value) = value else {
                continue;
            };
            // A DCF is a backup, so it keeps what an EDS must leave out to follow the standard.
            let text = spelled(value, entry.data_type);
            match text.filter(|it| {
                self.is_dcf || (can_hold(it) && key.len() + it.chars().count() < LONGEST_LINE)
            }) {
                Some(text) => self.key(key, printable(&text)),
                None if self.is_dcf => self.key(key, value),
                None => {}
            }
        }
        if entry.data_type != DataType::DOMAIN || entry.pdo_mappable {
            self.key("PDOMapping", u8::from(entry.pdo_mappable));
        }
        if entry.flags.0 != 0 {
            self.key("ObjFlags", entry.flags.0);
        }
    }
}
