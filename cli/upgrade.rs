//! `edsmith upgrade`

use std::io::{self, Write};
use std::path::PathBuf;

use edsmith_codegen::diagnostic::printable;
use edsmith_codegen::project::{self, Libraries};

use crate::failure::{Failure, Outcome};

const HOW_TO_MOVE: &str = "
This crate has its own copy of the main loop and the CAN driver, which no upgrade can mend. It keeps
building. For nucleo-g474re and feather-rp2040-can that copy has faults, which docs/guides/upgrade.md
lists, so you must move to the library edsmith-firmware. For other boards you may:

  1. Write a new crate beside it, with the same board and any --serial-number. Its device is the
     behaviour file in description/, or else the EDS or DCF there:
     edsmith new NEW --device description/device.toml --board BOARD
  2. Copy your `tick` and your hooks from src/sensor.rs or src/application.rs to the file of that
     name in the new crate. What touches pins goes behind its trait `Hardware`, in board/src/io.rs.
  3. Make your changes to src/board.rs and memory.x again, under board/.
  4. See that STORAGE_KIB in board/build.rs is no less than the old storage. Saved values then stay.";

#[derive(clap::Args)]
pub struct Args {
    /// The folder of a crate that `edsmith new` has written
    dir: PathBuf,
}

pub fn run(args: Args) -> Outcome {
    let upgrade = project::upgrade(&args.dir, &crate::new::sources()).map_err(Failure::usage)?;
    let copy = printable(&args.dir.join("edsmith").to_string_lossy());
    let mut report = match upgrade.libraries {
        Libraries::Updated(0) => format!("{copy} is up to date."),
        Libraries::Updated(count) => format!("Brought {copy} up to date. Files changed: {count}."),
        Libraries::Edited(files) => {
            let files = Vec::from_iter(files.iter().map(|it| printable(it))).join("\n  ");
            return Err(Failure::input(format!(
                "nothing was changed, as an upgrade would overwrite the edits in\n  {files}\n\
                 Move these files out of the crate, upgrade, and make the edits again if you need them."
            )));
        }
        Libraries::FromGit => {
            "The crate takes edsmith from git, so nothing was changed. Change `rev` in \
            Cargo.toml if it has one, and run: cargo update edsmith-runtime"
                .into()
        }
        Libraries::FromElsewhere => "The crate has no copy of edsmith, so nothing was changed. It \
            follows the place that its Cargo.toml names."
            .into(),
    };
    if upgrade.lacks_firmware_library {
        report = format!("{report}\n{HOW_TO_MOVE}");
    }
    writeln!(io::stdout(), "{report}").map_err(Failure::Output)
}
