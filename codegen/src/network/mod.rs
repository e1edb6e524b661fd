//! Network files: the nodes of one bus, each with its device and its settings.

pub mod boot;
mod clashes;
mod load;
mod node;
mod pdos;
mod schema;
mod settings;
mod watches;

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};

use edsmith_runtime::wire::cob_id::is_node_id;
use toml::Spanned;

pub use self::load::Pdo;
use self::node::{Builder, Devices};
pub use self::node::{Node, Product};
pub use self::pdos::NamedPdo;
use crate::behaviour::{self, span_of};
use crate::device::{ReadFile, is_behaviour_file};
use crate::diagnostic::{Diagnostic, Located, Source, Span, either, quoted, rules};
use crate::model::BitRate;
use crate::names::{is_reserved, snake_case};
use crate::{reading, rules as all_rules, typed};

rules! {
    SYNTAX: Error "network-syntax" []
    "A network file is not valid TOML, or has an unknown key or a value that no network can have"
    "The message says what the key takes. The guide to networks lists every key.";

    DEVICE: Error "network-device" []
    "The device of a node cannot be read or used"
    "`device` is a built-in name, or a path from the network file, which may end in `#VARIANT`. \
    Only flaws that make a description unusable are reported here; `check` of the description \
    itself gives the others.";

    VALUE: Error "network-value" []
    "A network file sets a value that the node's description refuses"
    "The entry must exist and be a writable setting, and the value must suit its type, limits and \
    choices. Outputs and commands are no settings: writing them at a boot could move the machine. \
    A value that a node must have, but is not to be given, goes under `expect`.";

    MAPPING: Error "network-mapping" ["CiA 301, 7.5.2.36 and .38"]
    "A network file maps what the node's description refuses"
    "The PDO must exist, its mapping must be writable and have room, and each entry must be \
    mappable in that direction. A PDO holds 64 bits.";

    BIT_RATE: Error "network-bit-rate" []
    "A device lacks the network's bit rate"
    "It would disturb the bus with error frames. Choose a rate that all devices have.";

    CLASH: Error "network-clash" []
    "Two nodes of a network file have one node-ID or serial number, or two services one CAN-ID"
    "Two senders on one identifier cause bus errors, and an RPDO on another service's identifier \
    takes that service's data for its outputs. The PDOs that a file does not name count too, as \
    their descriptions have them. To feed an RPDO from a TPDO, name both and give the RPDO that `cob-id`.";

    OVERLOAD: Warning "bus-overload" []
    "The worst-case bus load is above 70 %"
    "Frames with high identifiers, such as heartbeats and SDOs, then wait for long. A frame of n \
    bytes is counted as 55 + 10n bits, or 80 + 10n with 29 bits, which includes the most stuffing. \
    Send less often, map less, or raise the bit rate.";

    LOAD: Note "bus-load" []
    "The worst-case bus load, where it is at most 70 %"
    "It covers SYNC, heartbeats and PDOs. A PDO that is sent at each change counts once for each \
    inhibit time; without one it has no bound, so only its timer counts, and the finding names it.";

    NEVER_SENT: Warning "pdo-never-sent" []
    "Nothing in a network sets off a PDO that the file names"
    "It follows SYNC, but the network has no producer; or it waits for a remote frame, or for a \
    timer that is 0. Give it `every`, or the controller `sync`.";

    UNWATCHED: Warning "unwatched-outputs" []
    "A node takes outputs, and would not notice that their sender has died"
    "Its outputs would stay as they are. Have the node watch the heartbeat of whoever sends \
    them, or give the RPDO a `timeout`.";

    UNSUPERVISED: Warning "unsupervised-node" ["CiA 301, 7.2.8.2.2"]
    "A node has no error control"
    "The supervisor takes it as running once it is started, and notices its death only by its \
    TPDOs, which go stale.";

    SKIPPED: Warning "network-skipped" []
    "The DCF of a node has a value for an output or a command"
    "Neither `apply` nor the supervisor writes it, as that could move the machine. Map it to an \
    RPDO, or write it from the program; if it is a setting, give it `saved-by` in a behaviour file.";

    SCALING_OFF: Warning "scaling-off" []
    "A network file gives an encoder a scale, and leaves its scaling off"
    "The encoder then counts in its native steps, and the process image converts those. Set the \
    scaling bit of 6000h too.";

    PRESET: Warning "network-preset" []
    "A network file sets an encoder's preset"
    "A preset moves the zero to wherever the axis is at that moment. `apply` writes it if it \
    differs, and the supervisor never does. `edsmith write` suits it better.";
}

