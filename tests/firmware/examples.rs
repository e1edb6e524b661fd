//! The crates in `generated-examples/`, whose folders are named `DEVICE_BOARD`.

use std::fs;
use std::path::PathBuf;

use crate::crates::{Crate, files_in};
use crate::support::root;

/// Each example's folder, and what `new` makes of it today.
fn examples() -> Vec<(PathBuf, Crate)> {
    let folders = fs::read_dir(root().join("generated-examples")).unwrap();
    let folders = folders.map(|entry| entry.unwrap().path());
    let with_crate = |folder: PathBuf| {
        let name = folder.file_name()?.to_str()?;
        let (device, board) = name.split_once('_')?;
        let fresh = Crate::new(name, device, board, &[]);
        Some((folder, fresh))
    };
    folders.filter_map(with_crate).collect()
}

#[test]
fn each_family_has_an_example_and_none_is_stale() {
    let examples = examples();
    let behaviours = files_in(&root().join("descriptions"));
    let families = behaviours.keys().filter(|name| name.ends_with(".toml"));
    assert_eq!(examples.len(), families.count());
    for (folder, fresh) in examples {
        let (mut committed, mut fresh) = (files_in(&folder), files_in(fresh.path()));
        // Cargo completes the lock file in the first build.
        for files in [&mut committed, &mut fresh] {
            files.remove("Cargo.lock");
        }
        let manifest = fresh.get_mut("Cargo.toml").unwrap();
        *manifest = manifest.replace(root().to_str().unwrap(), "../..");
        let paths = committed.keys().chain(fresh.keys());
        let mut stale = paths.filter(|&path| committed.get(path) != fresh.get(path));
        assert_eq!(stale.next(), None, "in {folder:?}; run tools/regenerate");
    }
}

#[test]
#[ignore = "compiles for bare-metal targets"]
fn each_example_links_and_is_clean_under_clippy() {
    for (_, fresh) in examples() {
        fresh.lint(&[]);
    }
}
