mod screen;

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::printable;
use edsmith_host::Bus;
use edsmith_host::tools::monitor::log::{Content, Line, Log};
use edsmith_host::tools::monitor::{Decoded, Decoder, Known};
use edsmith_host::tools::scan::scan;
use edsmith_host::tools::{Dictionary, Error};

use self::screen::Screen;
use super::arguments::{self, BUS_HELP};
use super::print::Format;
use crate::failure::{Failure, Outcome};

const IDENTIFY_TIMEOUT: Duration = Duration::from_millis(500);
/// A file with this many bad lines in a row is no log.
const MOST_BAD_LINES: usize = 20;
/// Each interface of a log is a bus of its own, up to this many.
const MOST_INTERFACES: usize = 64;

#[derive(clap::Args)]
pub struct Args {
    /// A log of `candump`, a Vector ASC or a PEAK TRC file, or `-` for standard input
    #[arg(required_unless_present = "bus", conflicts_with = "bus")]
    log: Option<PathBuf>,
    #[arg(long, help = BUS_HELP)]
    bus: Option<String>,
    /// A description, for one node as DEVICE@5 or else for all others, or a network file; may be repeated
    #[arg(long, value_name = "DEVICE[@N]")]
    device: Vec<String>,
    /// First ask the nodes what they are, as `scan` does, to recognise built-in devices
    #[arg(long, conflicts_with = "log")]
    identify: bool,
    /// Show only this node, and the frames that are for all
    #[arg(long, value_name = "N", value_parser = arguments::node_id)]
    node_id: Option<u8>,
    /// End after this many frames
    #[arg(long, value_name = "FRAMES")]
    count: Option<u64>,
    /// End after this time on the bus
    #[arg(long, value_name = "TIME", value_parser = arguments::duration, conflicts_with = "log")]
    duration: Option<Duration>,
    /// How to print the frames; JSON has a line for each
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

/// The descriptions by node-ID, with that for all other nodes under `None`.
type Devices = BTreeMap<Option<u8>, Device>;

pub fn run(arguments: &Args) -> Outcome {
    let devices = devices(&arguments.device)?;
    let known: LazyCell<_> = LazyCell::new(edsmith_codegen::built_in::all);
    let mut monitor = Monitor {
        arguments,
        devices: &devices,
        known: &known,
        screen: Screen::new(arguments),
    };
    match (&arguments.log, &arguments.bus) {
        (Some(path), _) => monitor.replay(path),
        (None, bus) => monitor.watch(bus.as_deref().unwrap_or_default()),
    }
}

fn devices(specs: &[String]) -> Result<Devices, Failure> {
    let mut devices = Devices::new();
    let mut add = |node_id, device| match devices.insert(node_id, device) {
        Some(_) => Err(Failure::usage(
            "two devices describe one node; give each its node-ID, as DEVICE@5",
        )),
        None => Ok(()),
    };
    for spec in specs {
        if let Some((network, _)) = crate::device::network(spec)? {
            let mut nodes = network.nodes.into_iter();
            nodes.try_for_each(|node| add(Some(node.id.value), node.configured))?;
            continue;
        }
        let (spec, node_id) = edsmith_codegen::typed::at_node(spec);
        let device = super::open_device(spec)?;
        let node_id = match node_id {
            Some(id) => Some(arguments::node_id(id).map_err(Failure::Usage)?),
            None if specs.len() > 1 => device.node_id(),
            None => None,
        };
        add(node_id, device)?;
    }
    Ok(devices)
}

struct Monitor<'a> {
    arguments: &'a Args,
    devices: &'a Devices,
    known: Known<'a>,
    screen: Screen<'a>,
}

