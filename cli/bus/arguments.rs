//! The arguments that the bus commands share.

use std::time::Duration;

use edsmith_codegen::typed;
pub use edsmith_codegen::typed::node_id;
use edsmith_host::Bus;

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

pub fn duration(text: &str) -> Result<Duration, String> {
    let duration = typed::duration(text).filter(|duration| !duration.is_zero());
    duration.ok_or_else(|| "write a time above 0 with its unit, as `250ms`, `2s` or `1min`".into())
}
