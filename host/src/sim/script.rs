//! The script language: one command a line. `docs/simulator.md` describes it.

use std::collections::BTreeSet;
use std::ops::Range;

use edsmith_codegen::diagnostic::{nearest, quoted};
use edsmith_codegen::quantity::Quantity;
use edsmith_codegen::typed::{self, node_id_or_none as node_id};
use edsmith_runtime::{Address, BitRate, Fault, Frame};

use super::{Failure, Planned};

const PATIENCE: u64 = 1_000_000;
/// A year, which keeps every sum of times far from overflow.
const LONGEST_WAIT: u64 = 366 * 24 * 3600 * 1_000_000;

const USAGES: &[&str] = &[
    "send 67F#4000100000000000",
    "expect 5FF#43001000........ [within 20ms]",
    "expect-none 1FF 250ms",
    "wait 100ms",
    "position [NODE:]CHANNEL 12.5mm",
    "speed [NODE:]CHANNEL 40mm/s",
    "lose [NODE:]CHANNEL",
    "power-cycle [NODE]",
    "swap [NODE:]SERIAL-NUMBER",
    "fault [NODE:]NAME on|off",
    "damage-storage [NODE]",
    "switches [NODE:]NODE-ID [KBIT]",
    "set [NODE:]6000:01 0x0F",
    "expect-output [NODE:]run-led|error-led|termination on|off",
    "expect-output [NODE:]6200:01 0x0F",
];

const FAULTS: &[(&str, Fault)] = &[
    ("overrun", Fault::Overrun),
    ("error-passive", Fault::ErrorPassive),
    ("bus-off", Fault::BusOff),
    ("weak-magnet", Fault::WeakMagnet),
    ("extra-magnet", Fault::ExtraMagnet),
    ("too-hot", Fault::TooHot),
    ("self-test", Fault::SelfTest),
    ("channel-mismatch", Fault::ChannelMismatch),
];

const OUTPUTS: &[(&str, Output)] = &[
    ("run-led", Output::RunLed),
    ("error-led", Output::ErrorLed),
    ("termination", Output::Termination),
];

#[derive(Clone, Copy, Debug)]
pub enum Output {
    RunLed,
    ErrorLed,
    Termination,
}

#[derive(Clone, Copy, Debug)]
pub enum Number {
    Integer(i128),
    Real(f64),
}

/// What a command does to a device. Channels count from 0 here.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    Move(usize, Quantity),
    Lose(usize),
    PowerCycle,
    /// For a spare part with this serial number.
    Swap(u32),
    Fault(Fault, bool),
    /// A condition that a behaviour file declares.
    OwnFault(&'static str, bool),
    DamageStorage,
    Switches(u8, Option<BitRate>),
    ExpectOutput(Output, bool),
    Set(Address, Number),
    ExpectPins(Address, Number),
}

#[derive(Clone, Debug)]
pub enum Command {
    Send(Frame),
    /// The pattern is spelled as a frame prints, with `.` for any digit.
    Expect {
        id: Frame,
        pattern: String,
        within: u64,
    },
    ExpectNone {
        id: Frame,
        time: u64,
    },
    Wait(u64),
    /// On the device with that node-ID, or else on all that it suits.
    Act(Option<u8>, Action),
}

#[derive(Clone, Debug)]
pub struct Line {
    pub command: Command,
    /// Its bytes in the script.
    pub span: Range<usize>,
}

