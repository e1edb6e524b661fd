//! `edsmith upgrade`

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::crates::{Crate, files_in, fixture, new, write};
use crate::generator::refusal;
use crate::support::release::Release;
use crate::support::{self, edsmith, succeed};

fn upgrade(folder: &Path) -> Command {
    let mut command = edsmith();
    command.arg("upgrade").arg(folder);
    command
}

fn with_a_copy(board: &str) -> Crate {
    Crate::from(|folder| new(folder, "temposonics-mh", board))
}

/// The Blue Pill crate that the first release writes, put together from the repository's history.
fn of_the_first_release() -> Option<Crate> {
    let release = Release::first()?;
    let show = |path: &str| release.show(path);
    let (old, example) = (
        Crate::empty(),
        "generated-examples/temposonics-mh_bluepill/",
    );
    let crates = ["runtime", "codegen", "macros"];
    let crates = crates.map(|name| [format!("{name}/Cargo.toml"), format!("{name}/src")]);
    let mut paths = vec![example, "LICENSE-APACHE", "LICENSE-MIT"];
    paths.extend(crates.iter().flatten().map(String::as_str));
    for path in &release.list(&paths) {
        let place = path.strip_prefix(example).map(String::from);
        write(
            old.path().join(place.unwrap_or(format!("edsmith/{path}"))),
            &show(path),
        );
    }
    write(
        old.path().join("Cargo.lock"),
        &show("templates/bluepill/Cargo.lock.hbs"),
    );
    let workspace = show("Cargo.toml");
    let (workspace, _) = workspace.split_once("\n[package]").unwrap();
    write(old.path().join("edsmith/Cargo.toml"), workspace);
    let exclude = workspace.lines().nth(2).unwrap();
    old.edit(
        "edsmith/Cargo.toml",
        &format!(", \"host\"]\n{exclude}"),
        "]",
    );
    old.edit("Cargo.toml", "../../macros", "edsmith/macros");
    old.edit("Cargo.toml", "../../runtime", "edsmith/runtime");
    old.edit(
        "Cargo.toml",
        "[workspace]",
        "[workspace]\nexclude = [\"edsmith\"]",
    );
    Some(old)
}

/// Edits and upgrades a crate of the first release.
fn upgraded() -> Option<Crate> {
    let old = of_the_first_release()?;
    old.edit("src/sensor.rs", "input.read();", "input.read().min(4000);");
    old.edit(
        "Cargo.toml",
        "name = \"temposonics-mh_bluepill\"\npath",
        "name = \"edited\"\npath",
    );
    write(old.path().join("edsmith/notes.txt"), "mine");
    let before = files_in(old.path());

    let report = succeed(&mut upgrade(old.path()));
    assert!(report.contains("edsmith new NEW --device"), "{report}");
    let is_ours = |path: &String| path.starts_with("edsmith/") && path != "edsmith/notes.txt";
    let today = files_in(with_a_copy("bluepill").path());
    let ours = today.into_iter().filter(|(path, _)| is_ours(path));
    let expected = before.into_iter().filter(|(path, _)| !is_ours(path));
    assert!(files_in(old.path()) == expected.chain(ours).collect());
    Some(old)
}

