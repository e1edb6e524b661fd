//! `edsmith new`

use std::io::{self, Write};
use std::path::{self, Component, Path, PathBuf};

use edsmith_codegen::diagnostic::printable;
use edsmith_codegen::project::{self, Files, Origin, Project, Settings, Templates};
use edsmith_codegen::typed;
use edsmith_runtime::BitRate;

use crate::device;
use crate::failure::{Failure, Outcome};
use crate::packed::{SOURCES, TEMPLATES};

const IDENTITY: &str = "Address and identity, in place of the description's";
const ORIGIN: &str = "Where the edsmith crates come from [default: a copy in the new crate]";

#[derive(clap::Args)]
pub struct Args {
    /// The folder of the new crate, which must be absent or empty
    dir: PathBuf,
    /// A built-in name, or an EDS, DCF, XDD, XDC or behaviour file
    #[arg(long)]
    device: String,
    /// A board of `edsmith list boards`, or of --templates
    #[arg(long)]
    board: String,
    /// The name of the crate [default: that of the folder]
    #[arg(long)]
    name: Option<String>,
    /// A folder with more boards
    #[arg(long, value_name = "DIR")]
    templates: Option<PathBuf>,
    /// The flash for saved values, to leave room for later objects [default: room for 20 saves]
    #[arg(long, value_name = "KIB")]
    storage_kib: Option<u16>,
    /// Make firmware that can be updated over CAN
    #[arg(long)]
    bootloader: bool,
    /// Have it take only updates that are signed for this Ed25519 key, a PEM file
    #[arg(long, value_name = "FILE")]
    public_key: Option<PathBuf>,

    /// The node-ID while none is stored: 1 to 127, or 255 to wait for LSS
    #[arg(long, value_name = "N", value_parser = typed::node_id_or_none, help_heading = IDENTITY)]
    node_id: Option<u8>,
    /// The bit rate while none is stored, such as 250k
    #[arg(long, value_name = "RATE", help_heading = IDENTITY)]
    bit_rate: Option<BitRate>,
    /// 1018h:01. A product needs its maker's own, from CiA
    #[arg(long, value_name = "N", value_parser = typed::word, help_heading = IDENTITY)]
    vendor_id: Option<u32>,
    /// 1018h:02
    #[arg(long, value_name = "N", value_parser = typed::word, help_heading = IDENTITY)]
    product_code: Option<u32>,
    /// 1018h:03
    #[arg(long, value_name = "N", value_parser = typed::word, help_heading = IDENTITY)]
    revision: Option<u32>,
    /// 1018h:04 [default: made from the chip's unique ID]
    #[arg(long, value_name = "N", value_parser = typed::word, help_heading = IDENTITY)]
    serial_number: Option<u32>,

    /// A git repository of edsmith
    #[arg(long, value_name = "URL", help_heading = ORIGIN)]
    edsmith_git: Option<String>,
    /// The commit or tag in that repository
    #[arg(long, value_name = "REV", requires = "edsmith_git", help_heading = ORIGIN)]
    edsmith_rev: Option<String>,
    /// A checkout of edsmith
    #[arg(long, value_name = "DIR", conflicts_with = "edsmith_git", help_heading = ORIGIN)]
    edsmith_path: Option<PathBuf>,
}

/// The edsmith crates that firmware needs.
pub fn sources() -> Files {
    SOURCES.files()
}

/// The name and the summary of each built-in board.
pub fn boards() -> Vec<(String, String)> {
    let templates = Templates::new(TEMPLATES.files());
    let row = |name: &str| Some((name.into(), templates.board(name).ok()?.summary().into()));
    templates.names().filter_map(row).collect()
}

pub fn run(args: Args) -> Outcome {
    let mut templates = Templates::new(TEMPLATES.files());
    if let Some(folder) = &args.templates {
        templates.add_folder(folder).map_err(Failure::usage)?;
    }
    let board = templates.board(&args.board).map_err(Failure::usage)?;
    project::check_folder(&args.dir).map_err(Failure::usage)?;
    let device = device::open(&args.device)?;
    let plan = device::plan(&device)?;

    let folder = resolve(&args.dir).map_err(Failure::usage)?;
    let folder_name = folder.file_name().unwrap_or_default().to_string_lossy();
    let name = project::package_name(args.name.as_deref().unwrap_or(&folder_name));
    let origin = match (args.edsmith_git, &args.edsmith_path) {
        (Some(url), _) => Origin::Git {
            url,
            rev: args.edsmith_rev,
        },
        (None, Some(checkout)) => Origin::Path(path_to(checkout, &folder)?),
        (None, None) => Origin::Carried(sources()),
    };
    let project = Project {
        name: &name,
        device: &device,
        plan: &plan,
        board: &board,
        settings: Settings {
            node_id: args.node_id,
            bit_rate: args.bit_rate,
            vendor_id: args.vendor_id,
            product_code: args.product_code,
            revision: args.revision,
            serial_number: args.serial_number,
            bootloader: args.bootloader,
        },
        origin,
        storage_kib: args.storage_kib.map(usize::from),
        public_key: (args.public_key.as_deref().map(crate::image::public_key)).transpose()?,
    };
    let (files, notes) = project.files().map_err(Failure::usage)?;
    project::write(&args.dir, &files).map_err(Failure::usage)?;

    let (dir, board) = (args.dir.display(), &board.name);
    let done = format!("Wrote the crate `{name}` for the board `{board}` to {dir}.");
    let next = "Its README.md says what to connect. Then, in that folder: cargo run --release";
    let note = String::from_iter(notes.into_iter().map(|note| note + "\n"));
    writeln!(io::stdout(), "{}\n{note}{next}", printable(&done)).map_err(Failure::Output)
}

/// The absolute path without links, of a folder that need not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut resolved = PathBuf::new();
    for part in path::absolute(path)?.components() {
        match part {
            Component::ParentDir => drop(resolved.pop()),
            part => resolved.push(part),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    Ok(resolved)
}

/// The way from the new crate to a checkout. It is relative if it was given so.
fn path_to(checkout: &Path, folder: &Path) -> Result<String, Failure> {
    let refuse = |reason| {
        let checkout = printable(&checkout.to_string_lossy());
        Failure::usage(format!("`{checkout}` {reason}"))
    };
    if !checkout.join("runtime/Cargo.toml").is_file() {
        return Err(refuse("is no checkout of edsmith"));
    }
    let mut path = checkout.to_owned();
    if checkout.is_relative() {
        let checkout = resolve(checkout).map_err(Failure::usage)?;
        let parts = checkout.components().zip(folder.components());
        let shared = parts.take_while(|(a, b)| a == b).count();
        let up = folder
            .components()
            .skip(shared)
            .map(|_| Component::ParentDir);
        path = up.chain(checkout.components().skip(shared)).collect();
    }
    let text = path.into_os_string().into_string();
    text.map_err(|_| refuse("is not UTF-8, which a Cargo.toml must be"))
}
