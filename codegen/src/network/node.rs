//! One node of a network: its product, and that product as the file configures it.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use edsmith_runtime::wire::cob_id::{EMCY, ERROR_CONTROL, identifier, is_valid};
use toml::Spanned;

use super::pdos::NamedPdo;
use super::{DEVICE, Findings, UNSUPERVISED, VALUE, is_network, patience, schema, shown};
use crate::behaviour::{reference, span_of};
use crate::device::{Device, ReadFile, Unusable};
use crate::diagnostic::{Diagnostic, Located, Span, printable, quoted};
use crate::model::{Address, Description, Value};
use crate::plan::Plan;
use crate::settings::Settings;
use crate::{built_in, rules};

pub(super) const HEARTBEAT_TIME: Address = Address::new(0x1017, 0);
pub(super) const SERIAL_NUMBER: Address = Address::new(0x1018, 4);
/// How often the supervisor hears from a node for which neither file has a heartbeat time.
pub(super) const USUAL_HEARTBEAT: u32 = 1_000_000;

/// A device as it is delivered.
#[derive(Debug)]
pub struct Product {
    pub device: Device,
    pub plan: Plan,
    pub(super) settings: Settings,
}

impl Product {
    pub(super) fn description(&self) -> &Description {
        described(&self.device)
    }
}

fn described(device: &Device) -> &Description {
    let description = device.description();
    description.expect("a device with a plan has a description")
}

/// The products of a file, each of which is read once.
pub(super) struct Devices<'a> {
    read: ReadFile<'a>,
    opened: HashMap<String, Result<Rc<Product>, Diagnostic>>,
    /// The network file's comes first.
    paths: Vec<PathBuf>,
}

impl<'a> Devices<'a> {
    pub fn new(network: &Path, read: ReadFile<'a>) -> Self {
        Self {
            read,
            opened: HashMap::new(),
            paths: vec![network.into()],
        }
    }

    pub fn into_paths(self) -> Vec<PathBuf> {
        self.paths
    }

    pub fn open(&mut self, spec: &Spanned<String>) -> Result<Rc<Product>, Diagnostic> {
        let (name, span) = (spec.get_ref(), span_of(spec));
        if !self.opened.contains_key(name) {
            let product = self.read_product(name, span);
            self.opened.insert(name.clone(), product);
        }
        let opened = self.opened[name].clone();
        opened.map_err(|finding| Diagnostic { span, ..finding })
    }

    fn read_product(&mut self, spec: &str, span: Span) -> Result<Rc<Product>, Diagnostic> {
        let folder = self.paths[0].parent().unwrap_or(Path::new("")).to_owned();
        if is_network(&folder.join(spec), self.read) {
            return Err(DEVICE.at(span, "this is a network, not a device"));
        }
        let device = Device::open(spec, &folder, self.read).map_err(|message| {
            let finding = DEVICE.at(span, message);
            match built_in::is_name(spec) {
                true => finding,
                false => finding.help("the path is relative to the network file"),
            }
        })?;
        self.paths.extend(device.paths().map(PathBuf::from));
        let plan = device.plan().map_err(|unusable| {
            let message = format!("{} cannot be used: {}", quoted(spec), first_flaw(&unusable));
            (DEVICE.at(span, message)).help("`edsmith check` of that file tells more")
        })?;
        let settings = Settings::of(&device);
        Ok(Rc::new(Product {
            device,
            plan,
            settings,
        }))
    }
}

fn first_flaw(
    Unusable {
        source,
        diagnostics,
    }: &Unusable,
) -> String {
    let first = diagnostics.iter().find(|it| it.is_error());
    let flaw = first.or(diagnostics.first()).map(|finding| {
        let (line, column) = source.position(finding.span.start);
        format!("{}:{line}:{column}: {}", source.path, finding.message)
    });
    printable(&flaw.unwrap_or_default())
}

#[derive(Debug)]
pub struct Node {
    pub name: String,
    pub id: Located<u8>,
    pub serial_number: Option<Located<u32>>,
    pub product: Rc<Product>,
    /// The product as a DCF would have it: the values to write are its configured ones.
    pub configured: Device,
    pub plan: Plan,
    pub tpdos: Vec<NamedPdo>,
    pub rpdos: Vec<NamedPdo>,
    pub(super) device_span: Span,
    /// The entries that are only compared with their start values.
    pub expected: Vec<Address>,
    /// The nodes that it watches, with its time for each.
    pub(super) watches: Vec<(Located<String>, Located<u32>)>,
    heartbeat_timeout: Option<u32>,
}

impl Node {
    pub fn description(&self) -> &Description {
        described(&self.configured)
    }

    /// What the configured node holds in an entry.
    pub fn number(&self, address: Address) -> Option<i128> {
        let entry = self.description().entry(address)?;
        entry.start_value()?.integer(self.id.value)
    }

    /// Where the network file sets the entry, if it does.
    pub(super) fn place_of(&self, address: Address) -> Option<Span> {
        self.description()
            .entry(address)?
            .start()?
            .span
            .of_network()
    }

