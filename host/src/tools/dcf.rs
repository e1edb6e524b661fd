//! Writes a description as a DCF in the standard's own spelling, with every object spelt out.

use std::collections::BTreeSet;
use std::fmt::{Display, Write};
use std::time::{SystemTime, UNIX_EPOCH};

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::{Located, printable};
use edsmith_codegen::model::pdo::{Direction, MAX_PDOS};
use edsmith_codegen::model::{
    Address, BitRate, Class, DataType, Description, Entry, Object, ObjectKind, Value,
};
use edsmith_codegen::process_data::PARAMETERS_COMMENT;
use edsmith_codegen::{reading, rules};

use super::settings::{DUMPED_COMMENT, wired_values};
use super::{identity, value};

pub(super) struct Header<'a> {
    pub file_name: &'a str,
    pub node_id: u8,
    pub time: SystemTime,
    /// Where the description came from, for the keys that the model does not hold.
    pub device: &'a Device,
    /// The process data that the description declares to be parameters.
    pub parameters: &'a BTreeSet<Address>,
}

/// Whether readers get this very text back from a line of a DCF.
pub(super) fn can_hold(text: &str) -> bool {
    let is_quoted = text.len() > 1 && text.starts_with('"') && text.ends_with('"');
    printable(text) == text && text.trim() == text && !is_quoted
}

pub(super) fn write(description: &Description, header: &Header) -> String {
    let mut ini = Ini(String::new());
    // Where the device itself departs from the standard, so does a true account of it.
    let source = &header.device.eds.source.text;
    let names = rules::all().map(|rule| rule.name);
    let in_behaviour = |name| header.device.allowed_rules().any(|it| it == name);
    let allowed: Vec<_> = names
        .filter(|&name| in_behaviour(name) || reading::is_allowed_in(source, name))
        .collect();
    if !allowed.is_empty() {
        ini.0 = format!("; {} {}\n", reading::ALLOW_COMMENT, allowed.join(", "));
    }
    for address in header.parameters {
        let _ = writeln!(ini.0, "{PARAMETERS_COMMENT} {address}");
    }
    for (address, value) in wired_values(header.device, description) {
        let _ = writeln!(ini.0, "{DUMPED_COMMENT} {address} = {value}");
    }
    ini.file_info(header);
    ini.device_info(description);
    ini.commissioning(description, header);
    let list_of = |object: &Object| match object.index {
        0x1000 | 0x1001 | 0x1018 => "MandatoryObjects",
        0x2000..=0x5FFF => "ManufacturerObjects",
        _ => "OptionalObjects",
    };
    for list in ["MandatoryObjects", "OptionalObjects", "ManufacturerObjects"] {
        let objects = description.objects.values();
        let objects: Vec<_> = objects.filter(|object| list_of(object) == list).collect();
        ini.section(list);
        ini.key("SupportedObjects", objects.len());
        for (number, object) in (1..).zip(&objects) {
            ini.key(number, format_args!("0x{:04X}", object.index));
        }
        objects.iter().for_each(|object| ini.object(object));
    }
    ini.0
}

struct Ini(String);

impl Ini {
    fn section(&mut self, name: impl Display) {
        let gap = if self.0.is_empty() { "" } else { "\n" };
        let _ = writeln!(self.0, "{gap}[{name}]");
    }

    fn key(&mut self, name: impl Display, value: impl Display) {
        let _ = writeln!(self.0, "{name}={value}");
    }

    fn text(&mut self, name: &str, text: &str, if_empty: impl Display) {
        match text.trim() {
            "" => self.key(name, if_empty),
            text => self.key(name, printable(text)),
        }
    }

    fn file_info(&mut self, header: &Header) {
        let (date, time) = date_and_time(header.time);
        self.section("FileInfo");
        self.text("FileName", header.file_name, "device.dcf");
        self.key("FileVersion", 1);
        self.key("FileRevision", 0);
        self.key("EDSVersion", "4.0");
        self.key(
            "Description",
            format_args!("The values of node {}", header.node_id),
        );
        self.key("CreationTime", time);
        self.key("CreationDate", date);
        self.key("CreatedBy", concat!("edsmith ", env!("CARGO_PKG_VERSION")));
        let source = header.device.eds.source.path.rsplit(['/', '\\']).next();
        self.text("LastEDS", source.unwrap_or(""), "device.eds");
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
        for (n, key) in identity::KEYS.into_iter().enumerate() {
            let part = identity::part(description, n).or(info.identity[n].map(|it| it.value));
            self.key(key, format_args!("0x{:08X}", part.unwrap_or(0)));
        }
        if let Some(code) = &info.order_code {
            self.text("OrderCode", code, "");
        }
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
            let count = description.objects.range(first..first + MAX_PDOS).count();
            self.key(direction.count_key(), count);
        }
        self.key("LSS_Supported", u8::from(info.lss_supported));