#[test]
fn a_crate_of_the_first_release_gets_todays_libraries_and_keeps_all_else() {
    if let Some(firmware) = upgraded() {
        assert!(succeed(&mut upgrade(firmware.path())).contains("is up to date"));
    }
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn an_upgraded_crate_of_the_first_release_links_and_saves() {
    let Some(firmware) = upgraded() else {
        return;
    };
    let program = firmware.build();
    if let Some(mut python) = support::python() {
        python.arg(fixture("emulator/scenarios.py")).arg("bluepill");
        succeed(
            python
                .arg(program)
                .args(["Temposonics", "-k", "save", "-k", "analogue"]),
        );
    }
}

#[test]
fn an_edit_in_the_libraries_stops_the_upgrade() {
    let firmware = with_a_copy("linux");
    let pristine = files_in(firmware.path());
    let (edited, absent) = ("edsmith/runtime/src/lib.rs", "edsmith/host/src/lib.rs");
    firmware.edit(edited, "#![no_std]", "#![no_std] // mine");
    fs::remove_file(firmware.path().join(absent)).unwrap();
    let before = files_in(firmware.path());
    let error = refusal(&mut upgrade(firmware.path()), 1);
    assert!(error.contains(edited) && !error.contains(absent), "{error}");
    assert!(files_in(firmware.path()) == before);

    fs::remove_file(firmware.path().join(edited)).unwrap();
    let report = succeed(&mut upgrade(firmware.path()));
    assert!(report.ends_with("Files changed: 2.\n"), "{report}");
    assert!(files_in(firmware.path()) == pristine);
}

#[test]
fn line_ends_are_no_edit_and_a_file_that_is_gone_is_removed() {
    let firmware = with_a_copy("bluepill");
    firmware.edit("edsmith/runtime/src/lib.rs", "\n", "\r\n");
    // The FNV-1a hash of "a", from the test vectors of its authors.
    firmware.edit(
        "edsmith/checksums.txt",
        "\n",
        "\naf63dc4c8601ec8c old/a.rs\n",
    );
    write(firmware.path().join("edsmith/old/a.rs"), "a");
    succeed(&mut upgrade(firmware.path()));
    assert!(!firmware.path().join("edsmith/old").exists());
}

#[test]
fn what_cannot_be_upgraded_is_explained_and_left_alone() {
    let list = "edsmith/checksums.txt";
    for (file, old, new, message) in [
        (list, "version ", "version 99", "from a later edsmith"),
        (list, "\n", "\n0 ../Cargo.toml\n", "checksums.txt`, line 2"),
        ("Cargo.toml", "[package]", "[package", "line 2"),
    ] {
        let firmware = with_a_copy("bluepill");
        firmware.edit(file, old, new);
        let before = files_in(firmware.path());
        let error = refusal(&mut upgrade(firmware.path()), 2);
        assert!(error.contains(message), "{error}");
        assert!(files_in(firmware.path()) == before);
    }
    let other = Crate::empty();
    write(other.path().join("Cargo.toml"), "[dependencies]");
    assert!(refusal(&mut upgrade(other.path()), 2).contains("does not depend on edsmith"));
    assert!(refusal(&mut upgrade("absent".as_ref()), 2).contains("absent/Cargo.toml"));
}

#[test]
fn a_write_that_fails_changes_nothing() {
    let firmware = with_a_copy("bluepill");
    for file in ["edsmith/codegen/src/lib.rs", "edsmith/runtime/src/lib.rs"] {
        fs::remove_file(firmware.path().join(file)).unwrap();
    }
    write(
        firmware
            .path()
            .join("edsmith/runtime/src/lib.rs.upgrade/in-the-way"),
        "",
    );
    let before = files_in(firmware.path());
    assert!(refusal(&mut upgrade(firmware.path()), 2).contains("cannot write"));
    assert!(files_in(firmware.path()) == before);
}

#[test]
fn a_crate_without_a_copy_is_told_where_its_libraries_come_from() {
    let by_git = Crate::from(|folder| {
        let mut command = new(folder, "temposonics-mh", "linux");
        command.arg("--edsmith-git=file:///none");
        command
    });
    let by_path = Crate::new("a", "temposonics-mh", "linux", &[]);
    for (firmware, advice) in [(by_git, "cargo update"), (by_path, "has no copy")] {
        assert!(succeed(&mut upgrade(firmware.path())).contains(advice));
        assert!(!firmware.path().join("edsmith").exists());
    }
}

#[test]
fn a_program_of_ones_own_is_not_told_to_move_to_the_library() {
    let program = Crate::empty();
    let manifest = "[dependencies]\nedsmith-runtime = { path = \"../edsmith/runtime\" }\n";
    write(program.path().join("Cargo.toml"), manifest);
    let output = succeed(&mut upgrade(program.path()));
    assert!(output.contains("has no copy") && !output.contains("main loop"));
}
