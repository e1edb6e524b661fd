//! `edsmith expand`

use std::io::{self, Write};

use edsmith_codegen::Generator;
use edsmith_codegen::emit::{emit, emit_network};

use crate::device;
use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// A built-in name, or an EDS, DCF, XDD, XDC, behaviour or network file
    device: String,
    /// The name of the struct
    #[arg(long, default_value = "Device")]
    name: String,
}

pub fn run(args: Args) -> Outcome {
    let generator = Generator::new(&args.device, &args.name);
    let source = if let Some((network, _)) = device::network(&args.device)? {
        generator.formatted(|declaration| Ok(emit_network(&network, declaration)))
    } else {
        let device = device::open(&args.device)?;
        let plan = device::plan(&device)?;
        generator.formatted(|declaration| Ok(emit(&device, &plan, declaration)))
    };
    let source = source.map_err(Failure::usage)?;
    io::stdout()
        .write_all(source.as_bytes())
        .map_err(Failure::Output)
}
