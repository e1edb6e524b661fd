//! How often each PDO is sent, and what that makes of the bus.

use edsmith_runtime::tables::Trigger;
use edsmith_runtime::wire::cob_id::{EXTENDED, PRODUCER, SYNC, identifier, is_valid};

use super::node::Node;
use super::pdos::{COB_ID, EVENT_TIMER, INHIBIT_TIME, NamedPdo, TYPE};
use super::{Findings, LOAD, NEVER_SENT, Network, OVERLOAD, VALUE, patience, shown};
use crate::model::Address;
use crate::model::pdo::{Direction, MAX_PDOS, Mapped};

const HIGHEST_LOAD: f64 = 70.0;
const SYNC_COB_ID: Address = Address::new(0x1005, 0);

/// A PDO that is switched on. Times are microseconds, and 0 is none.
pub struct Pdo<'a> {
    pub id: u32,
    pub mapped: Mapped<'a>,
    pub follows_sync: bool,
    /// How often it comes for certain.
    pub period: u32,
    /// How often it comes at most, where more than its period sets it off. 0 is without bound.
    pub least_gap: Option<u32>,
}

impl NamedPdo {
    /// How long the data of a TPDO counts as fresh.
    pub fn stale_after(&self, pdo: &Pdo) -> u32 {
        self.timeout.unwrap_or(patience(pdo.period))
    }
}

impl Node {
    pub(super) fn named(&self, direction: Direction, slot: u16) -> Option<&NamedPdo> {
        let mut named = self.tpdos.iter().chain(&self.rpdos);
        named.find(|it| it.direction == direction && it.slot == slot)
    }

    fn time(&self, address: Address, step: u32) -> u32 {
        (self.number(address).unwrap_or(0) as u32).saturating_mul(step)
    }

    /// The CAN-ID of the SYNC that it hears, and whether it sends that itself.
    fn sync(&self) -> (u32, bool) {
        let cob_id = self.number(SYNC_COB_ID).filter(|&it| it != 0);
        let cob_id = cob_id.map_or(SYNC.into(), |it| it as u32);
        (identifier(cob_id), cob_id & PRODUCER != 0)
    }
}

impl Network {
    /// The CAN-ID and the period of each SYNC.
    pub fn syncs(&self) -> impl Iterator<Item = (u32, u32)> {
        let producers = self.nodes.iter().filter(|node| node.sync().1);
        let of_nodes = producers.map(|node| (node.sync().0, node.time(Address::new(0x1006, 0), 1)));
        let all = [(SYNC.into(), self.controller.sync)]
            .into_iter()
            .chain(of_nodes);
        all.filter(|&(_, period)| period != 0)
    }

    /// An RPDO's timing is the controller's.
    pub fn pdo<'a>(&self, node: &'a Node, direction: Direction, slot: u16) -> Option<Pdo<'a>> {
        let parameter = |subindex| Address::new(direction.communication(slot), subindex);
        let cob_id = node
            .number(parameter(COB_ID))
            .filter(|&it| is_valid(it as u32))?;
        let kind = node.number(parameter(TYPE)).unwrap_or(255) as u32;
        let sync = self.syncs().find(|&(id, _)| id == node.sync().0);
        let sync = sync.map_or(0, |(_, period)| period);
        let (period, least_gap) = match (direction, kind) {
            (Direction::Transmit, 0) => (0, Some(sync).filter(|&it| it != 0)),
            (Direction::Transmit, 1..=240) => (sync.saturating_mul(kind), None),
            (Direction::Transmit, 241..=253) => (0, None),
            (Direction::Transmit, _) => event_timing(node, slot, kind),
            (Direction::Receive, 0..=240) => (sync, None),
            (Direction::Receive, _) => {
                let named = node.named(direction, slot);
                let often_enough = node.time(parameter(EVENT_TIMER), 1000) / 3;
                let (every, inhibit) = named.map_or((None, None), |it| (it.every, it.inhibit));
                (every.unwrap_or(often_enough), Some(inhibit.unwrap_or(0)))
            }
        };
        Some(Pdo {
            id: identifier(cob_id as u32),
            mapped: Mapped::of(node.description(), direction, slot)?,
            follows_sync: kind <= 240,
            period,
            least_gap,
        })
    }

    fn tpdos<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = (u16, Pdo<'a>)> {
        let first = Direction::Transmit.communication(0);
        let records = node.description().objects.range(first..first + MAX_PDOS);
        let slots = records.map(move |(index, _)| index - first);
        slots.filter_map(|slot| Some((slot, self.pdo(node, Direction::Transmit, slot)?)))
    }

    /// A node's named RPDOs, but for those that a TPDO feeds.
    pub fn outputs<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = (&'a NamedPdo, Pdo<'a>)> {
        self.resolve(node, &node.rpdos)
            .filter(|(_, pdo)| self.feeder(pdo.id).is_none())
    }

    /// The node of the named TPDO that has this CAN-ID.
    pub fn feeder(&self, id: u32) -> Option<&Node> {
        let mut nodes = self.nodes.iter();
        nodes.find(|node| self.inputs(node).any(|(_, pdo)| pdo.id == id))
    }

    /// A node's named TPDOs.
    pub fn inputs<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = (&'a NamedPdo, Pdo<'a>)> {
        self.resolve(node, &node.tpdos)
    }

    fn resolve<'a>(
        &'a self,
        node: &'a Node,
        named: &'a [NamedPdo],
    ) -> impl Iterator<Item = (&'a NamedPdo, Pdo<'a>)> {
        (named.iter()).filter_map(|it| Some((it, self.pdo(node, it.direction, it.slot)?)))
    }
}

