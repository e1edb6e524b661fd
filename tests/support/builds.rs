//! One target folder for the crates that tests compile. The macro and the HALs take most of the
//! time, and cargo builds them again for each folder, profile and level of debug information.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::root;

pub fn target_dir() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("builds")
}

/// Cargo in a crate's folder, for the PC or a bare-metal target.
pub fn cargo_in(folder: &Path) -> Command {
    let mut cargo = Command::new(root().join("tools/cross-cargo"));
    cargo.current_dir(folder);
    cargo.env("CARGO_TARGET_DIR", target_dir());
    for profile in ["DEV", "TEST", "RELEASE"] {
        cargo.env(format!("CARGO_PROFILE_{profile}_DEBUG"), "false");
    }
    cargo
}

/// Makes clippy the compiler, with warnings denied. `cargo clippy` would be a second build.
pub fn linting(cargo: &mut Command) -> &mut Command {
    cargo.env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver");
    cargo.env("CLIPPY_ARGS", "-Dwarnings")
}
