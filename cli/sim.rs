//! `edsmith sim`

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufWriter, IsTerminal, Read, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::{Diagnostic, Rule, Severity, Source};
use edsmith_codegen::order::Order;
use edsmith_codegen::reading::MAX_FILE_BYTES;
use edsmith_codegen::{behaviour, typed};
use edsmith_host::Bus;
use edsmith_host::sim::{self, Planned, Simulation, script};

use crate::failure::{Failure, Outcome};
use crate::{device, render};

const LONGEST_TYPED_LINE: u64 = 1 << 16;

static SCRIPT: Rule = Rule {
    name: "script",
    severity: Severity::Error,
    clause: None,
    summary: "A line of a script is wrong, or its expectation has failed",
    explanation: "",
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("mode").required(true))]
pub struct Args {
    /// Built-in names or files, each with an optional node-ID: DEVICE@5; or a network file
    #[arg(required = true, value_name = "DEVICE")]
    devices: Vec<String>,
    /// Run a script in simulated time; `-` is standard input
    #[arg(long, group = "mode", value_name = "FILE")]
    script: Option<PathBuf>,
    /// Run in real time as SLCAN over TCP, as on 127.0.0.1:7000; port 0 picks one
    #[arg(long, group = "mode", value_name = "ADDRESS")]
    listen: Option<String>,
    /// Run in real time on a bus: can0, slcan:/dev/ttyACM0 or slcan:HOST:PORT
    #[arg(long, group = "mode")]
    bus: Option<String>,
    /// The node-ID of the devices that have no @, unless they have stored one
    #[arg(long, value_name = "N", value_parser = typed::node_id_or_none)]
    node_id: Option<u8>,
    /// The first device's serial number; the others count up from it
    #[arg(long, value_name = "N", default_value = "1", value_parser = typed::word)]
    serial_number: u32,
    /// The measuring length of the linear encoders, such as 2500mm
    #[arg(long)]
    length: Option<String>,
    /// A value that the devices are delivered with, until "load": 2001=500
    #[arg(long, value_name = "ENTRY=VALUE")]
    delivered: Vec<String>,
    /// Start a network's nodes with its values, and not as they are delivered
    #[arg(long)]
    configured: bool,
    /// A file that holds the simulated flash
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// In real time, print the bus as a script does
    #[arg(long, conflicts_with = "script")]
    log: bool,
}

pub fn run(args: Args) -> Outcome {
    let (devices, named): (Vec<_>, Vec<_>) = devices(&args)?.into_iter().unzip();
    let counted = (0..).map(|place| args.serial_number.wrapping_add(place));
    let serial_numbers = counted.filter(|number| !named.contains(&Some(*number)));
    let serial_numbers = named
        .iter()
        .zip(serial_numbers)
        .map(|(named, counted)| named.unwrap_or(counted));
    let own = script::own_conditions(devices.iter().map(|it| &it.0));
    let power_up = || {
        Simulation::with_serial_numbers(serial_numbers, devices, args.state.as_deref())
            .map_err(Failure::usage)
    };
    if let Some(path) = &args.script {
        let source = read_script(path)?;
        let lines =
            script::parse(&source.text, &own).map_err(|failures| report(&source, &failures))?;
        let (mut out, mut written) = (BufWriter::new(io::stdout().lock()), Ok(()));
        let outcome = sim::run_script(&mut power_up()?, &lines, |traffic| {
            if written.is_ok() {
                written = writeln!(out, "{traffic}");
            }
        });
        let written = written.and_then(|()| out.flush());
        outcome.map_err(|failure| report(&source, &[failure]))?;
        return written.map_err(Failure::Output);
    }

    let bus = match (&args.listen, &args.bus) {
        (Some(address), _) => Bus::listen(address),
        (None, bus) => Bus::open(bus.as_deref().unwrap_or_default()),
    };
    let mut bus = bus.map_err(Failure::usage)?;
    let mut simulation = power_up()?;
    if let Some(address) = bus.local_address() {
        writeln!(io::stdout(), "listening on {address}").map_err(Failure::Output)?;
    }
    // The devices go on if nobody reads the log any more.
    let log = |traffic: &sim::Traffic| drop(args.log.then(|| writeln!(io::stdout(), "{traffic}")));
    let complain = |line: &str, failure: &sim::Failure| {
        report(
            &Source::new("<stdin>", line.into()),
            std::slice::from_ref(failure),
        );
    };
    let Err(error) = sim::run_live(&mut simulation, &mut bus, &typed_lines(), log, complain);
    Err(Failure::input(error))
}

/// A device with its node-ID, and the serial number that a network file gives it.
type Placed = ((Planned, Option<u8>), Option<u32>);

