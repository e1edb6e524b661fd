//! Writes the PDOs, the heartbeat and the EMCY of a node, or of a network, as a DBC file.

use std::collections::HashSet;
use std::fmt::Write;

use edsmith_runtime::wire::cob_id;

use super::Export;
use crate::behaviour::reference;
use crate::model::pdo::{Direction, Field, INVALID};
use crate::model::{Address, Class, Entry};
use crate::names::Names;

/// The name for a sender or receiver that the file does not know.
const ANYONE: &str = "Vector__XXX";
const LONGEST_NAME: usize = 32;

/// A string has no escapes that all readers know.
fn string(text: &str) -> String {
    format!(
        "\"{}\"",
        super::ascii(text).replace('"', "'").replace('\\', "/")
    )
}

#[derive(Default)]
struct Signal {
    name: String,
    offset: u32,
    bits: u32,
    is_signed: bool,
    is_real: bool,
    unit: Option<(f64, String)>,
    comment: String,
    choices: Vec<(i128, String)>,
}

impl Signal {
    fn plain(name: &str, offset: u32, bits: u32) -> Self {
        Self {
            name: name.to_owned(),
            offset,
            bits,
            ..Self::default()
        }
    }

    fn of(entry: &Entry, name: &str, field: &Field) -> Self {
        let meaning = entry.meaning.as_deref().cloned().unwrap_or_default();
        let bits = meaning
            .bits
            .iter()
            .map(|it| format!("bit {} = {}", it.position, it.name));
        let parts = [format!("{} {}", entry.address, entry.name)]
            .into_iter()
            .chain(meaning.documentation.clone())
            .chain(bits);
        let class = entry.data_type.class();
        Self {
            is_signed: matches!(class, Class::Signed | Class::Real),
            is_real: class == Class::Real && entry.data_type.bits() == Some(field.bits as u8),
            comment: parts.collect::<Vec<_>>().join(", "),
            choices: meaning
                .named_choices()
                .map(|it| (it.value, it.name.clone()))
                .collect(),
            unit: meaning.unit.map(|it| (it.factor, it.symbol)),
            ..Self::plain(name, field.offset, field.bits)
        }
    }
}

/// The sections, which a file has in this order.
#[derive(Default)]
pub(super) struct Dbc {
    /// Messages are those of the last.
    nodes: Vec<String>,
    ids: HashSet<u32>,
    messages: String,
    comments: String,
    choices: String,
    reals: String,
}

impl Dbc {
    pub fn add_node(&mut self, name: &str, node_id: u8) {
        self.nodes
            .push(format!("{}_{node_id}", &name[..name.len().min(18)]));
    }

    pub fn heartbeat(&mut self, cob_id: i128) {
        let states = [
            (0, "boot-up"),
            (4, "stopped"),
            (5, "operational"),
            (127, "pre-operational"),
        ];
        let state = Signal {
            choices: states.map(|(value, name)| (value, name.to_owned())).into(),
            ..Signal::plain("state", 0, 7)
        };
        let signals = vec![state, Signal::plain("toggle", 7, 1)];
        self.message(cob_id, "Heartbeat", 1, Direction::Transmit, signals);
    }

    pub fn sync(&mut self) {
        self.message(
            cob_id::SYNC.into(),
            "SYNC",
            0,
            Direction::Transmit,
            Vec::new(),
        );
    }

    pub fn finish(self) -> String {
        let Self {
            messages,
            comments,
            choices,
            reals,
            ..
        } = self;
        let nodes = self.nodes.join(" ");
        format!(
            "VERSION \"\"\n\nNS_ :\n\tCM_\n\tVAL_\n\tSIG_VALTYPE_\n\nBS_:\n\nBU_: {nodes}\n{messages}\n{comments}{choices}{reals}"
        )
    }

