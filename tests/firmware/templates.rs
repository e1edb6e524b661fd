//! Boards from outside the repository.

use tempfile::{TempDir, tempdir};

use crate::crates::{BOARDS, Crate, files_in, new, write};
use crate::generator::refusal;
use crate::support::{edsmith, succeed};

const MANIFEST: &str = "format = 1\nsummary = \"Mine\"\n";

fn board(manifest: &str, files: &[(&str, &str)]) -> TempDir {
    let folder = tempdir().unwrap();
    for (path, text) in files.iter().chain([&("board.toml", manifest)]) {
        write(folder.path().join("mine").join(path), text);
    }
    folder
}

#[test]
fn the_list_has_the_built_in_boards() {
    let list = succeed(edsmith().args(["list", "boards"]));
    let lines = list.lines().skip(1);
    assert!(
        lines
            .filter_map(|it| it.split_whitespace().next())
            .eq(BOARDS)
    );
}

#[test]
fn a_board_builds_on_a_built_in_one() {
    let manifest = format!("{MANIFEST}include = [\"bluepill\"]\nvalues.pins.run = \"PB2\"\n");
    let files = [
        ("memory.x", "{{not filled in}}"),
        ("src/extra.rs.hbs", "// {{channels}} on {{target}}"),
        ("rust-toolchain.toml", ""),
    ];
    let boards = board(&manifest, &files);
    for folder in [boards.path().to_owned(), boards.path().join("mine")] {
        let option = format!("--templates={}", folder.display());
        let files = files_in(Crate::new("a", "tr-lmp30", "mine", &[&option]).path());
        assert_eq!(files["memory.x"], "{{not filled in}}");
        assert_eq!(files["src/extra.rs"], "// 3 on thumbv7m-none-eabi");
        assert!(files["src/main.rs"].contains("mod can;\nmod extra;\nmod firmware;"));
        assert!(files["README.md"].contains("| PB2 | The green RUN LED |\n| PB12 |"));
        assert!(files.contains_key(".cargo/config.toml"));
        assert!(!files.contains_key("rust-toolchain.toml"));
    }
}

#[test]
fn a_faulty_board_is_explained_and_writes_nothing() {
    let with = |line| format!("{MANIFEST}{line}\n");
    let none = [("a", "a")];
    for (manifest, files, message) in [
        (
            with("targte = 1"),
            &none[..],
            "mine/board.toml:3:1: unknown",
        ),
        (MANIFEST.replace('1', "2"), &none, "has the format 2"),
        (with("include = ['nope']"), &none, "`nope`, which is no"),
        (with("include = ['mine']"), &none, "leads back"),
        (with(""), &[("a.hbs", "\n{{nmae}}")], "mine/a.hbs:2:1"),
        (with(""), &[("a.hbs", "{{#if name}}")], "mine/a.hbs:1"),
        (with("most-storage-kib = 1"), &none, "need 2 KiB of flash"),
        // The write fails half-way, as the crate needs a folder of this name.
        (with(""), &[("description", "a")], "cannot write"),
    ] {
        let (boards, scratch) = (board(&manifest, files), tempdir().unwrap());
        let mut command = new(&scratch.path().join("a/b"), "tr-lmp30", "mine");
        let error = refusal(command.arg("--templates").arg(boards.path()), 2);
        assert!(error.contains(message), "{error}");
        assert_eq!(std::fs::read_dir(scratch.path()).unwrap().count(), 0);
    }
}
