//! What an XDD says about the device as a whole.

use super::xml::Element;
use super::{Reader, UNREAD_PART};
use crate::diagnostic::{Located, quoted};
use crate::model::pdo::MAX_PDOS;
use crate::model::{Access, BitRate, DataType, DeviceInfo, DynamicChannel, Network};
use crate::reading::field::Field;
use crate::reading::value::{self, MALFORMED_VALUE};
use crate::reading::{Role, commissioning};

const AUTOMATIC_RATE: &str = "auto-baudRate";

impl Reader<'_> {
    pub(super) fn header(&mut self, device: &Element, network: &Element, role: Role) {
        let absent = Element::empty(network.span);
        let identity = |name| {
            let of_layers = || {
                network
                    .at(&["ApplicationLayers", "identity", name])?
                    .content()
            };
            device
                .at(&["DeviceIdentity", name])
                .and_then(Element::content)
                .or_else(of_layers)
        };
        let text = |name| identity(name).map(|field| field.text.to_owned());
        // The schema lets these be any text.
        let number = |name| identity(name)?.located();
        let features = network
            .at(&["NetworkManagement", "CANopenGeneralFeatures"])
            .unwrap_or(&absent);
        let master = network
            .at(&["NetworkManagement", "CANopenMasterFeatures"])
            .unwrap_or(&absent);
        let (bit_rates, is_automatic) = self.bit_rates(network);
        let rates = network
            .at(&["TransportLayers", "PhysicalLayer", "baudRate"])
            .unwrap_or(network);
        let channels = self.bounded(features, "dynamicChannels", 0xFF);
        self.description.info = DeviceInfo {
            vendor_name: text("vendorName"),
            product_name: text("productName"),
            order_code: text("orderNumber"),
            identity: [number("vendorID"), number("productID"), None],
            bit_rates,
            lss_supported: self.flag(features, "layerSettingServiceSlave"),
            is_boot_up_master: self.flag(master, "bootUpMaster"),
            is_boot_up_slave: self.flag(features, "bootUpSlave"),
            has_group_messaging: self.flag(features, "groupMessaging"),
            has_dynamic_channels: channels.map(|it| it.map(|count| count > 0)),
            granularity: self
                .bounded(features, "granularity", 64)
                .map(|it| it.map(|bits| bits as u8)),
            pdo_counts: ["nrOfRxPDO", "nrOfTxPDO"]
                .map(|name| self.bounded(features, name, MAX_PDOS)),
            dummies: self.dummies(network),
            bit_rates_span: (!is_automatic).then_some(rates.span),
            ..DeviceInfo::default()
        };
        self.commissioning(network, role);
        for channel in network.all_at(&["ApplicationLayers", "dynamicChannels"], "dynamicChannel") {
            match self.channel(channel) {
                Some(channel) => self.description.dynamic_channels.push(channel),
                None => self.description.omissions.has_channels = true,
            }
        }
        let modules = network.at(&["ApplicationLayers", "moduleManagement"]);
        if let Some(modules) = modules.filter(|it| !it.children.is_empty()) {
            let finding = UNREAD_PART.at(
                modules.span,
                "modules are not read, so their objects are absent",
            );
            self.findings.push(
                finding.help("use a DCF or XDC that spells out the connected modules' objects"),
            );
        }
    }

    fn bounded(&mut self, element: &Element, name: &str, max: u16) -> Option<Located<u16>> {
        let field = element.attribute(name)?;
        let value = value::bounded(field, 0..=max.into(), self.findings)? as u16;
        Some(Located {
            value,
            span: field.span,
        })
    }

    fn flag(&mut self, element: &Element, name: &str) -> bool {
        element
            .attribute(name)
            .is_some_and(|field| match field.text.trim() {
                text if text.eq_ignore_ascii_case("true") => true,
                text if text.eq_ignore_ascii_case("false") => false,
                _ => value::flag(field, self.findings),
            })
    }

    fn malformed(&mut self, field: Field, expected: &str, example: &str) {
        let finding = MALFORMED_VALUE.at(
            field.span,
            format!("{} is not {expected}", quoted(field.text)),
        );
        self.findings
            .push(finding.help(format!("write it like `{example}`")));
    }

    /// The listed rates, and whether the device can find the rate itself.
    fn bit_rates(&mut self, network: &Element) -> (Vec<BitRate>, bool) {
        let lists = network.all_at(&["TransportLayers", "PhysicalLayer"], "baudRate");
        let fields = lists
            .flat_map(|list| list.all("supportedBaudRate"))
            .filter_map(|it| it.attribute("value"));
        let (mut listed, mut is_automatic) = (Vec::new(), false);
        for field in fields {
            match kbit(field).and_then(|kbit| BitRate::from_kbit(kbit.try_into().ok()?)) {
                Some(rate) => listed.push(rate),
                None if field.text == AUTOMATIC_RATE => is_automatic = true,
                None => self.malformed(field, "a bit rate of CANopen", "250 Kbps"),
            }
        }
        (
            BitRate::ALL
                .iter()
                .copied()
                .filter(|rate| listed.contains(rate))
                .collect(),
            is_automatic,
        )
    }

    fn dummies(&mut self, network: &Element) -> Vec<DataType> {
        let mut dummies = Vec::new();
        for field in network
            .all_at(&["ApplicationLayers", "dummyUsage"], "dummy")
            .filter_map(|it| it.attribute("entry"))
        {
            let parts = field
                .text
                .strip_prefix("Dummy")
                .and_then(|rest| rest.split_once('='));
            match parts.and_then(|(code, flag)| Some((u16::from_str_radix(code, 16).ok()?, flag))) {
                Some((code @ 1..=0x1B, "1")) => dummies.push(DataType(code)),
                Some((_, "0")) => {}
                _ => self.malformed(field, "the use of a dummy", "Dummy0005=1"),
            }
        }
        dummies.sort();
        dummies.dedup();
        dummies
    }

    fn commissioning(&mut self, network: &Element, role: Role) {
        let element = network.at(&["NetworkManagement", "deviceCommissioning"]);
        let node_id = element.and_then(|it| {
            value::typed(
                it.attribute("nodeID")?,
                DataType::INTEGER64,
                None,
                self.findings,
            )
        });
        // Editors write node-ID 0 into a plain XDD.
        let node_id = node_id
            .map(|it| it.map(|value| value.integer(0).unwrap_or(0)))
            .filter(|it| it.value != 0);
        self.description.is_configuration = role.is_configuration(node_id.is_some());
        let (Some(element), Some(node_id)) = (element, node_id) else {
            return;
        };
        self.description.node_id = commissioning::node_id(node_id, self.findings);
        if let Some(field) = element
            .attribute("actualBaudRate")
            .filter(|it| it.text != AUTOMATIC_RATE)
        {
            match kbit(field) {
                Some(value) => {
                    let (rate, listed) = (
                        Located {
                            value,
                            span: field.span,
                        },
                        &self.description.info.bit_rates,
                    );
                    self.description.bit_rate =
                        commissioning::bit_rate(rate, listed, self.findings);
                }
                None => self.malformed(field, "a bit rate", "250 Kbps"),
            }
        }
        self.description.network = Network {
            number: element
                .attribute("networkNumber")
                .and_then(Field::located)
                .map(|it| it.value),
            name: element
                .attribute("networkName")
                .map_or("", |it| it.text)
                .to_owned(),
        };
    }

    fn channel(&mut self, element: &Element) -> Option<DynamicChannel> {
        let [data_type, first, last] = ["dataType", "startIndex", "endIndex"].map(|name| {
            let field = self.required(element, name)?;
            self.hex::<u16>(field)
        });
        let access = match element.attribute("accessType").map(|it| it.text) {
            Some("readOnly") => Access::Ro,
            Some("writeOnly") => Access::Wo,
            _ => Access::Rww,
        };
        let indices = Some(first?..=last?).filter(|it| !it.is_empty())?;
        Some(DynamicChannel {
            data_type: DataType(data_type?),
            access,
            indices,
        })
    }
}

/// From `250`, `250 Kbps`, or `250000` in bit/s.
fn kbit(field: Field) -> Option<i128> {
    let text = field.text.trim().to_ascii_lowercase();
    let number: i128 = text.trim_end_matches("kbps").trim_end().parse().ok()?;
    Some(if number >= 10_000 && number % 1000 == 0 {
        number / 1000
    } else {
        number
    })
}
