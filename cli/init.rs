//! `edsmith init` and `edsmith schema`.

use std::path::PathBuf;

use clap::ValueEnum;
use edsmith_codegen::behaviour::json_schema;
use edsmith_codegen::device::is_behaviour_file;
use edsmith_codegen::diagnostic::printable;

use crate::failure::{Failure, Outcome};
use crate::output;

const SCHEMA_FILE: &str = "edsmith.schema.json";

#[derive(clap::Args)]
pub struct Args {
    /// The file to write, such as `sensor.toml`
    file: PathBuf,
    #[arg(long, value_enum)]
    profile: Profile,
}

#[derive(Clone, Copy, ValueEnum)]
enum Profile {
    /// A position sensor of CiA 406
    LinearEncoder,
    /// An angle sensor of CiA 406
    RotaryEncoder,
    /// An I/O module of CiA 401
    Io,
    /// A device that has only objects of your own
    Generic,
}

pub fn run(Args { file, profile }: Args) -> Outcome {
    let shown = printable(&file.to_string_lossy());
    if !is_behaviour_file(&file) {
        return Err(Failure::usage(format!("`{shown}` must end in `.toml`")));
    }
    if file.symlink_metadata().is_ok() {
        return Err(Failure::usage(format!(
            "`{shown}` exists already, and is left as it is"
        )));
    }
    let rest = match profile {
        Profile::LinearEncoder => include_str!("starts/linear-encoder.toml.in"),
        Profile::RotaryEncoder => include_str!("starts/rotary-encoder.toml.in"),
        Profile::Io => include_str!("starts/io.toml.in"),
        Profile::Generic => include_str!("starts/generic.toml.in"),
    };
    let name = printable(&file.file_stem().unwrap_or_default().to_string_lossy());
    // A JSON string without control characters is a TOML string too.
    let head = include_str!("starts/head.toml.in")
        .replace("NAME", &serde_json::Value::from(name).to_string());
    output::replace(&file, &format!("#:schema {SCHEMA_FILE}\n{head}{rest}"))?;
    let schema_file = file.with_file_name(SCHEMA_FILE);
    if !schema_file.exists() {
        output::replace(&schema_file, &schema())?;
    }
    output::print(&format!(
        "Wrote {shown}. An editor completes its keys from {SCHEMA_FILE}, beside it.\nNext: edsmith show {shown}\n"
    ))
}

pub fn schema() -> String {
    format!(
        "{:#}\n",
        json_schema(include_str!("../docs/behaviour-files.md"))
    )
}
