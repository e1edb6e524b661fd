//! Every board links, fits its chip, and is clean under rustfmt and clippy.

use std::process::Command;

use crate::crates::{BOARDS, Crate, build_in, cargo_build, files_in, fixture};
use crate::support::elf::{Size, size_of};
use crate::support::{self, succeed};

const UPDATABLE: [&str; 3] = ["bluepill", "feather-rp2040-can", "nucleo-g474re"];

/// An encoder with all that a board can add, and a device with none of it.
fn extremes(board: &str) -> [Crate; 2] {
    let (most, least) = (fixture("everything.toml"), fixture("../client/valve.eds"));
    [
        Crate::new(&format!("most-{board}"), &most, board, &[]),
        Crate::new(
            &format!("least-{board}"),
            &least,
            board,
            &["--serial-number=7"],
        ),
    ]
}

#[test]
fn every_crate_is_formatted_and_finished() {
    for board in BOARDS {
        let linear = Crate::new("linear", "temposonics-mh", board, &[]);
        let module = Crate::new("module", &fixture("../devices/io.toml"), board, &[]);
        let updatable = UPDATABLE.contains(&board);
        let updatable = updatable.then(|| Crate::new("a", "tr-lmp30", board, &["--bootloader"]));
        for firmware in (extremes(board).into_iter().chain([linear, module])).chain(updatable) {
            for (path, text) in files_in(firmware.path()) {
                let is_code = path.ends_with(".rs");
                assert!(!text.contains("{{") && !text.contains("todo!"), "{path}");
                if is_code {
                    let file = firmware.path().join(path);
                    succeed(
                        Command::new("rustfmt")
                            .args(["--edition=2024", "--check"])
                            .arg(file),
                    );
                }
            }
        }
    }
}

#[test]
fn a_blue_pill_crate_is_small() {
    for device in ["temposonics-mh", "tr-lmp30"] {
        let files = files_in(Crate::new("a", device, "bluepill", &[]).path());
        let code = files.iter().filter(|(path, _)| path.ends_with(".rs"));
        let lines: usize = code.map(|(_, text)| text.lines().count()).sum();
        assert!((100..=300).contains(&lines), "{device}: {lines}");
    }
}

/// Links the Temposonics image, and prints its row of the table in `docs/boards.md`.
fn links_within(board: &str, flash_limit: u32, ram_limit: u32) {
    let firmware = Crate::new(&format!("size-{board}"), "temposonics-mh", board, &[]);
    let Size { flash, ram, .. } = size_of(&std::fs::read(firmware.build()).unwrap());
    println!("| `{board}` | {flash} | {ram} |");
    assert!((8000..=flash_limit).contains(&flash), "{flash} of flash");
    assert!((500..=ram_limit).contains(&ram), "{ram} of RAM");
}

fn is_clean(board: &str) {
    let [most, least] = extremes(board);
    most.lint(&["--features=defmt"]);
    least.lint(&[]);
}

#[test]
#[ignore = "compiles generated crates"]
fn the_starter_test_passes_on_the_pc() {
    let (valve, module) = (
        fixture("../client/valve.eds"),
        fixture("../devices/io.toml"),
    );
    for (number, device) in ["temposonics-mh", "posihall-mcanop", &valve, &module]
        .iter()
        .enumerate()
    {
        let firmware = Crate::new(&format!("starter-{number}"), device, "bluepill", &[]);
        let output = firmware.test_as_its_readme_says();
        assert!(
            output.contains("test it_boots_and_answers ... ok"),
            "{output}"
        );
    }
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn storage_that_the_description_has_outgrown_does_not_compile() {
    let firmware = Crate::new(
        "outgrown",
        "temposonics-mh",
        "bluepill",
        &["--storage-kib=2"],
    );
    let error = || {
        let finished = support::run(&mut cargo_build(firmware.path()));
        assert_ne!(finished.status, 0);
        finished.stderr
    };
    // With this string, a save no longer fits a bank of 1 KiB.
    firmware.add_string(1000);
    assert!(error().contains("raise STORAGE_KIB in board/build.rs to 4 or more"));
    firmware.edit("board/build.rs", "u32 = 2;", "u32 = 5;");
    assert!(error().contains("must be a multiple of 2"));
    firmware.edit("board/build.rs", "u32 = 5;", "u32 = 4;");
    assert!(firmware.build().is_file());
}

/// The steps are those of `docs/firmware.md`.
#[test]
#[ignore = "compiles for bare-metal targets"]
fn a_second_board_shares_the_logic() {
    let first = Crate::new("first", "temposonics-mh", "bluepill", &[]);
    let second = Crate::new("second", "temposonics-mh", "nucleo-f446re", &[]);
    let folder = first.path().join("nucleo");
    std::fs::rename(second.path().join("board"), &folder).unwrap();
    std::fs::rename(second.path().join(".cargo"), folder.join(".cargo")).unwrap();
    first.edit(
        "Cargo.toml",
        "members = [\"board\"",
        "members = [\"board\", \"nucleo\"",
    );
    assert!(build_in(&folder).ends_with("thumbv7em-none-eabihf/release/second"));
}

macro_rules! boards {
    ($($module:ident: $board:literal, $flash:expr, $ram:expr;)*) => {$(
        mod $module {
            #[test]
            #[ignore = "compiles for a bare-metal target"]
            fn links_and_fits() {
                super::links_within($board, $flash, $ram);
            }

            #[test]
            #[ignore = "compiles for a bare-metal target"]
            fn is_clean_under_clippy() {
                super::is_clean($board);
            }
        }
    )*};
}

boards! {
    // The Blue Pill's limits are the project's own budget. The others are the chips'.
    bluepill: "bluepill", 16_350, 1350;
    nucleo_f446re: "nucleo-f446re", 512 << 10, 128 << 10;
    nucleo_g474re: "nucleo-g474re", 512 << 10, 128 << 10;
    feather_rp2040_can: "feather-rp2040-can", 8 << 20, 256 << 10;
    esp32c3_devkitm: "esp32c3-devkitm", 2 << 20, 313 << 10;
}

#[test]
#[ignore = "compiles generated crates"]
fn linux_is_clean_under_clippy() {
    let linear = Crate::new("linear-linux", "temposonics-mh", "linux", &[]);
    for firmware in extremes("linux").into_iter().chain([linear]) {
        firmware.lint(&[]);
    }
}
