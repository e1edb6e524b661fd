use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::printable;
use edsmith_host::tools::Dictionary;
use edsmith_host::tools::monitor::log::{self, Content};
use edsmith_host::tools::monitor::{Decoded, Decoder};
use edsmith_host::tools::value::hex;
use serde_json::{Value as Json, json};

use super::arguments::{self, BUS_HELP};
use super::print::{self, Format};
use crate::failure::{Failure, Outcome};

/// No line of a log is nearly as long; the rest of a longer one is skipped.
const LONGEST_LINE: u64 = 1024;
/// A file with this many bad lines in a row is no log.
const MOST_BAD_LINES: usize = 20;
/// Each interface of a log is a bus of its own, up to this many.
const MOST_INTERFACES: usize = 64;

#[derive(clap::Args)]
pub struct Args {
    /// A `candump -L` log, or `-` for standard input
    #[arg(required_unless_present = "bus", conflicts_with = "bus")]
    log: Option<PathBuf>,
    #[arg(long, help = BUS_HELP)]
    bus: Option<String>,
    /// A description, for one node as DEVICE@5 or else for all others; may be repeated
    #[arg(long, value_name = "DEVICE[@N]")]
    device: Vec<String>,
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
    let mut monitor = Monitor {
        arguments,
        devices: &devices,
        shown: 0,
    };
    match (&arguments.log, &arguments.bus) {
        (Some(path), _) => monitor.replay(path),
        (None, bus) => monitor.watch(bus.as_deref().unwrap_or_default()),
    }
}

fn devices(specs: &[String]) -> Result<Devices, Failure> {
    let mut devices = Devices::new();
    for spec in specs {
        let suffix = spec
            .rsplit_once('@')
            .filter(|(_, id)| id.parse::<u32>().is_ok() || id.starts_with("0x"));
        let device = super::open_device(suffix.map_or(spec, |(name, _)| name))?;
        let node_id = match suffix {
            Some((_, id)) => Some(arguments::node_id(id).map_err(Failure::Usage)?),
            None if specs.len() > 1 => device.node_id(),
            None => None,
        };
        if devices.insert(node_id, device).is_some() {
            let message = "two devices describe one node; give each its node-ID, as DEVICE@5";
            return Err(Failure::usage(message));
        }
    }
    Ok(devices)
}

struct Monitor<'a> {
    arguments: &'a Args,
    devices: &'a Devices,
    shown: u64,
}

