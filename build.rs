//! Embeds the files of `descriptions/` in the program.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=descriptions");
    let folder = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("descriptions");
    let mut files = fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
    files.sort_by_key(|file| file.file_name());
    let mut list = String::from("&[");
    for file in files {
        let (name, path) = (file.file_name(), file.path());
        write!(list, "({name:?}, include_bytes!({path:?})),")?;
    }
    fs::write(
        Path::new(&env::var("OUT_DIR")?).join("descriptions.rs"),
        list + "]",
    )?;
    Ok(())
}