/// The name by which nodes watch the controller.
const CONTROLLER: &str = "controller";
/// Three of them must still fit the runtime's clock.
const LONGEST_TIME: u32 = 600_000_000;

/// Times are microseconds, and 0 is none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Controller {
    pub node_id: Option<Located<u8>>,
    pub heartbeat: u32,
    pub sync: u32,
    pub sdo_timeout: u32,
    sync_span: Span,
}

#[derive(Debug)]
pub struct Network {
    pub bit_rate: Located<BitRate>,
    pub controller: Controller,
    /// In the order of the file.
    pub nodes: Vec<Node>,
}

#[derive(Debug)]
pub struct NetworkFile {
    pub source: Source,
    /// In order of place.
    pub diagnostics: Vec<Diagnostic>,
    /// None if there is an error.
    pub network: Option<Network>,
    /// This file and the descriptions that it names.
    pub paths: Vec<PathBuf>,
}

/// Whether this is a network file. It looks at lines, so one with broken syntax is found too.
pub fn is_network(path: &Path, read: ReadFile<'_>) -> bool {
    let bytes = is_behaviour_file(path).then(|| read(path).ok()).flatten();
    let text = behaviour::decode("", &bytes.unwrap_or_default()).text;
    let is_of_nodes = |line: &str| {
        let first_word = line.trim_start_matches(['[', ' ', '\t', '"']);
        let rest = first_word.strip_prefix("nodes");
        rest.is_some_and(|rest| rest.trim_start().starts_with(['.', ']', '=', '"']))
    };
    // Other tools have nodes too, but not with these keys.
    let is_ours = |line: &str| is_of_nodes(line) || line.trim() == "[controller]";
    text.lines().any(is_ours) && (text.contains("node-id") || text.contains("bit-rate"))
}

/// Fails only if `path` itself cannot be read.
pub fn load(path: &Path, read: ReadFile<'_>) -> io::Result<NetworkFile> {
    let bytes = read(path)?;
    if bytes.len() > reading::MAX_FILE_BYTES {
        return Err(io::Error::other("it is too large for a network file"));
    }
    let source = behaviour::decode(&path.to_string_lossy(), &bytes);
    let (mut findings, mut devices) = (Findings::default(), Devices::new(path, read));
    let network = match toml::from_str::<schema::File>(&source.text) {
        Ok(file) => build(&file, &mut devices, &mut findings),
        Err(error) => {
            findings
                .0
                .push(behaviour::explain(&error, &SYNTAX, |_| None));
            None
        }
    };
    let mut diagnostics = findings.0;
    diagnostics.sort_by_key(|finding| finding.span.start);
    diagnostics.dedup();
    Ok(NetworkFile {
        network: network.filter(|_| !diagnostics.iter().any(Diagnostic::is_error)),
        paths: devices.into_paths(),
        source,
        diagnostics,
    })
}

fn build(file: &schema::File, devices: &mut Devices, findings: &mut Findings) -> Option<Network> {
    let bit_rate = findings.keep(bit_rate(&file.bit_rate));
    let controller = controller(&file.controller, findings);
    let mut written: Vec<_> = file.nodes.iter().collect();
    written.sort_by_key(|(name, _)| name.span().start);
    if !(1..=127).contains(&written.len()) {
        let message = format!("a network has 1 to 127 nodes, not {}", written.len());
        findings.0.push(SYNTAX.at(span_of(&file.bit_rate), message));
        return None;
    }
    check_names(&written, findings);

    let mut nodes = Vec::new();
    for &(name, keys) in &written {
        let id = findings.keep(node_id(&keys.node_id));
        let product = findings.keep(devices.open(&keys.device));
        if let (Some(id), Some(product)) = (id, product) {
            nodes.extend(Builder::new(name, id, product, findings).build(file, keys));
        }
    }
    let mut network = Network {
        bit_rate: bit_rate?,
        controller,
        nodes,
    };
    network.settle_sdo_timeout();
    // What is judged of the whole would only follow from such an error.
    let is_whole = !findings.0.iter().any(Diagnostic::is_error);
    clashes::check(&network, findings);
    if is_whole {
        watches::check(&network, findings);
        load::check(&network, findings);
    }
    for name in &file.allow {
        match all_rules::named(name.get_ref()) {
            // What is an error would break the other commands.
            Ok(rule) => findings.0.retain(|it| it.rule != rule || it.is_error()),
            Err(message) => findings.0.push(SYNTAX.at(span_of(name), message)),
        }
    }
    Some(network)
}