/// Reads a whole script, and reports every line that is wrong. `own` names the conditions that
/// the devices declare.
pub fn parse(text: &str, own: &[&'static str]) -> Result<Vec<Line>, Vec<Failure>> {
    let (mut lines, mut failures, mut start) = (Vec::new(), Vec::new(), 0);
    for line in text.split_inclusive('\n') {
        let words: Vec<_> = line
            .split_whitespace()
            .take_while(|word| !word.starts_with('#'))
            .collect();
        if let (Some(first), Some(last)) = (words.first(), words.last()) {
            let offset = |word: &str| start + (word.as_ptr().addr() - line.as_ptr().addr());
            let span = offset(first)..offset(last) + last.len();
            match command(&words, own) {
                Ok(command) => lines.push(Line { command, span }),
                Err(message) => failures.push(Failure {
                    span,
                    message,
                    help: help(first),
                }),
            }
        }
        start += line.len();
    }
    if failures.is_empty() {
        Ok(lines)
    } else {
        Err(failures)
    }
}

fn name_of(usage: &str) -> &str {
    usage.split(' ').next().unwrap_or(usage)
}

fn help(word: &str) -> Option<String> {
    let names = || USAGES.iter().map(|usage| name_of(usage));
    let Some(name) = nearest(word, names()) else {
        let mut names = Vec::from_iter(names());
        names.dedup();
        return Some(format!("the commands are {}", names.join(", ")));
    };
    let usages = USAGES.iter().copied().filter(|it| name_of(it) == name);
    Some(format!(
        "write it as `{}`",
        Vec::from_iter(usages).join("` or `")
    ))
}

fn command(words: &[&str], own: &[&'static str]) -> Result<Command, String> {
    let act = |target: &str, action: &dyn Fn(&str) -> Result<Action, String>| match target
        .split_once(':')
    {
        Some((node, rest)) => Ok(Command::Act(Some(node_id(node)?), action(rest)?)),
        None => Ok(Command::Act(None, action(target)?)),
    };
    let whole = |node: &[&str], action| {
        Ok(Command::Act(
            node.first().map(|it| node_id(it)).transpose()?,
            action,
        ))
    };
    match *words {
        ["send", text] => Ok(Command::Send(frame(text)?)),
        ["expect", text] => expectation(text, PATIENCE),
        ["expect", text, "within", time] => expectation(text, duration(time)?),
        ["expect-none", id, time] => {
            let id = frame(&format!("{id}#"))
                .map_err(|_| format!("{} is no CAN identifier", quoted(id)))?;
            Ok(Command::ExpectNone {
                id,
                time: duration(time)?,
            })
        }
        ["wait", time] => Ok(Command::Wait(duration(time)?)),
        [name @ ("position" | "speed"), target, amount] => {
            let quantity = Quantity::parse(amount).filter(|it| it.is_rate == (name == "speed"));
            let quantity =
                quantity.ok_or_else(|| format!("{} is no {name} in mm or deg", quoted(amount)))?;
            act(target, &|text| Ok(Action::Move(channel(text)?, quantity)))
        }
        ["lose", target] => act(target, &|text| Ok(Action::Lose(channel(text)?))),
        ["power-cycle", ref node @ ..] if node.len() < 2 => whole(node, Action::PowerCycle),
        ["swap", target] => act(target, &|text| Ok(Action::Swap(typed::word(text)?))),
        ["damage-storage", ref node @ ..] if node.len() < 2 => whole(node, Action::DamageStorage),
        ["fault", target, state] => act(target, &|name| {
            let state = on(state)?;
            let standard = FAULTS
                .iter()
                .map(|&(name, it)| (name, Action::Fault(it, state)));
            let own = own
                .iter()
                .map(|&name| (name, Action::OwnFault(name, state)));
            choose(name, &Vec::from_iter(standard.chain(own)))
        }),
        ["set", target, value] => {
            let (node, address) = entry(target)
                .ok_or_else(|| format!("{} is no entry, such as 6000:01", quoted(target)))?;
            whole(node.as_slice(), Action::Set(address, number(value)?))
        }
        ["expect-output", target, value] if let Some((node, address)) = entry(target) => {
            whole(node.as_slice(), Action::ExpectPins(address, number(value)?))
        }
        ["expect-output", target, state] => act(target, &|name| {
            Ok(Action::ExpectOutput(choose(name, OUTPUTS)?, on(state)?))
        }),
        ["switches", target, ref rate @ ..] if rate.len() < 2 => {
            let rate = rate
                .first()
                .map(|rate| rate.parse().map_err(|error| format!("{error}")));
            let rate = rate.transpose()?;
            act(target, &|text| {
                Ok(Action::Switches(
                    if text == "0" { 0 } else { node_id(text)? },
                    rate,
                ))
            })
        }
        [name, ..] if USAGES.iter().any(|usage| name_of(usage) == name) => {
            Err(format!("`{name}` does not take these arguments"))
        }
        _ => Err(format!(
            "unknown command {}",
            quoted(words.first().unwrap_or(&""))
        )),
    }
}

fn frame(text: &str) -> Result<Frame, String> {
    text.parse()
        .map_err(|error| format!("{} is no frame: {error}", quoted(text)))
}

fn expectation(text: &str, within: u64) -> Result<Command, String> {
    let (id, data) = text.split_once('#').unwrap_or((text, "?"));
    let id = frame(&format!("{id}#{}", data.replace('.', "0")))
        .or_else(|error| frame(text).and(Err(error)))?;
    let printed = id.to_string();
    let (identifier, _) = printed.split_once('#').unwrap_or_default();
    let pattern = format!("{identifier}#{}", data.to_ascii_uppercase());
    Ok(Command::Expect {
        id,
        pattern,
        within,
    })
}

fn duration(text: &str) -> Result<u64, String> {
    let micros = typed::duration(text).map(|time| time.as_micros() as u64);
    let micros = micros.filter(|&micros| micros <= LONGEST_WAIT);
    micros.ok_or_else(|| {
        format!(
            "{} is no time in us, ms, s, min or h of at most a year",
            quoted(text)
        )
    })
}

fn channel(text: &str) -> Result<usize, String> {
    let number = typed::integer(text).and_then(|number: usize| number.checked_sub(1));
    number.ok_or_else(|| format!("{} is no channel: they count from 1", quoted(text)))
}

/// Splits `[NODE:]INDEX[:SUBINDEX]`. An index has four digits, which no node-ID has.
fn entry(text: &str) -> Option<(Option<&str>, Address)> {
    let is_index = |text: &str| text.len() == 4 && text.bytes().all(|it| it.is_ascii_hexdigit());
    let (node, address) = match text.split_once(':') {
        Some((node, rest)) if !is_index(node) => (Some(node), rest),
        _ => (None, text),
    };
    let (index, subindex) = address.split_once(':').unwrap_or((address, "0"));
    let index = typed::hex(index).filter(|_| is_index(index))?;
    Some((node, Address::new(index, typed::hex(subindex)?)))
}

fn number(text: &str) -> Result<Number, String> {
    let real = || text.parse().ok().filter(|it: &f64| it.is_finite());
    let number = typed::integer(text).map(Number::Integer);
    (number.or_else(|| real().map(Number::Real)))
        .ok_or_else(|| format!("{} is no number", quoted(text)))
}

fn on(text: &str) -> Result<bool, String> {
    choose(text, &[("on", true), ("off", false)])
}

/// The conditions that these devices declare, each once.
pub fn own_conditions<'a>(devices: impl Iterator<Item = &'a Planned>) -> Vec<&'static str> {
    let names = BTreeSet::from_iter(devices.flat_map(Planned::own_conditions));
    names.into_iter().collect()
}

fn choose<T: Copy>(word: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let choice = choices.iter().find(|(name, _)| *name == word);
    choice.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        format!("{} is none of {}", quoted(word), names.join(", "))
    })
}