impl<'a> Monitor<'a> {
    /// `found` has the devices that nodes have said they are.
    fn decoder(&self, found: Vec<(u8, &'a Device)>) -> Decoder<'a> {
        let own = self
            .devices
            .iter()
            .filter_map(|(&id, device)| Some((id?, device)));
        let others = self.devices.get(&None);
        let first = self.arguments.node_id.or(others.and_then(Device::node_id));
        let own = found.into_iter().chain(first.zip(others)).chain(own);
        let own = own.map(|(id, device)| (id, device.into())).collect();
        Decoder::new(&own, Dictionary { device: others }, self.known)
    }

    fn identify(&self, bus: &mut Bus) -> Result<Vec<(u8, &'a Device)>, Error> {
        let mut found = Vec::new();
        for (node_id, node) in scan(bus, self.known, IDENTIFY_TIMEOUT)?.nodes {
            let is_it = |device: &&Device| node.devices == [device.name.as_str()];
            if let Some(device) = self.known.iter().find(is_it) {
                eprintln!("note: node {node_id} is {}", device.name);
                found.push((node_id, device));
            }
        }
        Ok(found)
    }

    fn watch(&mut self, spec: &str) -> Outcome {
        let Args {
            identify, format, ..
        } = *self.arguments;
        let opened = if identify {
            Bus::open(spec)
        } else {
            Bus::watch(spec)
        };
        let mut bus = opened.inspect(arguments::warn).map_err(Failure::usage)?;
        let found = identify.then(|| self.identify(&mut bus)).transpose();
        let mut decoder = self.decoder(found.map_err(|e| format.failure(e))?.unwrap_or_default());
        eprintln!("watching {}", printable(spec));

        let (start, limit) = (
            Instant::now(),
            self.arguments.duration.unwrap_or(Duration::MAX),
        );
        while self.screen.wants_more()
            && let Some(rest) = limit.checked_sub(start.elapsed())
        {
            let due = decoder
                .deadline()
                .map_or(Duration::MAX, Duration::from_secs_f64);
            let received = bus.receive(rest.min(due.saturating_sub(start.elapsed())));
            let seconds = start.elapsed().as_micros() as f64 / 1e6;
            match received.map_err(|error| format.failure(error.into()))? {
                Some(frame) => {
                    let decoded = decoder.decode(&frame, Some(seconds));
                    (self.screen).frame(Some(seconds), &frame.to_string(), &decoded)?;
                }
                // Only now: while frames are waiting, the one that seems overdue may be among them.
                None => self.screen.remarks(decoder.overdue(seconds))?,
            }
        }
        Ok(())
    }

    fn replay(&mut self, path: &Path) -> Outcome {
        let name = printable(&path.to_string_lossy());
        let unreadable = |error| Failure::usage(format!("cannot read {name}: {error}"));
        let input: Box<dyn Read> = match path.to_str() {
            Some("-") => Box::new(io::stdin().lock()),
            _ => Box::new(File::open(path).map_err(unreadable)?),
        };
        let mut log = Log::new(input).map_err(unreadable)?;
        let mut decoders = BTreeMap::new();
        let (mut number, mut bad_in_a_row, mut outcome) = (0_u64, 0, Ok(()));
        let mut has_frames = false;
        while self.screen.wants_more() {
            let Some(parsed) = log.next_line().map_err(unreadable)? else {
                let requests = decoders.values().flat_map(Decoder::open_requests);
                requests.for_each(|request| self.screen.open_at_the_end(request));
                if !has_frames && outcome.is_ok() {
                    eprintln!("note: {name} holds no frames");
                }
                break;
            };
            number += 1;
            match parsed {
                Ok(None) => {}
                Ok(Some(line)) => {
                    (bad_in_a_row, has_frames) = (0, true);
                    self.show_line(line, &mut decoders)?;
                }
                Err(message) => {
                    eprintln!("error: {name}:{number}: {message}");
                    (bad_in_a_row, outcome) = (bad_in_a_row + 1, Err(Failure::Reported));
                    if bad_in_a_row == MOST_BAD_LINES {
                        let message = format!("{name} is not a `candump`, ASC or TRC log");
                        return Err(Failure::input(message));
                    }
                }
            }
        }
        outcome
    }

    fn show_line(&mut self, line: Line, decoders: &mut BTreeMap<String, Decoder<'a>>) -> Outcome {
        if let Some(seconds) = line.seconds {
            let remarks = decoders.values_mut().flat_map(|it| it.overdue(seconds));
            self.screen.remarks(remarks.collect())?;
        }
        let frame = match line.content {
            Content::Frame(frame) => frame,
            Content::Foreign { written, meaning } => {
                let decoded = Decoded::new("", meaning);
                return (self.screen).frame(line.seconds, &printable(&written), &decoded);
            }
        };
        if decoders.len() == MOST_INTERFACES && !decoders.contains_key(&line.interface) {
            let message = format!("the log has more than {MOST_INTERFACES} interfaces");
            return Err(Failure::input(message));
        }
        let decoder = decoders.entry(line.interface);
        let decoder = decoder.or_insert_with(|| self.decoder(Vec::new()));
        let decoded = decoder.decode(&frame, line.seconds);
        (self.screen).frame(line.seconds, &frame.to_string(), &decoded)
    }
}
