//! Updates of unmodified programs in the emulator. The scenarios are in `emulator/updates.py`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::crates::{Crate, fixture, lint_in};
use crate::support::keys::key;
use crate::support::{self, succeed};

fn image(program: &Path, output: &Path) -> Command {
    let mut command = support::edsmith();
    command.arg("image").arg(program).arg("-o").arg(output);
    command
}

/// Builds two releases, and if asked a third that is ill and hangs. The folder stays, for runs by hand.
fn releases(board: &str, is_signed: bool, with_hanging: bool) -> PathBuf {
    let key_name = if is_signed { "-signed" } else { "" };
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("releases-{board}{key_name}"));
    fs::create_dir_all(&folder).unwrap();
    let public_key = format!("--public-key={}", key("public"));
    let mut options = Vec::from_iter(is_signed.then_some(public_key.as_str()));
    // The least storage leaves the Blue Pill's slots a page more.
    options.extend((board == "bluepill").then_some("--storage-kib=2"));
    let name = format!("updated-{board}");
    let firmware = Crate::new(&name, &fixture("updatable.toml"), board, &options);
    let release = |name: &str| {
        let program = folder.join(format!("{name}.elf"));
        fs::copy(lint_in(firmware.path(), &[]), &program).unwrap();
        let mut command = image(&program, &program.with_extension("img"));
        if is_signed {
            command.arg("--secret-key").arg(key("secret"));
        }
        print!("{board}, {name}:\n{}", succeed(&mut command));
        program
    };
    release("a");
    firmware.edit("board/Cargo.toml", "\"0.1.0\"", "\"0.2.0\"");
    let added = "[entries]\n2FFF = { name = \"Added\", type = \"u8\", default = 77 }";
    firmware.edit("description/device.toml", "[entries]", added);
    let b = release("b");
    if is_signed {
        let mut forge = image(&b, &folder.join("forged.img"));
        succeed(forge.arg("--secret-key").arg(key("other-secret")));
    }
    if with_hanging {
        let call = "node.set_input_pins(";
        let hang = format!("assert!(now.as_micros() < 1_000_000);\n{call}");
        firmware.edit("src/application.rs", call, &hang);
        let tick = "/// Runs each millisecond.";
        let verdict = "fn is_healthy<S: Storage>(_: &Node<Device, S, Self>) -> bool { false }";
        firmware.edit("src/application.rs", tick, &format!("{verdict}\n{tick}"));
        release("hanging");
    }
    folder
}

fn run(board: &str, is_signed: bool, scenarios: &[&str]) {
    let Some(mut python) = support::python() else {
        return;
    };
    let folder = releases(board, is_signed, scenarios.is_empty());
    python.arg(fixture("emulator/updates.py")).arg(board);
    python.arg(folder).arg(support::edsmith().get_program());
    for line in succeed(python.args(scenarios)).lines() {
        println!("{board}: {line}");
    }
}

/// The logic is the same on each board. These scenarios show what is the chip's own: its flash,
/// its watchdog and its restart. `EDSMITH_ALL_BOARDS` runs all, on programs that have a key.
fn run_on_further(board: &str) {
    if std::env::var_os("EDSMITH_ALL_BOARDS").is_some() {
        return run(board, true, &[]);
    }
    support::skip("all but two scenarios, as EDSMITH_ALL_BOARDS is not set");
    let scenarios = [
        "Trials.test_the_bootloaders_watchdog_ends_a_program_that_hangs_at_once",
        "PowerCuts.test_during_the_swap_and_the_confirmation",
    ];
    run(board, false, &scenarios);
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn bluepill() {
    run("bluepill", false, &[]);
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn nucleo_g474re() {
    run_on_further("nucleo-g474re");
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn feather_rp2040_can() {
    run_on_further("feather-rp2040-can");
}

/// `image` would warn if the key that the compiler has read were not the secret key's other half.
#[test]
#[ignore = "compiles for a bare-metal target"]
fn a_program_carries_its_public_key() {
    let options = ["--bootloader", "--public-key", &key("public")];
    let firmware = Crate::new("signed", "temposonics-mh", "nucleo-g474re", &options);
    let program = lint_in(firmware.path(), &["--features=defmt"]);
    let mut command = image(&program, &firmware.path().join("a.img"));
    let finished = support::run(command.arg("--secret-key").arg(key("secret")));
    assert_eq!((finished.status, &*finished.stderr), (0, ""));
}
