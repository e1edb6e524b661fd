//! Embeds in the program the templates, and the crates that firmware needs.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Paths on disk, by the name under which they are embedded.
type Files = BTreeMap<String, PathBuf>;

fn main() -> Result<(), Box<dyn Error>> {
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    pack("templates", &folder(&root.join("templates"))?)?;
    pack("sources", &sources(&root)?)
}

fn folder(path: &Path) -> io::Result<Files> {
    let mut files = Files::new();
    add(path, "", &mut files)?;
    Ok(files)
}

/// `cargo package` leaves out each folder with a Cargo.toml, but follows the links in `cli/carried`.
fn sources(root: &Path) -> io::Result<Files> {
    let is_package = !root.join("runtime").exists();
    let mut files = Files::new();
    for name in ["runtime", "codegen", "macros", "host", "firmware"] {
        let (manifest, source) = (format!("{name}/Cargo.toml"), format!("{name}/src"));
        let on_disk = match is_package {
            true => [format!("{name}.toml"), name.into()].map(|it| format!("cli/carried/{it}")),
            false => [manifest.clone(), source.clone()],
        };
        add(&root.join(&on_disk[0]), &manifest, &mut files)?;
        add(&root.join(&on_disk[1]), &source, &mut files)?;
    }
    let script = ["codegen/build.rs", "cli/carried/codegen-build.rs"][usize::from(is_package)];
    add(&root.join(script), "codegen/build.rs", &mut files)?;
    let devices = folder(&root.join("descriptions"))?;
    files.extend(
        devices
            .into_iter()
            .map(|(name, path)| (format!("codegen/descriptions/{name}.in"), path)),
    );
    let manifest = ["Cargo.toml", "Cargo.toml.orig"][usize::from(is_package)];
    add(&root.join(manifest), "Cargo.toml", &mut files)?;
    for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
        add(&root.join(licence), licence, &mut files)?;
    }
    Ok(files)
}

/// Adds a file, or all in a folder that is not hidden.
fn add(path: &Path, name: &str, files: &mut Files) -> io::Result<()> {
    println!("cargo::rerun-if-changed={}", path.display());
    if !path.is_dir() {
        files.insert(name.trim_start_matches('/').into(), path.into());
        return Ok(());
    }
    for entry in fs::read_dir(path)? {
        let file = entry?.file_name().display().to_string();
        if !file.starts_with('.') {
            add(&path.join(&file), &format!("{name}/{file}"), files)?;
        }
    }
    Ok(())
}

/// Writes a `Packed` of `cli/packed.rs`.
fn pack(list: &str, files: &Files) -> Result<(), Box<dyn Error>> {
    let (mut bytes, mut lengths) = (Vec::new(), Vec::new());
    for (name, path) in files {
        let content = fs::read(path)?;
        lengths.push((name, content.len()));
        bytes.extend(content);
    }
    // This script is not optimised, and runs after every edit.
    let is_release = env::var("PROFILE")? == "release";
    let level = if is_release { 4 } else { 1 };
    let path = output(list, "deflate")?;
    fs::write(&path, miniz_oxide::deflate::compress_to_vec(&bytes, level))?;
    let code = format!("Packed {{ lengths: &{lengths:?}, deflated: include_bytes!({path:?}) }}");
    Ok(fs::write(output(list, "rs")?, code)?)
}

fn output(list: &str, extension: &str) -> Result<PathBuf, env::VarError> {
    Ok(Path::new(&env::var("OUT_DIR")?).join(format!("{list}.{extension}")))
}