        self.section("DummyUsage");
        let further = info.dummies.iter().filter(|dummy| dummy.0 > 7).copied();
        for dummy in (1..=7).map(DataType).chain(further) {
            let is_used = info.dummies.contains(&dummy);
            self.key(format_args!("Dummy{:04X}", dummy.0), u8::from(is_used));
        }
    }

    fn commissioning(&mut self, description: &Description, header: &Header) {
        self.section("DeviceComissioning");
        self.key("NodeID", header.node_id);
        if let Some(rate) = description.bit_rate {
            self.key("Baudrate", rate.value.kbit());
        }
        if let Some(serial_number) = identity::part(description, 3) {
            self.key("LSS_SerialNumber", serial_number);
        }
    }

    fn object(&mut self, object: &Object) {
        let index = object.index;
        self.section(format_args!("{index:04X}"));
        self.text(
            "ParameterName",
            &object.name,
            format_args!("Object {index:04X}h"),
        );
        let kind = match object.kind {
            ObjectKind::Domain => 2,
            ObjectKind::Var | ObjectKind::DefType => 7,
            ObjectKind::Array => 8,
            ObjectKind::Record | ObjectKind::DefStruct => 9,
        };
        self.key("ObjectType", format_args!("0x{kind}"));
        if !object.has_subindices() {
            return object.entries.iter().for_each(|entry| self.entry(entry));
        }
        self.key("SubNumber", object.entries.len());
        for entry in &object.entries {
            let subindex = entry.address.subindex();
            self.section(format_args!("{index:04X}sub{subindex:X}"));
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
        let is_basic = entry.data_type.name().is_some();
        let data_type = if is_basic {
            entry.data_type
        } else {
            DataType::DOMAIN
        };
        self.key("DataType", format_args!("0x{:04X}", data_type.0));
        self.key("AccessType", entry.access.name());
        let (low, high) = entry.limits();
        let value = |located: &Option<Located<Value>>| located.as_ref().map(|l| l.value.clone());
        for (key, value) in [
            ("DefaultValue", value(&entry.default)),
            ("LowLimit", low.cloned()),
            ("HighLimit", high.cloned()),
            ("ParameterValue", value(&entry.value)),
        ] {
            match value {
                Some(Value::Integer(integer @ 10..)) if data_type.class() != Class::Signed => {
                    self.key(key, format_args!("0x{integer:X}"));
                }
                Some(value) => self.key(key, value::plain(&value)),
                None => {}
            }
        }
        self.key("PDOMapping", u8::from(entry.pdo_mappable));
        if entry.flags.0 != 0 {
            self.key("ObjFlags", entry.flags.0);
        }
    }
}

/// As `12-20-2026` and `01:45AM`, in UTC.
fn date_and_time(time: SystemTime) -> (String, String) {
    let minutes = time
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default()
        .as_secs()
        / 60;
    let (mut day, hour, minute) = (minutes / 1440, minutes / 60 % 24, minutes % 60);
    let (mut year, mut month) = (1970_u64, 1);
    loop {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let days = match month {
            2 => 28 + u64::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        let Some(rest) = day.checked_sub(days) else {
            break;
        };
        (day, year, month) = (rest, year + month / 12, month % 12 + 1);
    }
    let half = if hour < 12 { "AM" } else { "PM" };
    (
        format!("{month:02}-{:02}-{year}", day + 1),
        format!("{:02}:{minute:02}{half}", (hour + 11) % 12 + 1),
    )
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn dates_are_those_of_gnu_date() {
        for (seconds, expected) in [
            (0, "01-01-1970 12:00AM"),
            (951_825_600, "02-29-2000 12:00PM"),
            (1_798_761_599, "12-31-2026 11:59PM"),
        ] {
            let (date, time) = date_and_time(UNIX_EPOCH + Duration::from_secs(seconds));
            assert_eq!(format!("{date} {time}"), expected);
        }
    }
}
