//! Unmodified images in a CPU emulator. The scenarios are in `emulator/scenarios.py`.

use crate::crates::{Crate, fixture, lint_in};
use crate::support;

fn run(board: &str) {
    for (device, scenarios) in [
        ("temposonics-mh", "Temposonics"),
        ("posihall-mcanop", "Posihall"),
        ("tr-lmp30", "TrLinear"),
    ] {
        let Some(mut python) = support::python() else {
            return;
        };
        let firmware = Crate::new(&format!("emulated-{device}-{board}"), device, board, &[]);
        python.arg(fixture("emulator/scenarios.py")).arg(board);
        let output = support::succeed(python.arg(firmware.build()).arg(scenarios));
        for line in output.lines() {
            println!("{board}: {line}");
        }
    }
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn bluepill() {
    run("bluepill");
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn an_io_module_fails_safe() {
    run_io_module("bluepill");
}

/// Each board is a further build, so these run only if `EDSMITH_ALL_BOARDS` is set.
#[test]
#[ignore = "compiles for bare-metal targets"]
fn an_io_module_fails_safe_on_the_other_boards() {
    if std::env::var_os("EDSMITH_ALL_BOARDS").is_none() {
        return support::skip("EDSMITH_ALL_BOARDS is not set");
    }
    for board in ["nucleo-f446re", "nucleo-g474re", "feather-rp2040-can"] {
        run_io_module(board);
    }
    for board in ["esp32c3-devkitm", "linux"] {
        io_module(board).lint(&[]);
    }
}

fn io_module(board: &str) -> Crate {
    let (name, device) = (format!("module-{board}"), fixture("../devices/io.toml"));
    Crate::new(&name, &device, board, &["--bit-rate=250k"])
}

fn run_io_module(board: &str) {
    if let Some(mut python) = support::python() {
        let program = lint_in(io_module(board).path(), &[]);
        python.arg(fixture("emulator/scenarios.py")).arg(board);
        print!("{}", support::succeed(python.arg(program).arg("IoModule")));
    }
}

/// The linker sees only static RAM, so a copy on the stack could overflow it unnoticed.
#[test]
#[ignore = "compiles for a bare-metal target"]
fn a_large_dictionary_takes_no_stack() {
    let firmware = Crate::new("large", "temposonics-mh", "bluepill", &["--storage-kib=10"]);
    firmware.add_string(4000);
    if let Some(mut python) = support::python() {
        python.arg(fixture("emulator/scenarios.py")).arg("bluepill");
        support::succeed(python.arg(firmware.build()).arg("LargeDictionary"));
    }
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn nucleo_f446re() {
    run("nucleo-f446re");
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn nucleo_g474re() {
    run("nucleo-g474re");
}

#[test]
#[ignore = "compiles for a bare-metal target"]
fn feather_rp2040_can() {
    run("feather-rp2040-can");
}