impl Network {
    /// All nodes boot at once, so a reply may have to wait for those of the others.
    fn settle_sdo_timeout(&mut self) {
        const BITS_FOR_A_NODE: u32 = 8 * 135;
        let bits = self.nodes.len() as u32 * BITS_FOR_A_NODE;
        if self.controller.sdo_timeout == 0 {
            let on_the_bus = bits * 1000 / u32::from(self.bit_rate.value.kbit());
            self.controller.sdo_timeout = on_the_bus.max(1_000_000);
        }
    }
}

/// A node's name as a field or a module has it.
pub fn identifier(name: &str) -> String {
    match snake_case(name) {
        name if name.starts_with(|c: char| c.is_ascii_digit()) => format!("node_{name}"),
        name if is_reserved(&name) => format!("{name}_"),
        name => name,
    }
}

fn check_names(nodes: &[(&Spanned<String>, &schema::Node)], findings: &mut Findings) {
    let mut taken = HashMap::new();
    for (name, _) in nodes {
        let (span, in_rust) = (span_of(name), identifier(name.get_ref()));
        let finding = if in_rust.is_empty() {
            SYNTAX.at(span, "a node's name needs a Latin letter or a digit")
        } else if in_rust == CONTROLLER {
            SYNTAX.at(span, "this name stands for the `[controller]`")
        } else if let Some(first) = taken.insert(in_rust.clone(), span) {
            let message = format!("two nodes are {} in Rust", quoted(&in_rust));
            SYNTAX.at(span, message).related(first, "the other one")
        } else {
            continue;
        };
        findings.0.push(finding);
    }
}

fn bit_rate(written: &Spanned<u16>) -> Result<Located<BitRate>, Diagnostic> {
    let span = span_of(written);
    let rate = BitRate::from_kbit(*written.get_ref()).map(|value| Located { value, span });
    rate.ok_or_else(|| {
        let rates = either(BitRate::ALL.iter().map(|rate| rate.kbit().to_string()));
        (SYNTAX.at(span, "this is no bit rate of CANopen"))
            .help(format!("write {rates}, in kbit/s"))
    })
}

fn node_id(written: &Spanned<i64>) -> Result<Located<u8>, Diagnostic> {
    let (span, id) = (span_of(written), u8::try_from(*written.get_ref()).ok());
    let id = id.filter(|&id| is_node_id(id));
    id.map(|value| Located { value, span })
        .ok_or_else(|| SYNTAX.at(span, "a node-ID is from 1 to 127"))
}

fn controller(keys: &schema::Controller, findings: &mut Findings) -> Controller {
    if let (Some(heartbeat), None) = (&keys.heartbeat, &keys.node_id) {
        let message = "the controller needs a `node-id` for its heartbeat";
        findings.0.push(SYNTAX.at(span_of(heartbeat), message));
    }
    Controller {
        node_id: (keys.node_id.as_ref()).and_then(|id| findings.keep(node_id(id))),
        heartbeat: findings.micros(&keys.heartbeat).unwrap_or(0),
        sync: findings.micros(&keys.sync).unwrap_or(0),
        sdo_timeout: findings.micros(&keys.sdo_timeout).unwrap_or(0),
        sync_span: keys.sync.as_ref().map(span_of).unwrap_or_default(),
    }
}

/// How many steps of this many microseconds a time is.
fn steps(written: &schema::Time, step: u32) -> Result<u32, Diagnostic> {
    let micros =
        typed::duration(written.get_ref()).and_then(|it| u32::try_from(it.as_micros()).ok());
    let micros = micros.filter(|micros| *micros <= LONGEST_TIME && micros.is_multiple_of(step));
    micros.map(|micros| micros / step).ok_or_else(|| {
        let step = shown(step);
        let message = format!("this takes a time of up to 600s, in steps of {step}");
        (SYNTAX.at(span_of(written), message)).help("write it with its unit, as \"100ms\"")
    })
}

fn shown(micros: u32) -> String {
    match micros % 1000 {
        0 => format!("{}ms", micros / 1000),
        _ => format!("{micros}us"),
    }
}

/// How long a message with this period may stay away.
fn patience(period: u32) -> u32 {
    const JITTER: u32 = 20_000;
    match period.min(LONGEST_TIME) {
        0 => 0,
        period => (3 * period).max(period + JITTER),
    }
}

#[derive(Default)]
struct Findings(Vec<Diagnostic>);

impl Findings {
    fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|finding| self.0.push(finding)).ok()
    }

    fn micros(&mut self, written: &Option<schema::Time>) -> Option<u32> {
        self.keep(steps(written.as_ref()?, 1))
    }
}
