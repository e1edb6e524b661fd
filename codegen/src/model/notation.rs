//! How each format writes a property, so that a rule's help fits the file that it is about.

use super::pdo::Direction;
use super::{Access, Address, DataType, ObjectKind};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Notation {
    /// An EDS or DCF (CiA 306).
    #[default]
    Ini,
    /// An XDD or XDC (CiA 311).
    Xml,
    /// A behaviour file.
    Toml,
}

/// Something that a help asks for.
#[derive(Clone, Copy, Debug)]
pub enum Setting {
    Kind(ObjectKind),
    SubNumber(usize),
    SubObject(Address),
    DataType(DataType),
    Access(Access),
    PdoMappable(bool),
    Granularity(u8),
    PdoCount(Direction, usize),
    Dummy(DataType),
    BitRate(u16),
}

impl Notation {
    /// In backticks.
    pub fn spell(self, setting: Setting) -> String {
        let text = match self {
            Self::Ini => in_ini(setting),
            Self::Xml => in_xml(setting),
            Self::Toml => in_toml(setting),
        };
        format!("`{text}`")
    }
}

fn in_ini(setting: Setting) -> String {
    match setting {
        Setting::Kind(kind) => format!("ObjectType=0x{}", kind.code()),
        Setting::SubNumber(count) => format!("SubNumber={count}"),
        Setting::SubObject(at) => format!("[{:04X}sub{:X}]", at.index(), at.subindex()),
        Setting::DataType(data_type) => format!("DataType=0x{:04X}", data_type.0),
        Setting::Access(access) => format!("AccessType={}", access.name()),
        Setting::PdoMappable(is_mappable) => format!("PDOMapping={}", u8::from(is_mappable)),
        Setting::Granularity(bits) => format!("Granularity={bits}"),
        Setting::PdoCount(direction, count) => format!("{}={count}", direction.count_key()),
        Setting::Dummy(data_type) => format!("Dummy{:04X}=1", data_type.0),
        Setting::BitRate(kbit) => format!("BaudRate_{kbit}=1"),
    }
}

fn in_xml(setting: Setting) -> String {
    match setting {
        Setting::Kind(kind) => format!("objectType=\"{}\"", kind.code()),
        Setting::SubNumber(count) => format!("subNumber=\"{count}\""),
        Setting::SubObject(at) => format!("<CANopenSubObject subIndex=\"{:02X}\">", at.subindex()),
        Setting::DataType(data_type) => format!("dataType=\"{:04X}\"", data_type.0),
        Setting::Access(Access::Rwr) => "PDOmapping=\"TPDO\"".to_owned(),
        Setting::Access(Access::Rww) => "PDOmapping=\"RPDO\"".to_owned(),
        Setting::Access(access) => format!("accessType=\"{}\"", access.name()),
        Setting::PdoMappable(true) => "PDOmapping=\"optional\"".to_owned(),
        Setting::PdoMappable(false) => "PDOmapping=\"no\"".to_owned(),
        Setting::Granularity(bits) => format!("granularity=\"{bits}\""),
        Setting::PdoCount(Direction::Receive, count) => format!("nrOfRxPDO=\"{count}\""),
        Setting::PdoCount(Direction::Transmit, count) => format!("nrOfTxPDO=\"{count}\""),
        Setting::Dummy(data_type) => format!("<dummy entry=\"Dummy{:04X}=1\"/>", data_type.0),
        Setting::BitRate(kbit) => format!("<supportedBaudRate value=\"{kbit} Kbps\"/>"),
    }
}

fn in_toml(setting: Setting) -> String {
    match setting {
        Setting::SubObject(address) => format!("\"{address}\""),
        Setting::DataType(data_type) => {
            format!("type = \"{}\"", data_type.short_name().unwrap_or("domain"))
        }
        Setting::Access(access) => format!("access = \"{}\"", access.name()),
        Setting::PdoMappable(is_mappable) => format!("mappable = {is_mappable}"),
        Setting::BitRate(kbit) => format!("bit-rates = [{kbit}]"),
        // Only an EDS that the behaviour file adds to can have these wrong.
        _ => in_ini(setting),
    }
}
