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
fn a_board_of_format_1_builds_on_a_built_in_one() {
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
fn a_board_of_format_2_builds_on_a_built_in_one() {
    let manifest = "format = 2\nsummary = 'Mine'\ninclude = ['bluepill']\n";
    let boards = board(manifest, &[("board/src/extra.rs.hbs", "// {{channels}}")]);
    let option = format!("--templates={}", boards.path().display());
    let files = files_in(Crate::new("a", "tr-lmp30", "mine", &[&option]).path());
    assert_eq!(files["board/src/extra.rs"], "// 3");
    assert!(files["board/src/main.rs"].contains("mod board;\nmod extra;\nmod flash;"));

    write(boards.path().join("bluepill/board.toml"), MANIFEST);
    let error = refusal(
        new(&boards.path().join("a"), "tr-lmp30", "mine").arg(option),
        2,
    );
    assert!(
        error.contains("bluepill/board.toml has the format 1, and"),
        "{error}"
    );
}

#[test]
fn a_loose_file_of_format_1_still_replaces_a_built_in_one() {
    let boards = tempdir().unwrap();
    write(boards.path().join("bluepill/memory.x.hbs"), "mine");
    let option = format!("--templates={}", boards.path().display());
    let files = |board| files_in(Crate::new("a", "tr-lmp30", board, &[&option]).path());
    assert_eq!(files("bluepill")["memory.x"], "mine");
    assert!(files("nucleo-f446re").contains_key("board/memory.x"));
}

#[test]
#[ignore = "compiles for bare-metal targets"]
fn a_board_of_format_1_links_on_each_built_in_one() {
    for base in BOARDS {
        let boards = board(&format!("{MANIFEST}include = ['{base}']\n"), &[]);
        let option = format!("--templates={}", boards.path().display());
        let firmware = Crate::new(&format!("format-1-{base}"), "tr-lmp30", "mine", &[&option]);
        assert!(firmware.path().join("src/firmware.rs").is_file());
        assert!(firmware.build().is_file());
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
        (MANIFEST.replace('1', "3"), &none, "has the format 3"),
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
