//! Heartbeat consumers, and the outputs that lack one.

use super::node::{Builder, Node};
use super::pdos::EVENT_TIMER;
use super::{CONTROLLER, Findings, Network, UNWATCHED, VALUE, schema, shown, steps};
use crate::behaviour::span_of;
use crate::diagnostic::{Located, nearest, quoted};
use crate::model::{Address, Value};

const CONSUMERS: u16 = 0x1016;

impl Builder<'_> {
    pub(super) fn watches(
        &mut self,
        file: &schema::File,
        keys: &schema::Node,
    ) -> Vec<(Located<String>, Located<u32>)> {
        let mut written: Vec<_> = keys.watches.iter().collect();
        written.sort_by_key(|(name, _)| name.span().start);
        let mut watches = Vec::new();
        for (subindex, (name, time)) in (1..=u8::MAX).zip(written) {
            let (span, address) = (span_of(name), Address::new(CONSUMERS, subindex));
            let id = match name.get_ref().as_str() {
                CONTROLLER => file.controller.node_id.as_ref(),
                name => file.nodes.get(name).map(|node| &node.node_id),
            };
            let Some(&id) = id.map(|id| id.get_ref()) else {
                let names = file.nodes.keys().map(|it| it.get_ref().as_str());
                let help = match nearest(name.get_ref(), names) {
                    _ if name.get_ref() == CONTROLLER => {
                        "give `[controller]` a `node-id` and a `heartbeat`".to_owned()
                    }
                    Some(near) => format!("did you mean {}?", quoted(near)),
                    None => "name a node of this file, or `controller`".to_owned(),
                };
                let message = format!("the network has no node {}", quoted(name.get_ref()));
                self.report(VALUE.at(span, message).help(help));
                continue;
            };
            let millis = self.findings.keep(steps(time, 1000));
            let message = match millis {
                None => continue,
                _ if id == i64::from(self.id.value) => "a node cannot watch itself".to_owned(),
                _ if self.description.entry(address).is_none() => match subindex - 1 {
                    0 => "the device has no heartbeat consumer in 1016h".to_owned(),
                    most => format!("the device can watch only {most} of these"),
                },
                Some(millis @ ..=0xFFFF) => {
                    let word = i128::from(id as u8) << 16 | i128::from(millis);
                    self.set(address, Value::Integer(word), span_of(time));
                    let (name, value) = (name.get_ref().clone(), millis * 1000);
                    let time = Located {
                        value,
                        span: span_of(time),
                    };
                    watches.push((Located { value: name, span }, time));
                    continue;
                }
                Some(_) => "a consumer's time is at most 65535ms".to_owned(),
            };
            self.report(VALUE.at(span, message));
        }
        watches
    }
}

pub(super) fn check(network: &Network, findings: &mut Findings) {
    for node in &network.nodes {
        for (name, time) in &node.watches {
            let watched = network.nodes.iter().find(|it| it.name == name.value);
            let period = watched.map_or(network.controller.heartbeat, Node::heartbeat);
            let other = quoted(&name.value);
            if period == 0 {
                let finding = VALUE.at(name.span, format!("{other} has no heartbeat to watch"));
                findings.0.push(finding.help("give it a `heartbeat`"));
            } else if time.value <= period {
                let message = format!("{other} sends its heartbeat only every {}", shown(period));
                let help = format!("allow about {}", shown(super::patience(period)));
                findings.0.push(VALUE.at(time.span, message).help(help));
            }
        }
        check_outputs(network, node, findings);
    }
}

fn check_outputs(network: &Network, node: &Node, findings: &mut Findings) {
    let consumers = node.description().objects.get(&CONSUMERS);
    let consumers = consumers.iter().flat_map(|it| it.entries.iter().skip(1));
    let words = consumers.filter_map(|entry| node.number(entry.address));
    let watched: Vec<_> = words
        .filter(|word| word & 0xFFFF != 0)
        .map(|word| (word >> 16) as u8)
        .collect();
    for named in &node.rpdos {
        let pdo = network.pdo(node, named.direction, named.slot);
        let feeder = pdo.and_then(|pdo| network.feeder(pdo.id));
        // A controller that the file does not name may be any node.
        let is_watched = match feeder.map(|it| it.id).or(network.controller.node_id) {
            Some(sender) => watched.contains(&sender.value),
            None => !watched.is_empty(),
        };
        if !is_watched && node.number(named.parameter(EVENT_TIMER)).unwrap_or(0) == 0 {
            let sender = quoted(feeder.map_or(CONTROLLER, |it| &it.name));
            let message = format!("{} keeps these outputs if {sender} dies", node.label());
            let help = format!("add {sender} to its `watches`, or a `timeout` to the RPDO");
            findings
                .0
                .push(UNWATCHED.at(named.span, message).help(help));
        }
    }
}