fn event_timing(node: &Node, slot: u16, kind: u32) -> (u32, Option<u32>) {
    let parameter = |subindex| Address::new(Direction::Transmit.communication(slot), subindex);
    let tables = node.plan.tables();
    let planned = tables.tpdos().iter().find(|it| it.number() == slot + 1);
    let mut rows = tables.rows.iter();
    let timer = rows.find(|row| planned.is_some_and(|it| it.event_timer.at == row.at));
    let timer = node.time(
        timer.map_or(parameter(EVENT_TIMER), |row| row.address()),
        1000,
    );
    let inhibit = node.time(parameter(INHIBIT_TIME), 100);
    let period = if timer == 0 { 0 } else { timer.max(inhibit) };
    match planned.map(|it| {
        if kind == 254 {
            it.type_254
        } else {
            it.type_255
        }
    }) {
        Some(Trigger::Timer) => (period, None),
        Some(Trigger::ChangeWithoutTimer) if timer != 0 => (period, None),
        _ => (period, Some(inhibit)),
    }
}

/// With the most stuffing, and the gap to the next frame.
fn bits_a_second(id: u32, bytes: u32, period: u32) -> f64 {
    let bits = if id & EXTENDED == 0 { 55 } else { 80 } + 10 * bytes;
    match period {
        0 => 0.0,
        _ => f64::from(bits) * 1e6 / f64::from(period),
    }
}

pub(super) fn check(network: &Network, findings: &mut Findings) {
    let syncs = network
        .syncs()
        .map(|(id, period)| bits_a_second(id, 0, period));
    let mut total = syncs.sum::<f64>() + bits_a_second(0, 1, network.controller.heartbeat);
    let (mut largest, mut unbounded) = ((0.0, String::new()), Vec::new());
    for node in &network.nodes {
        total += bits_a_second(node.heartbeat_id(), 1, node.error_control());
        let tpdos = network
            .tpdos(node)
            .map(|(slot, pdo)| (format!("TPDO{}", slot + 1), pdo));
        for (name, pdo) in tpdos.chain(network.outputs(node).map(|(it, pdo)| (it.name(), pdo))) {
            let name = format!("{name} of {}", node.label());
            let gap = pdo.least_gap.filter(|&gap| gap != 0).unwrap_or(pdo.period);
            let bits = bits_a_second(pdo.id, pdo.mapped.bytes(), gap);
            total += bits;
            unbounded.extend((pdo.least_gap == Some(0)).then(|| name.clone()));
            if bits > largest.0 {
                largest = (bits, name);
            }
        }
        check_timing(network, node, findings);
    }

    let rate = network.bit_rate;
    let percent = |bits: f64| bits / f64::from(rate.value.kbit()) / 10.0;
    let message = format!(
        "the worst-case bus load is {:.1} % of {}",
        percent(total),
        rate.value
    );
    let mut help = Vec::new();
    let is_overloaded = percent(total) > HIGHEST_LOAD;
    if is_overloaded && largest.0 > 0.0 {
        help.push(format!(
            "{} takes most, with {:.1} %",
            largest.1,
            percent(largest.0)
        ));
    }
    if let Some((first, others)) = unbounded.split_first() {
        let others = match others.len() {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        help.push(format!(
            "not counted: {first}{others}, when sent on a change; an `inhibit` time makes such a PDO count"
        ));
    }
    let finding = if is_overloaded { &OVERLOAD } else { &LOAD }.at(rate.span, message);
    findings.0.push(match help.is_empty() {
        true => finding,
        false => finding.help(help.join("; ")),
    });
}

fn check_timing(network: &Network, node: &Node, findings: &mut Findings) {
    for (named, pdo) in network.inputs(node).chain(network.outputs(node)) {
        let name = format!("{} of {}", named.name(), node.label());
        if pdo.period == 0 && pdo.least_gap.is_none() {
            let (why, help) = match (pdo.follows_sync, named.direction) {
                (false, _) => ("it has no timer that runs", "give it `every` or `sync`"),
                (true, Direction::Transmit) => (
                    "no SYNC comes",
                    "give it `every`, or `[controller]` a `sync`",
                ),
                (true, Direction::Receive) => (
                    "no SYNC comes",
                    "give it `sync = false`, or `[controller]` a `sync`",
                ),
            };
            let message = format!("{name} is never sent: {why}");
            findings
                .0
                .push(NEVER_SENT.at(named.span, message).help(help));
        } else if named
            .timeout
            .is_some_and(|it| (1..=pdo.period).contains(&it))
        {
            let message = format!(
                "{name} is sent every {}, so its `timeout` is too short",
                shown(pdo.period)
            );
            findings.0.push(VALUE.at(named.span, message));
        }
    }
}