impl<'a> Monitor<'a> {
    fn decoder(&self) -> Decoder<'a> {
        let own = self
            .devices
            .iter()
            .filter_map(|(&id, device)| Some((id?, device)));
        let others = self.devices.get(&None);
        let first = self.arguments.node_id.or(others.and_then(Device::node_id));
        let own = first.zip(others).into_iter().chain(own);
        let own = own.map(|(id, device)| (id, device.into())).collect();
        Decoder::new(&own, Dictionary { device: others })
    }

    fn wants_more(&self) -> bool {
        self.arguments.count.is_none_or(|count| self.shown < count)
    }

    fn watch(&mut self, spec: &str) -> Outcome {
        let mut decoder = self.decoder();
        let (mut bus, start) = (arguments::open(spec)?, Instant::now());
        eprintln!("watching {}", printable(spec));
        let limit = self.arguments.duration.unwrap_or(Duration::MAX);
        while let Some(rest) = limit
            .checked_sub(start.elapsed())
            .filter(|_| self.wants_more())
        {
            let received = bus.receive(rest);
            if let Some(frame) = received.map_err(|e| self.arguments.format.failure(e.into()))? {
                let seconds = start.elapsed().as_micros() as f64 / 1e6;
                self.show(seconds, &frame.to_string(), &decoder.decode(&frame))?;
            }
        }
        Ok(())
    }

    fn replay(&mut self, path: &Path) -> Outcome {
        let name = printable(&path.to_string_lossy());
        let unreadable = |error| Failure::usage(format!("cannot read {name}: {error}"));
        let mut input: Box<dyn BufRead> = match path.to_str() {
            Some("-") => Box::new(io::stdin().lock()),
            _ => Box::new(BufReader::new(File::open(path).map_err(unreadable)?)),
        };
        let mut decoders = BTreeMap::new();
        let (mut number, mut bad_in_a_row, mut outcome) = (0_u64, 0, Ok(()));
        while self.wants_more()
            && let Some(text) = next_line(&mut input).map_err(unreadable)?
        {
            number += 1;
            match log::parse_line(&text) {
                Ok(None) => {}
                Ok(Some(line)) => {
                    bad_in_a_row = 0;
                    self.show_line(&line, &mut decoders)?;
                }
                Err(message) => {
                    eprintln!("error: {name}:{number}: {message}");
                    (bad_in_a_row, outcome) = (bad_in_a_row + 1, Err(Failure::Reported));
                    if bad_in_a_row == MOST_BAD_LINES {
                        return Err(Failure::input(format!("{name} is not a `candump -L` log")));
                    }
                }
            }
        }
        outcome
    }

    fn show_line(
        &mut self,
        line: &log::Line,
        decoders: &mut BTreeMap<String, Decoder<'a>>,
    ) -> Outcome {
        let frame = match line.content {
            Content::Frame(frame) => frame,
            Content::Foreign(text, kind) => {
                return self.show(line.seconds, &printable(text), &Decoded::new("", kind));
            }
        };
        if decoders.len() == MOST_INTERFACES && !decoders.contains_key(line.interface) {
            let message = format!("the log has more than {MOST_INTERFACES} interfaces");
            return Err(Failure::input(message));
        }
        let decoder = decoders.entry(line.interface.to_owned());
        let decoded = decoder.or_insert_with(|| self.decoder()).decode(&frame);
        self.show(line.seconds, &frame.to_string(), &decoded)
    }

    fn show(&mut self, seconds: f64, frame: &str, decoded: &Decoded) -> Outcome {
        let pair = self.arguments.node_id.zip(decoded.node_id);
        if pair.is_some_and(|(wanted, node_id)| wanted != node_id) {
            return Ok(());
        }
        self.shown += 1;
        match self.arguments.format {
            Format::Human => print::line(human(seconds, frame, decoded).trim_end()),
            Format::Json => print::line(json(seconds, frame, decoded)),
        }
    }
}

fn next_line(input: &mut impl BufRead) -> io::Result<Option<String>> {
    let mut line = Vec::new();
    let length = input.take(LONGEST_LINE).read_until(b'\n', &mut line)?;
    if length as u64 == LONGEST_LINE && !line.ends_with(b"\n") {
        input.skip_until(b'\n')?;
    }
    Ok((length > 0).then(|| String::from_utf8_lossy(&line).into_owned()))
}

fn human(seconds: f64, frame: &str, decoded: &Decoded) -> String {
    let node = decoded
        .node_id
        .map(|id| format!("node {id}"))
        .unwrap_or_default();
    let values: Vec<_> = decoded.values.iter().map(ToString::to_string).collect();
    let meaning = format!("{} {}", printable(&decoded.text), values.join(", "));
    let (service, meaning) = (&decoded.service, meaning.trim());
    format!("{seconds:11.6}  {frame:20}  {node:8}  {service:9}  {meaning}")
}

fn json(seconds: f64, frame: &str, decoded: &Decoded) -> Json {
    let emergency = decoded.emergency.map(|emergency| {
        json!({"code": emergency.code, "register": emergency.register, "data": hex(&emergency.data)})
    });
    let unless_empty = |text: &str| json!((!text.is_empty()).then_some(text));
    json!({
        "time": seconds,
        "frame": frame,
        "node_id": decoded.node_id,
        "service": unless_empty(&decoded.service),
        "text": unless_empty(&decoded.text),
        "values": decoded.values.iter().map(print::reading).collect::<Json>(),
        "abort": decoded.abort.map(|abort| abort.code()),
        "emergency": emergency,
    })
}