fn devices(args: &Args) -> Result<Vec<Placed>, Failure> {
    let (mut planned, mut devices) = (HashMap::new(), Vec::new());
    let (order, mut has_rod) = (order(args)?, false);
    let mut ordered = |device: &Device, plan| {
        let plan = order.plan(device, plan).map_err(|why| {
            let name = device.name.escape_debug();
            Failure::usage(format!("the options do not suit `{name}`: {why}"))
        })?;
        has_rod |= plan.rod().is_some();
        Ok::<_, Failure>(Planned::new(plan))
    };
    for argument in &args.devices {
        if let Some((network, _)) = device::network(argument)? {
            for node in network.nodes {
                let dictionary = match args.configured {
                    true => ordered(&node.configured, node.plan)?,
                    false => ordered(&node.product.device, node.product.plan.clone())?,
                };
                let serial_number = node.serial_number.map(|it| it.value);
                devices.push(((dictionary, Some(node.id.value)), serial_number));
            }
            continue;
        }
        let (spec, node_id) = typed::at_node(argument);
        let node_id = node_id.map(typed::node_id_or_none).transpose();
        let node_id = node_id.map_err(Failure::usage)?.or(args.node_id);
        if !planned.contains_key(spec) {
            let device = device::open(spec)?;
            planned.insert(spec, (ordered(&device, device::plan(&device)?)?, device));
        }
        let (dictionary, device) = &planned[spec];
        devices.push(((dictionary.clone(), node_id), None));
        if let Some((distance, first)) = device.twin_distance().zip(node_id.or(device.node_id())) {
            devices.push(((dictionary.clone(), Some(twin_of(first, distance)?)), None));
        }
    }
    if order.length.is_some() && !has_rod {
        return Err(Failure::usage("`--length` needs a linear encoder"));
    }
    Ok(devices)
}

fn order(args: &Args) -> Result<Order, Failure> {
    let mut order = Order {
        length: args.length.clone(),
        ..Order::default()
    };
    for text in &args.delivered {
        order.deliver(text).map_err(Failure::usage)?;
    }
    Ok(order)
}

/// The twin of a node that waits for LSS does so too.
fn twin_of(first: u8, distance: i16) -> Result<u8, Failure> {
    match i16::from(first) + distance {
        _ if first == u8::MAX => Ok(first),
        twin @ 1..=127 => Ok(twin as u8),
        twin => Err(Failure::usage(format!(
            "the twin of node {first} would be {twin}, which is no node-ID"
        ))),
    }
}

fn read_script(path: &std::path::Path) -> Result<Source, Failure> {
    let (mut bytes, most) = (Vec::new(), MAX_FILE_BYTES as u64);
    let mut read = |input: &mut dyn Read| match input.take(most + 1).read_to_end(&mut bytes)? {
        len if len as u64 > most => Err(io::Error::other(format!(
            "a script has at most {} MiB",
            most >> 20
        ))),
        _ => Ok(()),
    };
    let (name, read) = match path.to_str() {
        Some("-") => ("<stdin>".into(), read(&mut io::stdin())),
        _ => (
            path.to_string_lossy(),
            File::open(path).and_then(|mut file| read(&mut file)),
        ),
    };
    read.map_err(|error| {
        Failure::usage(format!("cannot read `{}`: {error}", name.escape_debug()))
    })?;
    Ok(behaviour::decode(&name, &bytes))
}

fn report(source: &Source, failures: &[sim::Failure]) -> Failure {
    let diagnostic = |failure: &sim::Failure| Diagnostic {
        help: failure.help.clone(),
        ..SCRIPT.at(failure.span.clone().into(), &failure.message)
    };
    render::to_stderr(source, &failures.iter().map(diagnostic).collect::<Vec<_>>());
    Failure::Reported
}

fn typed_lines() -> Receiver<String> {
    let (sender, lines) = mpsc::sync_channel(64);
    std::thread::spawn(move || {
        while io::stdin().is_terminal() && is_in_background() {
            std::thread::sleep(Duration::from_millis(200));
        }
        let mut input = io::stdin().lock();
        let lines = std::iter::from_fn(|| {
            let (mut line, mut input) = (Vec::new(), input.by_ref().take(LONGEST_TYPED_LINE));
            (input.read_until(b'\n', &mut line).ok()? > 0).then_some(line)
        });
        for line in lines {
            if sender
                .send(String::from_utf8_lossy(line.trim_ascii_end()).into_owned())
                .is_err()
            {
                break;
            }
        }
    });
    lines
}

/// A shell stops a background job that reads the terminal. Only Linux tells without `unsafe`.
fn is_in_background() -> bool {
    let status = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields: Vec<_> = status
        .rsplit(") ")
        .next()
        .unwrap_or_default()
        .split(' ')
        .collect();
    let (own_group, foreground_group) = (fields.get(2), fields.get(5));
    own_group != foreground_group && foreground_group != Some(&"-1")
}