    /// The period that the files give, which may be 0.
    pub(super) fn heartbeat(&self) -> u32 {
        (self.number(HEARTBEAT_TIME).unwrap_or(0) as u32).saturating_mul(1000)
    }

    /// The period of its heartbeat, or else of its guarding, under the supervisor.
    pub(super) fn error_control(&self) -> u32 {
        Some(self.heartbeat())
            .filter(|&it| it != 0)
            .unwrap_or(USUAL_HEARTBEAT)
    }

    /// 0 if nobody watches it.
    pub fn longest_silence(&self) -> u32 {
        let usual = if self.has_error_control() {
            patience(self.error_control())
        } else {
            0
        };
        self.heartbeat_timeout.unwrap_or(usual)
    }

    /// Whether it has the objects of a heartbeat or of guarding.
    fn has_error_control(&self) -> bool {
        [0x1017, 0x100C]
            .iter()
            .any(|index| self.description().objects.contains_key(index))
    }

    pub fn heartbeat_id(&self) -> u32 {
        let file = self.configured.behaviour.as_ref();
        let moved = file.and_then(|it| it.content.heartbeat.cob_id_entry.as_ref());
        let moved = moved.and_then(|it| self.number(reference::one(self.description(), it).ok()?));
        let usual = u32::from(ERROR_CONTROL) + u32::from(self.id.value);
        moved.map_or(usual, |cob_id| identifier(cob_id as u32))
    }

    pub fn emcy_id(&self) -> Option<u32> {
        let usual = u32::from(EMCY) + u32::from(self.id.value);
        let cob_id = self.number(Address::new(0x1014, 0)).filter(|&it| it != 0);
        let cob_id = cob_id.map_or(usual, |cob_id| cob_id as u32);
        is_valid(cob_id).then(|| identifier(cob_id))
    }

    /// As messages name it.
    pub(super) fn label(&self) -> String {
        quoted(&self.name)
    }
}

/// Works a node's keys into a copy of its description.
pub(super) struct Builder<'a> {
    name: &'a Spanned<String>,
    pub id: Located<u8>,
    pub product: Rc<Product>,
    pub description: Description,
    pub expected: Vec<Address>,
    /// The place of each value that the file has given in so many words.
    pub given: BTreeMap<Address, Span>,
    pub findings: &'a mut Findings,
}

impl<'a> Builder<'a> {
    pub fn new(
        name: &'a Spanned<String>,
        id: Located<u8>,
        product: Rc<Product>,
        findings: &'a mut Findings,
    ) -> Self {
        Self {
            name,
            id,
            description: product.description().clone(),
            product,
            expected: Vec::new(),
            given: BTreeMap::new(),
            findings,
        }
    }

    pub fn build(mut self, file: &schema::File, keys: &schema::Node) -> Option<Node> {
        let findings_before = self.findings.0.len();
        self.take_over_configuration(span_of(&keys.device));
        self.set_time(HEARTBEAT_TIME, 1000, &keys.heartbeat, "a heartbeat");
        let watches = self.watches(file, keys);
        self.values(&keys.values);
        self.expectations(&keys.expect);
        self.check_scaling();
        self.follow_sync(&file.controller.sync);
        let (tpdos, rpdos) = self.pdos(keys);
        let serial_number = keys.serial_number.as_ref().map(|written| {
            let (value, span) = (*written.get_ref(), span_of(written));
            self.expect(SERIAL_NUMBER, Value::Integer(value.into()), span);
            Located { value, span }
        });
        let heartbeat_timeout = self.findings.micros(&keys.heartbeat_timeout);
        if !self.findings.0[findings_before..]
            .iter()
            .any(Diagnostic::is_error)
        {
            self.findings.0.extend(rules::of_network(&self.description));
        }

        let mut configured = self.product.device.clone();
        configured.eds.description = Some(self.description);
        let plan = self.findings.keep(configured.plan().map_err(|unusable| {
            let message = format!(
                "these values do not suit the device: {}",
                first_flaw(&unusable)
            );
            VALUE.at(span_of(self.name), message)
        }))?;
        let node = Node {
            name: self.name.get_ref().clone(),
            id: self.id,
            serial_number,
            product: self.product,
            configured,
            plan,
            tpdos,
            rpdos,
            device_span: span_of(&keys.device),
            expected: self.expected,
            watches,
            heartbeat_timeout,
        };
        if let Some(written) = &keys.heartbeat_timeout
            && (1..=node.error_control()).contains(&node.longest_silence())
        {
            let period = shown(node.error_control());
            let message = format!("this is not above the heartbeat's period of {period}");
            self.findings.0.push(VALUE.at(span_of(written), message));
        }
        if heartbeat_timeout.is_none() && !node.has_error_control() {
            let message = format!(
                "the device of {} has neither heartbeat nor guarding",
                node.label()
            );
            let help = "write `heartbeat-timeout = \"0ms\"` to accept that, or a time if it does answer guarding";
            self.findings
                .0
                .push(UNSUPERVISED.at(node.device_span, message).help(help));
        }
        Some(node)
    }
}