    /// A CAN-ID that is taken keeps its first message.
    fn message(
        &mut self,
        cob_id: i128,
        name: &str,
        bytes: u32,
        direction: Direction,
        signals: Vec<Signal>,
    ) {
        let is_extended = cob_id & (1 << 29) != 0;
        let id = if is_extended {
            cob_id as u32 & 0x1FFF_FFFF | 1 << 31
        } else {
            cob_id as u32 & 0x7FF
        };
        if cob_id & INVALID != 0 || !self.ids.insert(id) {
            return;
        }
        let node = self.nodes.last().map_or(ANYONE, String::as_str);
        let (sender, receiver) = match direction {
            Direction::Transmit => (node, ANYONE),
            Direction::Receive => (ANYONE, node),
        };
        let _ = writeln!(self.messages, "\nBO_ {id} {node}_{name}: {bytes} {sender}");
        let mut taken = HashSet::new();
        for signal in signals {
            let Signal { offset, bits, .. } = signal;
            let mut name = signal.name[..signal.name.len().min(LONGEST_NAME)].to_owned();
            if !taken.insert(name.clone()) {
                name = format!("{}_at{offset}", &name[..name.len().min(LONGEST_NAME - 5)]);
            }
            let (factor, symbol) = signal.unit.unwrap_or((1.0, String::new()));
            let sign = if signal.is_signed { '-' } else { '+' };
            let _ = writeln!(
                self.messages,
                " SG_ {name} : {offset}|{bits}@1{sign} ({factor},0) [0|0] {} {receiver}",
                string(&symbol)
            );
            if !signal.comment.is_empty() {
                let _ = writeln!(
                    self.comments,
                    "CM_ SG_ {id} {name} {};",
                    string(&signal.comment)
                );
            }
            if !signal.choices.is_empty() {
                let choices: String = signal
                    .choices
                    .iter()
                    .map(|(value, text)| format!(" {value} {}", string(text)))
                    .collect();
                let _ = writeln!(self.choices, "VAL_ {id} {name}{choices} ;");
            }
            if signal.is_real {
                let _ = writeln!(self.reals, "SIG_VALTYPE_ {id} {name} : {};", bits / 32);
            }
        }
    }
}

impl Export<'_> {
    pub(super) fn dbc(&self, node_id: u8) -> String {
        let (stem, mut dbc) = (self.stem(), Dbc::default());
        dbc.add_node(&stem, node_id);
        self.add_messages(&mut dbc, node_id, |_| true);
        dbc.finish()
    }

    /// `has_rpdo` tells by its COB-ID whether an RPDO is a message of its own.
    pub(super) fn add_messages(&self, dbc: &mut Dbc, node_id: u8, has_rpdo: impl Fn(u32) -> bool) {
        let value = |address| {
            self.description
                .entry(address)?
                .start_value()?
                .integer(node_id)
        };

        let moved = self
            .device
            .behaviour
            .as_ref()
            .and_then(|it| it.content.heartbeat.cob_id_entry.as_ref());
        let moved = moved.and_then(|it| value(reference::one(&self.description, it).ok()?));
        dbc.heartbeat(moved.unwrap_or(i128::from(cob_id::ERROR_CONTROL) + i128::from(node_id)));

        let mut errors = self.emergencies();
        if !errors.is_empty() {
            errors.dedup_by(|later, first| {
                (later.0 == first.0)
                    .then(|| first.2 += &format!(", or {}", later.2))
                    .is_some()
            });
            let choices = errors
                .into_iter()
                .map(|(code, _, cause)| (code.into(), cause))
                .collect();
            let signals = vec![
                Signal {
                    choices,
                    ..Signal::plain("error_code", 0, 16)
                },
                Signal::plain("error_register", 16, 8),
                Signal::plain("error_data", 24, 40),
            ];
            let cob_id = value(Address::new(0x1014, 0))
                .unwrap_or(i128::from(cob_id::EMCY) + i128::from(node_id));
            dbc.message(cob_id, "EMCY", 8, Direction::Transmit, signals);
        }

        let names = Names::of(&self.description);
        for pdo in self.pdos() {
            let cob_id = pdo.cob_id.integer(node_id).unwrap_or(INVALID);
            if pdo.direction == Direction::Receive && !has_rpdo(cob_id as u32) {
                continue;
            }
            let signals = pdo.mapped.fields.iter().filter_map(|field| {
                Some(Signal::of(
                    field.entry?,
                    names.entry(field.entry?.address)?,
                    field,
                ))
            });
            dbc.message(
                cob_id,
                &pdo.name,
                pdo.mapped.bytes(),
                pdo.direction,
                signals.collect(),
            );
        }
    }
}
