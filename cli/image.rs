//! `edsmith image`

use std::path::{Path, PathBuf};

use edsmith_codegen::diagnostic::printable;
use edsmith_host::tools::image::{self, SecretKey};
use edsmith_runtime::update::Header;

use crate::failure::{Failure, Outcome};
use crate::{input, output};

#[derive(clap::Args)]
pub struct Args {
    /// The ELF file that `cargo build --release` makes in a crate from `new --bootloader`
    program: PathBuf,
    /// The image to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Sign the image with this Ed25519 key, a PEM file
    #[arg(long, value_name = "FILE")]
    secret_key: Option<PathBuf>,
}

pub fn run(args: &Args) -> Outcome {
    let mut inputs = [&args.program].into_iter().chain(&args.secret_key);
    if inputs.any(|it| output::is_same_file(it, &args.output)) {
        return Err(Failure::usage("the image would replace one of its inputs"));
    }
    let key = args.secret_key.as_deref();
    let key = key.map(|it| key_in(it, SecretKey::from_pem)).transpose()?;
    let made = image::program_in(&input::read(&args.program)?)
        .and_then(|program| image::make(&program, key.as_ref()));
    let (header, bytes) =
        made.map_err(|why| Failure::input(input::unusable(&args.program, why)))?;
    if let Some(key) = &key {
        match header.label.key() {
            None => eprintln!("warning: this program has no key, and will take any update"),
            Some(own) if *own != key.public_half() => eprintln!(
                "warning: this program has another key than it is signed with; the update after it \
                 must be signed for that one"
            ),
            Some(_) => {}
        }
    }
    output::replace(&args.output, &bytes)?;
    output::print(&summary(&header))
}

fn summary(header: &Header) -> String {
    let (label, len) = (&header.label, header.program_len());
    let [vendor, product] = label.product();
    let (version, board) = (printable(label.version()), printable(label.board()));
    format!(
        "version         {version}\n\
         for             product {product:X}h of vendor {vendor:X}h, on the board `{board}`\n\
         program         {len} of {} bytes\n\
         identification  {:08X}h\n\
         signed          {}\n",
        label.map().slot_size,
        header.identification(),
        if header.is_signed() { "yes" } else { "no" },
    )
}

pub fn public_key(path: &Path) -> Result<String, Failure> {
    key_in(path, image::public_key_pem)
}

fn key_in<T>(path: &Path, parse: fn(&str) -> Result<T, String>) -> Result<T, Failure> {
    let key = parse(&String::from_utf8_lossy(&input::read(path)?));
    key.map_err(|why| Failure::usage(input::unusable(path, why)))
}
