//! The arguments that the bus commands share.

use std::time::Duration;

use edsmith_host::Bus;
use edsmith_host::tools::value::parse_integer;

use super::print::Format;
use crate::failure::Failure;

pub const BUS_HELP: &str = "`can0`, `slcan:/dev/ttyACM0` or `slcan:HOST:PORT`; an SLCAN adapter \
                            takes `,bit-rate=250k` and `,baud=115200`";

#[derive(clap::Args)]
pub struct Connection {
    #[arg(long, help = BUS_HELP)]
    bus: String,
    #[command(flatten)]
    pub common: Common,
}

#[derive(clap::Args)]
pub struct Common {
    /// How long to wait for each reply
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = duration)]
    pub timeout: Duration,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

impl Connection {
    pub fn open(&self) -> Result<Bus, Failure> {
        open(&self.bus)
    }
}

pub fn open(spec: &str) -> Result<Bus, Failure> {
    Bus::open(spec).inspect(warn).map_err(Failure::usage)
}

pub fn warn(bus: &Bus) {
    if let Some(warning) = bus.warning() {
        eprintln!("warning: {warning}");
    }
}

pub fn node_id(text: &str) -> Result<u8, String> {
    match parse_integer(text) {
        Some(id @ 1..=127) => Ok(id as u8),
        _ => Err("a node-ID is from 1 to 127".to_owned()),
    }
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let mut units = [("ms", 1e-3), ("s", 1.0), ("min", 60.0)].into_iter();
    let seconds =
        units.find_map(|(unit, scale)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * scale));
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let duration = duration.filter(|duration| !duration.is_zero());
    duration.ok_or_else(|| "write a time above 0 with its unit, as `250ms`, `2s` or `1min`".into())
}
