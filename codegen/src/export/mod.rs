//! Writes a device as its firmware really behaves, for customers and their tools.

mod c;
mod dbc;
mod frames;
pub mod ini;
mod manual;
pub mod truth;
mod xdd;
mod xml;

use edsmith_runtime::wire::cob_id;

use crate::device::Device;
use crate::model::{Description, Value};
use crate::names::{fold, snake_case};
use crate::network::{Network, identifier};
use crate::plan::Plan;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Eds,
    Xdd,
    Markdown,
    C,
    Dbc,
}

/// The same input gives the same bytes, so the date that a format demands is a fixed one.
const YEAR: u16 = 1970;

struct Export<'a> {
    device: &'a Device,
    plan: &'a Plan,
    /// What the firmware answers.
    description: Description,
}

/// With a `node_id`, `$NODEID` is worked out. A DBC always has one: the device's own by default.
pub fn export(device: &Device, plan: &Plan, format: Format, node_id: Option<u8>) -> String {
    let mut description = truth::of(device, plan);
    let own = Some(plan.tables().nmt.default_node_id).filter(|&it| it <= 127);
    if let Some(node_id) = node_id.or(own.filter(|_| format == Format::Dbc)) {
        let entries = description
            .objects
            .values_mut()
            .flat_map(|object| &mut object.entries);
        for located in entries
            .flat_map(|it| [&mut it.default, &mut it.low, &mut it.high])
            .flatten()
        {
            located.value = located
                .value
                .integer(node_id)
                .map_or(located.value.clone(), Value::Integer);
        }
    }
    let export = Export {
        device,
        plan,
        description,
    };
    match format {
        Format::Eds => export.eds(),
        Format::Xdd => export.xdd(),
        Format::Markdown => export.manual(),
        Format::C => export.c_header(),
        Format::Dbc => export.dbc(node_id.or(own).unwrap_or(1)),
    }
}

/// The frames of all nodes as the file configures them, and those of the controller.
pub fn network_dbc(network: &Network) -> String {
    let (mut dbc, controller) = (dbc::Dbc::default(), network.controller);
    let controller_id = controller.node_id.map_or(0, |id| id.value);
    dbc.add_node("controller", controller_id);
    if controller.sync != 0 {
        dbc.sync();
    }
    if controller.heartbeat != 0 {
        dbc.heartbeat((cob_id::ERROR_CONTROL + u16::from(controller_id)).into());
    }
    for node in &network.nodes {
        let (device, plan) = (&node.configured, &node.plan);
        let description = truth::of(device, plan);
        let export = Export {
            device,
            plan,
            description,
        };
        dbc.add_node(&identifier(&node.name), node.id.value);
        let is_unfed = |cob_id| network.feeder(cob_id::identifier(cob_id)).is_none();
        export.add_messages(&mut dbc, node.id.value, is_unfed);
    }
    dbc.finish()
}

impl Export<'_> {
    fn product_name(&self) -> &str {
        self.description
            .info
            .product_name
            .as_deref()
            .unwrap_or("Device")
    }

    /// The product's name as an identifier. It does not depend on what the files are called.
    fn stem(&self) -> String {
        let name: String = snake_case(self.product_name()).chars().take(40).collect();
        match name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            true => name,
            false => format!("device_{name}").trim_end_matches('_').to_owned(),
        }
    }

    fn eds(&self) -> String {
        let file = ini::FileInfo {
            name: &format!("{}.eds", self.stem()),
            description: self.product_name(),
            date: &format!("01-01-{YEAR}"),
            time: "12:00AM",
            creator: "edsmith",
        };
        ini::allow_line(self.device) + &ini::write(&self.description, &file, None)
    }
}

/// One line of ASCII, for formats whose readers disagree on any other encoding.
fn ascii(text: &str) -> String {
    let plain = |c: char| match c {
        ' '..='~' => c.to_string(),
        '°' => "deg".to_owned(),
        '²' | '³' => format!("^{}", if c == '²' { 2 } else { 3 }),
        _ => fold(c),
    };
    text.chars().map(plain).collect()
}
