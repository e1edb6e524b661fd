//! The flash and RAM of the benchmark's firmware, as docs/performance.md measures them.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{root, succeed};

const FLASH_BUDGET: u32 = 6300;
const RAM_BUDGET: u32 = 400;

const TARGET: &str = "thumbv7em-none-eabihf";
const RAM_START: u32 = 0x2000_0000;
const LOADED: u32 = 1;

/// Flash and RAM, from the program headers of a 32-bit ELF file.
fn size_of(elf: &[u8]) -> (u32, u32) {
    let word = |at: u32| u32::from_le_bytes(elf[at as usize..][..4].try_into().unwrap());
    let (first, count) = (word(28), word(44) & 0xFFFF);
    let (mut flash, mut ram) = (0, 0);
    for header in (0..count).map(|number| first + 32 * number) {
        let [kind, address, in_file, in_memory] = [0, 8, 16, 20].map(|at| word(header + at));
        if kind == LOADED {
            flash += in_file;
            ram += if address >= RAM_START { in_memory } else { 0 };
        }
    }
    (flash, ram)
}

fn firmware_size(feature: &str) -> (u32, u32) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("budget");
    succeed(
        Command::new(root().join("tools/cross-cargo"))
            .current_dir(root().join("bench/workload"))
            .args(["build", "--profile=size", "--target", TARGET])
            .arg(format!("--features=firmware,{feature}"))
            .env("CARGO_TARGET_DIR", &folder),
    );
    size_of(&fs::read(folder.join(TARGET).join("size/firmware")).unwrap())
}

#[test]
#[ignore = "slow: needs a bare-metal target; tools/test runs it"]
fn the_workload_stays_within_its_flash_and_ram() {
    let (empty, whole) = (firmware_size("empty"), firmware_size("edsmith"));
    let (flash, ram) = (whole.0 - empty.0, whole.1 - empty.1);
    println!("{flash} bytes of flash, {ram} of RAM");
    assert!(
        (1..=FLASH_BUDGET).contains(&flash) && (1..=RAM_BUDGET).contains(&ram),
        "the budget is {FLASH_BUDGET} bytes of flash and {RAM_BUDGET} of RAM"
    );
}
